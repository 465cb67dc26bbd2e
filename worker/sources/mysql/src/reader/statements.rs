//! What a logged statement means for the captured tables.

use std::{collections::BTreeMap, sync::Arc};

use tailrace_core::{Error, Operation, Reason, Result, TableName, TableSchema};
use tailrace_mysql_binlog::Query;
use tailrace_mysql_family::is_working_table;
use tailrace_mysql_schema::{Effect, Table};

use super::{Reader, events::At};
use crate::{
    recall::parse,
    state::Caveat,
    tables::{Owed, redefined_by, schema_of},
};

impl Reader<'_> {
    pub(super) async fn read_statement(
        &mut self,
        query: &Query<'_>,
        server_id: u32,
        at: At<'_>,
    ) -> Result<()> {
        let Some(statement) = parse(&self.server, query)? else { return Ok(()) };
        let former = self.tables.threatened_by(&statement);
        let effects = self.tables.apply(&statement);
        let scope = self.tables.scope();
        let redefined: Vec<_> = effects
            .iter()
            .flat_map(redefined_by)
            .filter(|name| scope.captures(name))
            .cloned()
            .collect();
        let touches_copy = self.copying.as_ref().is_some_and(|copying| {
            redefined.contains(&copying.table)
                || effects.contains(&Effect::Truncated(copying.table.clone()))
        });
        if touches_copy {
            // The changes before the statement are routed by the key that they had then.
            self.send().await?;
        }
        for effect in &effects {
            self.heed(effect, &former, server_id, at)?;
        }
        for name in &redefined {
            self.maps.expire();
            self.obstacle.take_if(|obstacle| obstacle.table == *name);
            // Now is the best time to ask: later statements may put the answer out of reach.
            if self.tables.exists(name)
                && self.tables.get(name).is_none()
                && self.wants_rows_of(name)
            {
                self.recall_table(name, at.end).await?;
            }
        }
        if touches_copy {
            self.redefine_copy().await?;
        }
        if self.settings.reporting.schema_changes {
            self.report_statement(query, &effects, server_id, at)?;
        }
        Ok(())
    }

    fn heed(
        &mut self,
        effect: &Effect,
        former: &BTreeMap<TableName, Table>,
        server_id: u32,
        at: At<'_>,
    ) -> Result<()> {
        let captures = |name| self.tables.scope().captures(name);
        match effect {
            Effect::Written(name) if self.wants_rows_of(name) => {
                let cause = format!(
                    "a write to {name} is logged as a statement, which does not say what rows it changed"
                );
                return Err(Error::new(Reason::NotUnderstood, cause)
                    .remedy("Set binlog_format to ROW in every session, and name the table in spec.resnapshot"));
            }
            Effect::RowsChangedUnlogged(name) if self.wants_rows_of(name) => {
                self.state.caveats.add(Caveat::RowsChangedUnlogged(name.clone()));
            }
            Effect::Truncated(name) if captures(name) => {
                self.empty(self.tables.schema(name), server_id, at)
            }
            // The event has a key if the table had one, and a compacted topic takes no other.
            Effect::Dropped(name) if captures(name) => {
                self.empty(schema_of(name, former.get(name)), server_id, at)
            }
            Effect::Created(name) if captures(name) => match self.tables.fill(name) {
                true => self.empty(self.tables.schema(name), server_id, at),
                false => self.needs_no_copy(name),
            },
            Effect::Renamed { from, to } => {
                let (leaves, enters) = (captures(from), captures(to));
                if leaves {
                    self.tables.vacate(from);
                }
                if enters {
                    self.enter(from, to);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Only the working table of an online schema change has the rows of the table that it replaces.
    fn enter(&mut self, from: &TableName, to: &TableName) {
        if !self.tables.fill(to) {
            if self.settings.copies_added_tables {
                self.tables.set_owed(to, Some(Owed::Copy));
            }
        } else if !is_working_table(&from.table) {
            if !self.settings.copies_added_tables {
                return self.state.caveats.add(Caveat::Replaced(to.clone()));
            }
            tracing::info!("{from} has taken the place of {to}, which will be copied again");
            if self.is_copying(to) {
                self.start_copy_over();
            }
            self.tables.set_owed(to, self.tables.owed(to).or(Some(Owed::CopyAgain)));
        }
    }

    /// The log holds every row that the table will have from here on.
    fn needs_no_copy(&mut self, name: &TableName) {
        if self.tables.owed(name).is_some() {
            self.tables.set_owed(name, None);
            self.obstacle.take_if(|obstacle| obstacle.table == *name);
            if self.is_copying(name) {
                self.stop_copy();
            }
            self.maps.expire();
        }
    }

    fn empty(&mut self, table: TableSchema, server_id: u32, at: At<'_>) {
        self.needs_no_copy(&table.name);
        if let Some(transaction) = &self.transaction {
            transaction.origin(server_id, at).begin(&mut self.changes);
            self.add_truncation(table);
        }
    }

    /// Tells the sink to empty a table. An origin has been begun.
    pub(super) fn add_truncation(&mut self, table: TableSchema) {
        self.state.clear_caveats(&table.name);
        self.changes.add(&Arc::new(table), Operation::Truncate);
    }
}
