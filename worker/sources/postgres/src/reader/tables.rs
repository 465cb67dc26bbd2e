//! Follows the tables that come and go, of which the log says nothing.

use std::{collections::HashSet, sync::Arc};

use tailrace_core::{Operation, Resnapshot, Result, TableName};

use super::Reader;
use crate::{
    Start,
    captured::Caveat,
    catalog::{Definition, Listed, Survey},
    connection::array_literal,
    pgoutput::Oid,
};

impl Reader {
    /// Gives a new pipeline its tables.
    pub(crate) async fn capture_first(
        &mut self,
        survey: Survey,
        beginning: &Start,
        was_reset: bool,
    ) -> Result<()> {
        for (oid, table) in survey.tables {
            if beginning.copies() {
                self.agenda.owe(
                    &table.name,
                    survey.rows.get(&oid).copied().unwrap_or(0),
                    was_reset,
                );
            }
            self.captured.tables.insert(oid, table);
            self.definitions.set(Definition::fetch(&self.server, oid).await?);
        }
        // It has delivered nothing that could be out of date.
        if let Some(request) = &self.server.settings.resnapshot {
            self.agenda.accept(request);
        }
        self.captured.set_obstacles(survey.obstacles);
        self.captured.selection = self.server.settings.tables.clone();
        self.captured.is_unsaved = true;
        Ok(())
    }

    /// Acts on what has changed in the spec, and takes up an unfinished copy.
    pub(crate) async fn follow_spec(&mut self, survey: &Survey) -> Result<()> {
        let settings = Arc::clone(&self.server.settings);
        let unwanted =
            self.captured.tables.iter().filter(|(_, it)| !settings.tables.contains(&it.name));
        for oid in Vec::from_iter(unwanted.map(|(oid, _)| *oid)) {
            let name = self.release_table(oid);
            self.captured.left.extend(name);
        }
        if let Some(request) = settings.resnapshot.as_ref().filter(|it| self.agenda.accept(it)) {
            let listed =
                survey.tables.iter().map(|(oid, it)| (&it.name, survey.rows.get(oid).copied()));
            let tables =
                Vec::from_iter(listed.chain(survey.withheld.iter().map(|name| (name, None))));
            let names = Vec::from_iter(tables.iter().map(|(name, _)| (*name).clone()));
            Resnapshot::check(request.tables.patterns(), &names)?;
            for (name, rows) in tables.into_iter().filter(|(name, _)| request.tables.contains(name))
            {
                tracing::info!("{name} will be copied again");
                self.agenda.owe(name, rows.unwrap_or(0), true);
            }
        }
        self.resume_copy().await
    }

    /// The log has passed the survey's mark, and all that was read has been sent.
    pub(super) async fn follow_survey(&mut self, survey: Survey) -> Result<()> {
        let Survey { tables, obstacles, rows, withheld, .. } = survey;
        let goes_on = |oid: &Oid, known: &Listed| {
            tables
                .get(oid)
                .is_some_and(|it| (&it.name, it.membership) == (&known.name, known.membership))
        };
        let ended = self.captured.tables.iter().filter(|(oid, known)| !goes_on(oid, known));
        for (oid, name) in Vec::from_iter(ended.map(|(oid, known)| (*oid, known.name.clone()))) {
            if obstacles.contains_key(&name) {
                self.captured.left.insert(name);
            } else {
                tracing::info!("{name} was dropped, renamed or taken out of the publication");
                self.begin_origin(self.state.position);
                self.changes.add(&self.schema_of(oid, &name).await?, Operation::Truncate);
            }
            self.release_table(oid);
        }
        for (oid, table) in tables {
            if self.definitions.get(oid).is_none() {
                self.definitions.set(Definition::fetch(&self.server, oid).await?);
            }
            self.follow_table(oid, table, rows.get(&oid).copied().unwrap_or(0)).await?;
        }
        self.captured.set_obstacles(obstacles);
        self.captured.is_unsaved = true;
        self.is_current = withheld.is_empty();
        if self.is_current {
            self.captured.selection = self.server.settings.tables.clone();
            self.forget_copies_of_no_table();
        }
        self.send().await
    }

    async fn follow_table(&mut self, oid: Oid, table: Listed, rows: u64) -> Result<()> {
        // A temporary slot would not outlast that, and a comparison passes over a table that joins.
        self.must_reconnect |= self.server.forgets_joined_tables()
            && !self.captured.tables.contains_key(&oid)
            && !self.server.settings.is_temporary;
        let (name, is_readable) = (table.name.clone(), table.is_readable);
        match self.captured.tables.get(&oid) {
            Some(_) => {}
            // Its first changes are not in the publication, so in any mode a new table is copied.
            None if self.server.settings.start.copies()
                || self.captured.selection.contains(&name) =>
            {
                let is_stale = self.captured.left.remove(&name);
                match is_readable {
                    true => self.agenda.owe(&name, rows, is_stale),
                    false => self.captured.add_caveat(&name, Caveat::NotCopied),
                }
            }
            None => _ = self.captured.left.remove(&name),
        }
        let waits = self.agenda.is_owed(&name) && !self.is_copying(oid);
        let unlogged = self.captured.update(oid, table, self.server.major >= 11);
        if !waits && (unlogged.may_have_changed || self.has_pages(&unlogged.attached).await?) {
            self.captured.add_caveat(&name, Caveat::RowsChangedUnlogged);
        }
        Ok(())
    }

    /// Tools that make partitions ahead of time attach empty ones.
    async fn has_pages(&self, tables: &[Oid]) -> Result<bool> {
        if tables.is_empty() {
            return Ok(false);
        }
        let sql = "SELECT bool_or(pg_relation_size(oid) > 0) FROM unnest($1::oid[]) oid";
        self.server
            .query_one(sql, &[&array_literal(tables.iter().map(Oid::to_string))])
            .await?
            .flag()
    }

    fn release_table(&mut self, oid: Oid) -> Option<TableName> {
        let name = self.captured.remove(oid)?.name;
        self.copying.take_if(|copying| copying.version.oid == oid);
        self.agenda.settle(&name);
        self.definitions.remove(oid);
        self.forget_reader(oid);
        Some(name)
    }

    fn forget_reader(&mut self, oid: Oid) {
        if let Some(described) = self.described.get_mut(&oid) {
            described.reader = None;
        }
    }

    /// A table may be dropped between a request to copy it and its first survey.
    fn forget_copies_of_no_table(&mut self) {
        let captured = HashSet::<_>::from_iter(self.captured.tables.values().map(|it| &it.name));
        let gone = self.agenda.tables().filter(|name| !captured.contains(name));
        for name in Vec::from_iter(gone.cloned()) {
            self.agenda.settle(&name);
        }
    }
}
