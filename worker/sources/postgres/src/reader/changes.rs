//! Turns the log's messages into changes.

use std::sync::Arc;

use tailrace_core::{Operation, Result, TableName, TableSchema};

use super::{Reader, transaction::Transaction};
use crate::{
    Lsn,
    catalog::Definition,
    connection::malformed,
    origin::Origin,
    pgoutput::{Change, Message, Oid, Relation},
    row::RowReader,
};

/// A transaction is sent in parts of about this size.
const PART_BYTES: usize = 1 << 20;

/// A table as the log last described it.
pub(super) struct Described {
    pub(super) relation: Relation,
    /// Made when a change needs it.
    pub(super) reader: Option<RowReader>,
}

impl Reader {
    #[inline]
    pub(super) async fn read(&mut self, lsn: Lsn, message: &[u8]) -> Result<()> {
        match Message::parse(message)? {
            Message::Begin { commit, committed, xid } => {
                let is_reported = self.server.settings.reporting.transactions;
                if let Some(skip) = self.state.skip.take_if(|skip| skip.xid == xid) {
                    self.state.partial = Some(skip.committed_at(commit));
                }
                let partial = self.state.partial.as_ref();
                self.transaction =
                    Some(Transaction::new(commit, committed, xid, is_reported, partial));
            }
            Message::Upstream(name, lsn) => {
                self.current_transaction()?.upstream = Some((name, lsn))
            }
            Message::Type => {}
            Message::Relation(relation) => self.describe(relation),
            Message::Change(oid, change) => {
                self.parent = None;
                if self.current_transaction()?.is_new(lsn) && self.is_wanted(oid) {
                    self.add_change(lsn, oid, &change).await?;
                }
                self.current_transaction()?.pass(lsn);
            }
            Message::Truncate(tables) => {
                self.parent = None;
                if self.current_transaction()?.is_new(lsn) {
                    self.add_truncations(lsn, &tables).await?;
                }
                self.current_transaction()?.pass(lsn);
            }
            Message::Commit { end } => {
                self.previous = Some((end, self.current_transaction()?.committed));
                self.transaction = None;
                self.stand_at(end);
            }
        }
        if self.transaction.is_some() && self.changes.size() >= PART_BYTES {
            self.send().await?;
        }
        Ok(())
    }

    fn describe(&mut self, relation: Relation) {
        let (table, parent) = (self.captured.tables.get(&relation.oid), self.parent);
        self.parent = table.is_some_and(|table| table.is_partitioned).then_some(relation.oid);
        if let (Some(parent), None) = (parent, table) {
            match relation.has_old_rows {
                true => self.keyed_partitions.remove(&(parent, relation.oid)),
                false => self.keyed_partitions.insert((parent, relation.oid)),
            };
        }
        self.described.insert(relation.oid, Described { relation, reader: None });
    }

    fn current_transaction(&mut self) -> Result<&mut Transaction> {
        self.transaction.as_mut().ok_or_else(|| malformed("a change outside a transaction"))
    }

    /// A later select will see the changes of a table that waits for its copy.
    fn is_wanted(&self, oid: Oid) -> bool {
        let table = self.captured.tables.get(&oid);
        table.is_some_and(|table| self.is_copying(oid) || !self.agenda.is_owed(&table.name))
    }

    #[inline]
    async fn add_change(&mut self, lsn: Lsn, oid: Oid, change: &Change<'_>) -> Result<()> {
        if self.described.get(&oid).is_none_or(|table| table.reader.is_none()) {
            Box::pin(self.prepare_reader(oid)).await?;
        }
        if self.is_copying(oid) && !Box::pin(self.fit_copy_to_log()).await? {
            return Ok(());
        }
        self.begin_origin(lsn);
        let Some(reader) = self.described.get_mut(&oid).and_then(|table| table.reader.as_mut())
        else {
            return Err(malformed("a change of a table that it has not described"));
        };
        let operation = reader.read_change(change, &mut self.changes, &mut self.scratch)?;
        self.changes.add(&reader.schema, operation);
        if let (Some(copying), Some(transaction)) = (&self.copying, &self.transaction)
            && copying.version.oid == oid
        {
            copying.visibility.note(transaction.xid);
            reader.add_keys(change, &mut self.keys)?;
        }
        Ok(())
    }

    async fn prepare_reader(&mut self, oid: Oid) -> Result<()> {
        let (Some(described), Some(table)) =
            (self.described.get_mut(&oid), self.captured.tables.get(&oid))
        else {
            return Ok(());
        };
        let now = Definition::fetch(&self.server, oid).await?;
        let definition =
            Definition::of_logged(&described.relation, &now, self.definitions.get(oid));
        let definition = definition.map_err(|error| error.at(&table.name))?;
        let mut reader = definition.reader(&self.server, &table.name).await?;
        self.definitions.set(definition);
        // The log gives a parent's replica identity, and old rows as each partition's has them.
        if self.keyed_partitions.iter().any(|(parent, _)| *parent == oid) {
            reader.forgo_old_rows();
        }
        described.reader = Some(reader);
        Ok(())
    }

    /// The log has all the rows of a table from its truncation on, so that ends any copy.
    async fn add_truncations(&mut self, lsn: Lsn, tables: &[Oid]) -> Result<()> {
        if tables.iter().any(|oid| self.is_copying(*oid)) {
            self.send().await?;
            self.copying = None;
        }
        for oid in tables {
            let Some(name) = self.captured.tables.get(oid).map(|table| table.name.clone()) else {
                continue;
            };
            self.prepare_reader(*oid).await?;
            self.begin_origin(lsn);
            self.changes.add(&self.schema_of(*oid, &name).await?, Operation::Truncate);
            self.agenda.settle(&name);
            self.captured.note_truncated(*oid);
            self.captured.note_emptied(&name);
        }
        Ok(())
    }

    /// The latest that is known.
    pub(super) async fn schema_of(&self, oid: Oid, name: &TableName) -> Result<Arc<TableSchema>> {
        Ok(
            match (
                self.described.get(&oid).and_then(|table| table.reader.as_ref()),
                self.definitions.get(oid),
            ) {
                (Some(reader), _) => Arc::clone(&reader.schema),
                (None, Some(definition)) => definition.reader(&self.server, name).await?.schema,
                (None, None) => Arc::new(TableSchema::unknown(name.clone())),
            },
        )
    }

    /// Outside a transaction, it is the origin of what the log does not say.
    #[inline]
    pub(super) fn begin_origin(&mut self, lsn: Lsn) {
        let database = &self.server.settings.login.database;
        let Some(Transaction { committed, xid, upstream, reported_as, .. }) = &self.transaction
        else {
            return Origin::outside_log(database, lsn).begin(&mut self.changes, &mut self.sequence);
        };
        let origin = Origin {
            committed: *committed,
            database,
            previous: self.previous.map(|(end, _)| end),
            lsn,
            xid: Some(*xid),
            upstream: upstream.as_ref(),
        };
        origin.begin(&mut self.changes, &mut self.sequence);
        reported_as.iter().for_each(|id| self.changes.name_transaction(id));
    }
}
