//! Copies the tables that are owed, one after another, while the log is read.

use std::{collections::BTreeSet, mem, sync::Arc};

use tailrace_core::{Checkpoint, Error, Reason, Result, TableName, fault};
use tailrace_mysql_binlog::RawKey;
use tailrace_mysql_family::{
    Scope, SqlType, TableDefinition,
    key::{KeyColumn, StoredKey},
};
use tailrace_snapshot::{Reach, Released, TableCopy};

use super::Reader;
use crate::{
    catalog::estimate_rows,
    check::system_versioned,
    copy::{LogPosition, MysqlTable, key_columns},
    origin::Origin,
    position::Place,
    recall::{recall, why_unknown},
    state::{Caveat, CopyProgress},
    tables::Owed,
};

pub(super) struct Copying {
    pub(super) table: TableName,
    pub(super) key: Vec<KeyColumn>,
    pub(super) copy: TableCopy<MysqlTable>,
}

/// Why a table's copy cannot begin. A statement that the log has yet to reach may explain it.
pub(super) struct Obstacle {
    pub(super) table: TableName,
    until: Place,
    /// Absent if the server has no such table.
    error: Option<Error>,
}

impl Reader<'_> {
    /// Acts on what has changed in the spec, and takes up an unfinished copy.
    pub(super) async fn plan_snapshot(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        let is_new = checkpoint.units.is_empty();
        let owed_before: BTreeSet<_> = self.tables.all_owed().cloned().collect();
        let scope = Scope::new(&self.settings.tables, self.server.dialect);
        if scope != *self.tables.scope() {
            let recalled =
                recall(&self.server, &self.state.position, &|database| scope.tracks(database))
                    .await?;
            let copies = match is_new {
                true => self.settings.beginning(checkpoint).copies(),
                false => self.settings.copies_added_tables,
            };
            let copy = if is_new && checkpoint.was_reset() { Owed::CopyAgain } else { Owed::Copy };
            self.tables.rescope(scope, &recalled.catalog, copies.then_some(copy));
        }
        if let Some(request) = &self.settings.resnapshot {
            // A new pipeline has delivered nothing that could be out of date.
            let wanted = if is_new {
                Scope::empty()
            } else {
                Scope::new(&request.tables, self.server.dialect)
            };
            for name in self.tables.request_again(request, &wanted)? {
                tracing::info!("{name} will be copied again");
                if self.progress().is_some_and(|progress| progress.table == name) {
                    self.start_copy_over();
                }
            }
        }
        let added: BTreeSet<_> =
            self.tables.all_owed().filter(|name| !owed_before.contains(name)).cloned().collect();
        if !added.is_empty() {
            let rows = estimate_rows(&self.server, &added)
                .await
                .map_err(|failure| self.server.explain(failure))?;
            self.state.snapshot.get_or_insert_default().rows_estimated += rows;
        }

        let Some(CopyProgress { table, key, through }) = self.progress().cloned() else {
            return Ok(());
        };
        match (
            self.tables.get(&table).map(|table| table.definition()),
            through.and_then(|key| key.open()),
        ) {
            _ if self.tables.owed(&table).is_none() => self.stop_copy(),
            (Some(definition), Some(through)) => {
                self.start_copy(table, &definition, key, Some(through))
            }
            _ => self.start_copy_over(),
        }
        Ok(())
    }

    pub(super) fn is_copying(&self, name: &TableName) -> bool {
        self.copying.as_ref().is_some_and(|copying| copying.table == *name)
    }

    fn progress(&self) -> Option<&CopyProgress> {
        self.state.snapshot.as_ref()?.copy.as_ref()
    }

    pub(super) async fn count_tables_remaining(&mut self) {
        match self.tables.all_owed().len() as u64 {
            0 if self.state.snapshot.take().is_some() => {
                tracing::info!("no tables are left to copy");
                self.pool.close_idle().await;
            }
            0 => {}
            remaining => self.state.snapshot.get_or_insert_default().tables_remaining = remaining,
        }
    }

    /// Delivers the next rows, if they are ready. All that was read of the log has been sent.
    pub(super) async fn advance_snapshot(&mut self, place: &Place) -> Result<()> {
        // The rest of a transaction must be routed as its first part was.
        if self.state.snapshot.is_none() || !self.state.partial.is_empty() {
            return Ok(());
        }
        if let Some(copying) = &mut self.copying {
            let position = LogPosition {
                place: place.clone(),
                gtids: self.state.position.gtids.clone(),
                transactions: self.pool.visibility.transactions(),
                last_read: self.last_read,
                last_xa_commit: self.last_xa_commit,
            };
            if let Some(released) = copying.copy.release(&position).await? {
                self.deliver_rows(released).await;
            }
        }
        // Until then, the changes to a table that is owed are passed over, and any fault among them.
        if self.copying.is_none() && self.reached_head {
            self.start_next_copy(place).await?;
        }
        Ok(())
    }

    async fn deliver_rows(&mut self, Released { changes, rows, reach }: Released<RawKey>) {
        let Some(Copying { table, key, .. }) = &self.copying else { return };
        let (table, key) = (table.clone(), key.clone());
        if key.is_empty() {
            self.state.caveats.add(Caveat::Keyless(table.clone()));
        }
        if let Some(caveat) = self.pool.visibility.caveat() {
            self.state.caveats.add(caveat);
        }
        let snapshot = self.state.snapshot.get_or_insert_default();
        snapshot.rows += rows;
        match reach {
            Reach::Through(last) => {
                snapshot.copy =
                    Some(CopyProgress { table, key, through: Some(StoredKey::new(&last)) })
            }
            Reach::Some => snapshot.copy = Some(CopyProgress { table, key, through: None }),
            Reach::All => {
                tracing::info!("copied {table}");
                self.tables.set_owed(&table, None);
                self.stop_copy();
            }
        }
        self.deliver(changes).await;
        fault::point("after-chunk");
    }

    async fn start_next_copy(&mut self, place: &Place) -> Result<()> {
        if let Some(Obstacle { table, error, .. }) =
            self.obstacle.take_if(|obstacle| *place >= obstacle.until)
        {
            error.map_or(Ok(()), Err)?;
            self.tables.forget(&table);
            self.send().await?;
        }
        let Some(name) = self.tables.all_owed().next().cloned() else { return Ok(()) };
        if self.obstacle.is_some() {
            return Ok(());
        }
        // After a change that was not logged, a second copy is the remedy, so it starts from the server's word.
        let again = self.tables.owed(&name) == Some(Owed::CopyAgain);
        if again || self.tables.get(&name).is_none() {
            let (recalled, until) = self.recall_table(&name, place).await?;
            match (recalled, self.tables.get(&name)) {
                (Some(table), tracked)
                    if tracked.is_none_or(|tracked| {
                        !is_same(&tracked.definition(), &table.definition())
                    }) =>
                {
                    self.tables.define(&name, table);
                }
                (Some(_), _) => {}
                (None, _) => {
                    self.obstacle = Some(Obstacle {
                        error: why_unknown(&self.server, &name).await,
                        table: name,
                        until,
                    });
                    return Ok(());
                }
            }
        }
        let Some(table) = self.tables.get(&name) else { return Ok(()) };
        if table.is_versioned() {
            return Err(system_versioned(&name));
        }
        let definition = table.definition();
        match key_columns(&self.pool, &name, &definition).await {
            Ok(key) => {
                if again {
                    Origin::of_snapshot(&place.file, place.offset).begin(&mut self.changes);
                    self.add_truncation(definition.schema(name.clone()));
                    self.tables.set_owed(&name, Some(Owed::Copy));
                    let changes = mem::take(&mut self.changes);
                    self.deliver(changes).await;
                }
                self.start_copy(name, &definition, key, None);
            }
            Err(error) if error.reason() == Reason::SchemaUnknown => {
                let until =
                    self.pool.end_of_log().await.map_err(|failure| self.server.explain(failure))?;
                self.obstacle = Some(Obstacle { table: name, until, error: Some(error) });
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn start_copy(
        &mut self,
        table: TableName,
        definition: &TableDefinition,
        key: Vec<KeyColumn>,
        through: Option<RawKey>,
    ) {
        let reader = MysqlTable::new(Arc::clone(&self.pool), &table, definition, key.clone());
        self.copying = Some(Copying {
            table,
            key,
            copy: TableCopy::new(reader, through, &self.settings.snapshot),
        });
        self.maps.expire();
    }

    pub(super) fn stop_copy(&mut self) {
        self.copying = None;
        if let Some(snapshot) = &mut self.state.snapshot {
            snapshot.copy = None;
        }
        self.maps.expire();
    }

    pub(super) fn start_copy_over(&mut self) {
        if let Some(CopyProgress { table, .. }) = self.progress().cloned() {
            tracing::info!("the copy of {table} starts over");
            self.tables.set_owed(&table, Some(Owed::CopyAgain));
        }
        self.stop_copy();
    }

    /// The table that is being copied has a new definition. The ranges under way were selected
    /// with the old one, and are dropped. What is delivered holds if the key is as it was.
    pub(super) async fn redefine_copy(&mut self) -> Result<()> {
        let progress = self.progress().and_then(|CopyProgress { table, key, through }| {
            Some((
                table.clone(),
                key.clone(),
                through.as_ref()?.open()?,
                self.tables.get(table)?.definition(),
            ))
        });
        if let Some((table, key, through, definition)) = progress {
            match key_columns(&self.pool, &table, &definition).await {
                Ok(new_key) if new_key == key => {
                    self.start_copy(table, &definition, key, Some(through));
                    return Ok(());
                }
                Err(error) if error.reason() != Reason::SchemaUnknown => return Err(error),
                _ => {}
            }
        }
        self.start_copy_over();
        Ok(())
    }
}

/// The server prints a label's four-byte characters as `?`, and rounds a default. Neither is a
/// reason to prefer its word.
fn is_same(tracked: &TableDefinition, printed: &TableDefinition) -> bool {
    let mut tracked = tracked.clone();
    for (column, printed) in tracked.columns.iter_mut().zip(&printed.columns) {
        column.default.clone_from(&printed.default);
        if let SqlType::Enum { labels, .. } | SqlType::Set { labels, .. } = &mut column.kind {
            labels
                .iter_mut()
                .for_each(|label| *label = label.replace(|c: char| c.len_utf8() == 4, "?"));
        }
    }
    tracked == *printed
}
