//! Copies the tables that are owed, one after another, while the log is read.

use std::{sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use tailrace_core::{Batch, Error, Operation, Reason, Recovery, Result, TableName, fault};
use tailrace_snapshot::{TableCopy, Turn};

use super::{Reader, changes::Described};
use crate::{
    captured::{Captured, Caveat},
    catalog::{Definition, KeyColumn},
    copy::{Key, PostgresTable, Version, Visibility},
    pgoutput::Oid,
};

/// Between attempts on a table that is not as the last survey had it.
const RETRY_PAUSE: Duration = Duration::from_millis(250);

/// How far a copy has come.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Reached {
    order: Vec<KeyColumn>,
    key: Key,
}

pub(super) struct Copying {
    pub(super) version: Version,
    pub(super) visibility: Arc<Visibility>,
    pub(super) copy: TableCopy<PostgresTable>,
}

impl Copying {
    fn name(&self) -> &TableName {
        &self.version.reader.schema.name
    }

    pub(super) async fn route(
        &mut self,
        changes: &mut Batch,
        keys: &[Key],
        captured: &mut Captured,
    ) -> Result<()> {
        self.copy.route(changes, keys).await?;
        if self.copy.has_overflowed() {
            captured.add_caveat(self.name(), Caveat::CopyOvertaken);
        }
        Ok(())
    }
}

impl Reader {
    pub(super) fn is_copying(&self, oid: Oid) -> bool {
        self.copying.as_ref().is_some_and(|copying| copying.version.oid == oid)
    }

    /// Takes up the copy that the checkpoint has under way, before any of the log is read.
    pub(super) async fn resume_copy(&mut self) -> Result<()> {
        let Some(name) = self.agenda.begun().cloned() else { return Ok(()) };
        match (self.captured.find(&name), self.reached()) {
            (Some(oid), Some(_)) => {
                let version = self.version_in_catalog(oid, &name).await?;
                self.continue_copy(version, Duration::ZERO);
            }
            _ => self.start_copy_over(&name),
        }
        Ok(())
    }

    /// Delivers the next rows, if they are ready. All that was read of the log has been sent.
    pub(super) async fn advance_snapshot(&mut self) -> Result<()> {
        if let Some(copying) = &mut self.copying {
            match copying.copy.release(&self.state.position).await {
                Ok(None) => {}
                Ok(Some(rows)) => {
                    let (name, order) = (copying.name().clone(), &copying.version.order);
                    self.agenda.note(&name, &rows, |key| Reached {
                        order: order.clone(),
                        key: key.clone(),
                    });
                    self.copying.take_if(|_| !self.agenda.is_owed(&name));
                    self.deliver(rows.changes).await;
                    fault::point("after-chunk");
                }
                Err(error) => self.recover_copy(error).await?,
            }
        }
        if self.copying.is_none() && self.checked.is_some() {
            self.start_next_copy().await?;
        }
        Ok(())
    }

    async fn start_next_copy(&mut self) -> Result<()> {
        let Some(Turn { table, empties_first, .. }) = self.agenda.next_turn() else {
            return Ok(());
        };
        let Some(oid) = self.captured.find(&table) else { return Ok(()) };
        let version = self.version_in_catalog(oid, &table).await?;
        if empties_first && !version.attributes.is_empty() {
            self.begin_origin(self.state.position);
            self.changes.add(&version.reader.schema, Operation::Truncate);
            self.agenda.note_emptied(&table);
            self.captured.note_emptied(&table);
            self.send().await?;
        }
        self.start_copy(version, None, Duration::ZERO);
        Ok(())
    }

    /// DDL explains a failure if the table is no longer what was selected.
    async fn recover_copy(&mut self, error: Error) -> Result<()> {
        let copying = self.copying.as_ref().filter(|_| error.recovery() != Recovery::Retry);
        let Some(Copying { version: then, .. }) = copying else { return Err(error) };
        let (name, then) = (then.reader.schema.name.clone(), then.clone());
        let now = self.version_in_catalog(then.oid, &name).await?;
        if error.reason() != Reason::SchemaUnknown
            && (&now.attributes, &now.order) == (&then.attributes, &then.order)
        {
            return Err(error.at(name));
        }
        self.continue_copy(now, RETRY_PAUSE);
        Ok(())
    }

    /// Has the copy hold rows of the version that the log is about to give a change of. Returns
    /// whether the table is still being copied.
    pub(super) async fn fit_copy_to_log(&mut self) -> Result<bool> {
        let Some(Copying { version, .. }) = &self.copying else { return Ok(false) };
        let Some(Described { relation, reader: Some(reader) }) = self.described.get(&version.oid)
        else {
            return Ok(true);
        };
        let (logged, selected) = (&reader.schema.key, &version.reader.schema.key);
        if relation.attributes == version.attributes && logged == selected {
            return Ok(true);
        }
        let keeps_key = (logged.iter().map(|column| &relation.attributes[*column]))
            .eq(selected.iter().map(|column| &version.attributes[*column]));
        let (attributes, reader) = (relation.attributes.clone(), reader.clone());
        let logged = Version { attributes, reader, ..version.clone() };
        self.send().await?;
        match keeps_key {
            true => self.continue_copy(logged, Duration::ZERO),
            false => self.start_copy_over(&logged.reader.schema.name),
        }
        Ok(self.copying.is_some())
    }

    /// The ranges under way are dropped. What is delivered holds if the order is as it was.
    fn continue_copy(&mut self, version: Version, pause: Duration) {
        match (self.agenda.begun(), self.reached()) {
            (Some(_), Some(Reached { order, key })) if order == version.order => {
                self.start_copy(version, Some(key), pause)
            }
            (None, _) => self.start_copy(version, None, pause),
            (Some(_), _) => self.start_copy_over(&version.reader.schema.name),
        }
    }

    fn start_copy_over(&mut self, name: &TableName) {
        tracing::info!("the copy of {name} starts over");
        // Changes to a table without a key may have come before any row.
        let has_overflowed =
            self.copying.take().is_some_and(|copying| copying.copy.has_overflowed());
        self.agenda.owe(name, 0, has_overflowed);
    }

    fn start_copy(&mut self, version: Version, through: Option<Key>, pause: Duration) {
        let visibility = Arc::default();
        let table = PostgresTable::new(
            Arc::clone(&self.server),
            version.clone(),
            Arc::clone(&visibility),
            pause,
        );
        let copy = TableCopy::new(table, through, &self.server.settings.snapshot);
        self.copying = Some(Copying { version, visibility, copy });
    }

    fn reached(&self) -> Option<Reached> {
        self.agenda.next_turn()?.through
    }

    async fn version_in_catalog(&mut self, oid: Oid, name: &TableName) -> Result<Version> {
        let definition = Definition::fetch(&self.server, oid).await?;
        let reader = definition.reader(&self.server, name).await?;
        // The log's changes to it are not read meanwhile, so nothing else would keep this fresh.
        if definition.exists() && self.agenda.begun().is_none() {
            self.definitions.set(definition.clone());
        }
        Ok(Version {
            oid,
            is_partitioned: self
                .captured
                .tables
                .get(&oid)
                .is_some_and(|table| table.is_partitioned),
            attributes: definition.relation.attributes,
            order: definition.key,
            reader,
        })
    }
}
