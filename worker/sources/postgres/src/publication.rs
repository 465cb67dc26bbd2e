//! The publication: the pipeline's own, which follows `spec.tables`, or one that it only reads.

use std::collections::HashSet;

use postgres_protocol::escape::{escape_identifier, escape_literal};
use tailrace_core::{Error, Reason, Result, TableName};

use crate::{
    catalog::{Listed, Survey, Writers},
    pgoutput::Oid,
    server::{Server, quote_table},
    slot::START_AFRESH,
};

/// A vacuum or DDL that holds a table up is left for the next survey.
const BRIEFLY: &str = "SET LOCAL lock_timeout = '2s'";

#[derive(Clone, Debug)]
pub(crate) struct Publication {
    /// Absent if it is yet to be created.
    pub(crate) oid: Option<Oid>,
    pub(crate) is_ours: bool,
    /// The changes of partitions come under their parent's name.
    pub(crate) has_roots: bool,
}

fn comment(server: &Server) -> String {
    format!("Managed by the Tailrace pipeline {}", server.settings.pipeline)
}

fn quoted(server: &Server) -> String {
    escape_identifier(&server.settings.publication)
}

impl Publication {
    /// The one that exists, or else the one that would be created.
    pub(crate) async fn find(server: &Server) -> Result<Self> {
        let sql = format!(
            "SELECT oid, obj_description(oid, 'pg_publication') = $2, {},
                    pubinsert AND pubupdate AND pubdelete AND {}
             FROM pg_publication WHERE pubname = $1",
            server.since(13, "pubviaroot", "false"),
            server.since(11, "pubtruncate", "true"),
        );
        let name = &server.settings.publication;
        let Some(mut row) = server.query(&sql, &[name, &comment(server)]).await?.pop() else {
            return Ok(Self { oid: None, is_ours: true, has_roots: server.major >= 13 });
        };
        let publication =
            Self { oid: row.optional()?, is_ours: row.flag()?, has_roots: row.flag()? };
        if !row.flag()? {
            let cause = format!("the publication {name:?} leaves out some kinds of change");
            return Err(Error::new(Reason::SourceMisconfigured, cause)
                .remedy(format!("Run: {}", publish_everything(server)))
                .remedy("What it has left out is lost, so name the tables in spec.resnapshot if the pipeline has run"));
        }
        Ok(publication)
    }

    /// The one that the log was read with so far.
    pub(crate) async fn find_again(server: &Server, oid: Oid) -> Result<Self> {
        let publication = Self::find(server).await?;
        if publication.oid != Some(oid) {
            let name = &server.settings.publication;
            let cause = format!(
                "the publication that this pipeline began with is not {name:?}, or was dropped"
            );
            return Err(Error::new(Reason::LogPurged, cause).remedy(START_AFRESH));
        }
        Ok(publication)
    }

    /// Fails unless the role could create it.
    pub(crate) async fn check_right(server: &Server) -> Result<()> {
        let sql = "SELECT has_database_privilege(current_database(), 'CREATE')";
        if server.query_one(sql, &[]).await?.flag()? {
            return Ok(());
        }
        let login = &server.settings.login;
        let (database, role) =
            (escape_identifier(&login.database), escape_identifier(&login.username));
        let cause = format!(
            "there is no publication {:?}, and the role cannot create it",
            server.settings.publication
        );
        Err(Error::new(Reason::AccessDenied, cause).remedy(format!(
            "Name another in source.postgres.publication, or run: GRANT CREATE ON DATABASE {database} TO {role}"
        )))
    }

    /// Creates it, without tables.
    pub(crate) async fn create(server: &Server) -> Result<Self> {
        let options = server.since(
            18,
            "WITH (publish_via_partition_root, publish_generated_columns = stored)",
            server.since(13, "WITH (publish_via_partition_root)", ""),
        );
        let (name, comment) = (quoted(server), escape_literal(&comment(server)));
        let statements = format!(
            "CREATE PUBLICATION {name} {options}; COMMENT ON PUBLICATION {name} IS {comment}"
        );
        server.run(&statements).await?;
        tracing::info!("created the publication {:?}", server.settings.publication);
        Self::find(server).await
    }

    /// Returns a sentence if it was the pipeline's own.
    pub(crate) async fn drop_own(server: &Server) -> Result<Option<String>> {
        let sql = "SELECT FROM pg_publication WHERE pubname = $1 AND obj_description(oid, 'pg_publication') = $2";
        let name = &server.settings.publication;
        if server.query(sql, &[name, &comment(server)]).await?.is_empty() {
            return Ok(None);
        }
        server.run(&format!("DROP PUBLICATION {}", quoted(server))).await?;
        Ok(Some(format!("Dropped the publication {name:?}.")))
    }
}

fn publish_everything(server: &Server) -> String {
    let truncate = server.since(11, ", truncate", "");
    format!(
        "ALTER PUBLICATION {} SET (publish = 'insert, update, delete{truncate}')",
        quoted(server)
    )
}

/// A table and its membership.
type Member = (Oid, Option<Oid>);

/// Keeps the pipeline's own publication in line with the tables, and says when the log has all the
/// changes of a table that has joined a publication.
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
        let (name, quoted) = (quoted(server), quote_table(table));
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
