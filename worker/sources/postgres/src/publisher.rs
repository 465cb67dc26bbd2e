//! Keeps the pipeline's own publication in line with the tables, and says when the log has all the
//! changes of a table that has joined a publication.

use std::collections::HashSet;

use tailrace_core::{Reason, Result, TableName};

use crate::{
    catalog::{Listed, Survey, Writers},
    pgoutput::Oid,
    publication::{Publication, quoted_name},
    server::{Server, quote_table},
};

/// A vacuum or DDL that holds a table up is left for the next survey.
const BRIEFLY: &str = "SET LOCAL lock_timeout = '2s'";

/// A table and its membership.
type Member = (Oid, Option<Oid>);

pub(crate) struct Publisher {
    oid: Oid,
    admitted: HashSet<Member>,
    joining: Option<(Vec<Member>, Writers)>,
}

impl Publisher {
    pub(crate) fn new<'a>(oid: Oid, captured: impl Iterator<Item = (&'a Oid, &'a Listed)>) -> Self {
        let admitted = captured.map(|(oid, table)| (*oid, table.membership)).collect();
        Self { oid, admitted, joining: None }
    }

    pub(crate) async fn survey(&mut self, server: &Server) -> Result<Survey> {
        let publication = Publication::find_again(server, self.oid).await?;
        let mut survey = Survey::take(server, &publication).await?;
        if publication.is_ours && align(server, &survey).await? {
            survey = Survey::take(server, &publication).await?;
        }
        let members = survey.tables.iter().map(|(oid, table)| (*oid, table.membership));
        let new = members.filter(|member| member.1.is_some() && !self.admitted.contains(member));
        self.admit(server, new.collect()).await?;
        let is_withheld =
            |oid: &Oid, table: &mut Listed| !self.admitted.contains(&(*oid, table.membership));
        survey.withheld =
            survey.tables.extract_if(.., is_withheld).map(|(_, table)| table.name).collect();
        Ok(survey)
    }

    /// What a transaction wrote before the table joined is not published.
    async fn admit(&mut self, server: &Server, new: Vec<Member>) -> Result<()> {
        if self.joining.is_none() && !new.is_empty() {
            let writers = Writers::of(server, new.iter().map(|(oid, _)| *oid)).await?;
            self.joining = Some((new, writers));
        }
        if let Some((tables, writers)) = &mut self.joining
            && writers.have_ended(server).await?
        {
            self.admitted.extend(tables.drain(..));
            self.joining = None;
        }
        Ok(())
    }
}

/// Returns whether there was anything to do.
async fn align(server: &Server, survey: &Survey) -> Result<bool> {
    let missing = survey.tables.values().filter(|table| table.membership.is_none());
    let steps: Vec<(&str, &TableName)> = (survey.surplus.iter().map(|name| ("DROP", name)))
        .chain(missing.map(|table| ("ADD", &table.name)))
        .collect();
    for (verb, table) in &steps {
        let (name, quoted) = (quoted_name(server), quote_table(table));
        // One at a time, so that no table's lock is held while another's is awaited.
        match server
            .run(&format!("{BRIEFLY}; ALTER PUBLICATION {name} {verb} TABLE ONLY {quoted}"))
            .await
        {
            Err(error)
                if matches!(error.reason(), Reason::SchemaUnknown | Reason::SourceNotServing) =>
            {
                tracing::info!(
                    "the publication cannot {} {table} yet: {}",
                    verb.to_lowercase(),
                    error.message()
                );
            }
            outcome => outcome.map_err(|error| error.at(table))?,
        }
    }
    Ok(!steps.is_empty())
}
