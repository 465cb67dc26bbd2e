//! Turns writes and swept rows into changes.

use std::mem;

use tailrace_core::{
    Batch, Operation, Reporting, Result, RowId, SchemaChange, TableChange, TableName, Value,
};
use tailrace_source_tidb::{Tso, batch_as_of, begin_commit};
use tailrace_tidb_codec::Scratch;

use super::tables::Table;
use crate::{
    definitions::unreadable,
    lane::Swept,
    proto::tikvpb::KvPair,
    write::{Values, Write},
};

pub(super) struct Output {
    reporting: Reporting,
    changes: Batch,
    /// The commit and the start of the transaction that the latest origin stands for.
    begun: Option<(Tso, Tso)>,
    scratch: Scratch,
}

impl Output {
    pub(super) fn new(reporting: Reporting) -> Self {
        Self { reporting, changes: Batch::default(), begun: None, scratch: Scratch::default() }
    }

    pub(super) fn size(&self) -> usize {
        self.changes.size()
    }

    pub(super) fn take(&mut self) -> Batch {
        self.begun = None;
        mem::take(&mut self.changes)
    }

    /// Adds the write's change, unless it `is_repeat`. Of an update that gives a row another key,
    /// that is the delete. It returns the insert, which must wait until the key is free.
    pub(super) fn add_write<'w>(
        &mut self,
        table: &Table,
        write: Write<'w>,
        is_repeat: bool,
    ) -> Result<Option<Write<'w>>> {
        let Values { old, new } = write.values;
        let may_move = !old.is_empty() && !new.is_empty() && !table.decoder.key_is_handle();
        if is_repeat && !may_move {
            return Ok(None);
        }
        let mut decode = |value: &[u8]| match value {
            [] => Ok(None),
            _ => self.decode(table, write.key, value, write.commit).map(Some),
        };
        let (mut rest, schema) = (None, table.decoder.schema());
        let operation = match (decode(old)?, decode(new)?) {
            (None, None) => return Ok(None),
            (None, Some(row)) => Operation::Create(row),
            (Some(row), None) => Operation::Delete(row),
            (Some(before), Some(after)) => {
                let differs = |column: usize| {
                    let [one, other] = [before, after].map(|row| self.changes.row(row).get(column));
                    !is_same(one, other)
                };
                if may_move && schema.key.iter().copied().any(differs) {
                    rest = Some(Write { values: Values { old: &[], new }, ..write });
                    Operation::Delete(before)
                } else if (0..schema.columns.len()).any(differs) {
                    Operation::Update { before, after }
                } else {
                    // DDL has filled a column that queries cannot see yet, or a row was only locked.
                    return Ok(None);
                }
            }
        };
        if !is_repeat {
            self.begin(write.commit, write.start);
            self.changes.add(schema, operation);
        }
        Ok(rest)
    }

    /// Adds rows as they were `at`. Nothing else may be waiting to be sent.
    pub(super) fn add_swept(
        &mut self,
        table: &Table,
        rows: Swept,
        pairs: &[KvPair],
        at: Tso,
    ) -> Result<()> {
        debug_assert!(self.changes.is_empty());
        (self.changes, self.begun) = (batch_as_of(at), None);
        for pair in pairs {
            let row = self.decode(table, &pair.key, &pair.value, at)?;
            let operation = match rows {
                Swept::Leaving => Operation::Delete(row),
                Swept::Coming => Operation::Read(row),
            };
            self.changes.add(table.decoder.schema(), operation);
        }
        Ok(())
    }

    pub(super) fn add_truncation(&mut self, table: &Table, at: Tso) {
        self.begin(at, at);
        self.changes.add(table.decoder.schema(), Operation::Truncate);
    }

    /// TiKV has the outcome of a statement, and not its text.
    pub(super) fn add_schema_change(&mut self, name: &TableName, change: TableChange, at: Tso) {
        if self.reporting.schema_changes {
            self.begin(at, at);
            let database = name.database.clone();
            let change = SchemaChange { database, statement: None, tables: vec![change] };
            self.changes.add_schema_change(change);
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }

    #[inline]
    fn begin(&mut self, commit: Tso, start: Tso) {
        if self.begun.replace((commit, start)) != Some((commit, start)) {
            begin_commit(&mut self.changes, commit);
            if self.reporting.transactions {
                self.changes.name_transaction(&start.to_string());
            }
        }
    }

    #[inline]
    fn decode(&mut self, table: &Table, key: &[u8], value: &[u8], at: Tso) -> Result<RowId> {
        let decoded = table.decoder.decode(key, value, &mut self.changes, &mut self.scratch);
        decoded.map_err(|fault| unreadable(table.name(), &fault).at(format!("TSO {at}")))
    }
}

#[inline]
fn is_same(one: Value<'_>, other: Value<'_>) -> bool {
    match (one, other) {
        (Value::Float(one), Value::Float(other)) => one.to_bits() == other.to_bits(),
        (Value::Double(one), Value::Double(other)) => one.to_bits() == other.to_bits(),
        _ => one == other,
    }
}
