//! A batch as it is read: changes and rows that borrow from it.

use std::{convert::Infallible, ops::Range, slice, sync::Arc, time::SystemTime};

use super::{Batch, Begun, Cell, Entry, Operation, RowId, indexes};
use crate::{Notice, TableSchema, Value};

impl Batch {
    /// The changes, in order.
    pub fn changes(&self) -> Changes<'_> {
        Changes { batch: self, entries: self.entries.iter(), notices: self.notices.iter() }
    }

    /// A row that this batch made.
    pub fn row(&self, id: RowId) -> Row<'_> {
        Row { batch: self, cells: &self.cells[indexes(&(id.start..id.end))] }
    }

    #[inline]
    fn origin(&self, id: u32, ordinal: u32) -> Origin<'_> {
        let Begun { committed, values, transaction } = &self.origins[id as usize];
        let transaction = transaction.as_ref().map(|range| &self.text[indexes(range)]);
        Origin { id, committed: *committed, values: self.row(*values), transaction, ordinal }
    }

    #[inline]
    fn value(&self, cell: &Cell) -> Value<'_> {
        match cell {
            Cell::Null => Value::Null,
            Cell::Unavailable => Value::Unavailable,
            Cell::Bool(value) => Value::Bool(*value),
            Cell::Int(value) => Value::Int(*value),
            Cell::UInt(value) => Value::UInt(*value),
            Cell::Float(value) => Value::Float(*value),
            Cell::Double(value) => Value::Double(*value),
            Cell::Text(range) => Value::Text(&self.text[indexes(range)]),
            Cell::Bytes(range) => Value::Bytes(&self.bytes[indexes(range)]),
        }
    }
}

/// The values of one row.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    pub(super) batch: &'a Batch,
    pub(super) cells: &'a [Cell],
}

impl<'a> Row<'a> {
    /// The value of the column at `index`.
    #[inline]
    pub fn get(self, index: usize) -> Value<'a> {
        self.batch.value(&self.cells[index])
    }

    /// Some of its columns.
    #[inline]
    pub fn part(self, columns: Range<usize>) -> Self {
        Self { cells: &self.cells[columns], ..self }
    }

    /// The values, in the order of the columns.
    pub fn values(self) -> impl Iterator<Item = Value<'a>> {
        self.cells.iter().map(move |cell| self.batch.value(cell))
    }
}

/// Where a change came from.
#[derive(Clone, Copy, Debug)]
pub struct Origin<'a> {
    /// Equal for the changes of one batch that share their origin.
    pub id: u32,
    /// When the source committed the change, or when a snapshot read the row.
    pub committed: SystemTime,
    /// The values of the source's [`OriginLayout`](crate::OriginLayout).
    pub values: Row<'a>,
    /// The id of the source transaction, where the pipeline reports those. A snapshot's rows have
    /// none. The changes of one transaction come together.
    pub transaction: Option<&'a str>,
    /// How many changes of this origin came before this one. Zero for a snapshot's rows.
    pub ordinal: u32,
}

/// One change to one row.
#[derive(Clone, Copy, Debug)]
pub struct Change<'a> {
    /// The table, as it was then.
    pub table: &'a Arc<TableSchema>,
    /// Where the change came from.
    pub origin: Origin<'a>,
    /// What happened.
    pub operation: Operation<Row<'a>>,
}

/// The changes of a batch, and then its notices.
#[derive(Clone, Debug)]
pub struct Changes<'a> {
    batch: &'a Batch,
    entries: slice::Iter<'a, Entry>,
    notices: slice::Iter<'a, Notice<u32>>,
}

impl<'a> Changes<'a> {
    /// The changes up to the next that has another table, and theirs.
    pub fn next_run(&mut self) -> Option<(&'a Arc<TableSchema>, Self)> {
        let rest = self.entries.as_slice();
        let table = rest.first()?.table;
        let (run, rest) =
            rest.split_at(rest.iter().take_while(|entry| entry.table == table).count());
        self.entries = rest.iter();
        let run = Self { batch: self.batch, entries: run.iter(), notices: [].iter() };
        Some((&self.batch.tables[table as usize], run))
    }

    /// The next notice, once the changes have run out.
    pub fn next_notice(&mut self) -> Option<Notice<Origin<'a>>> {
        if self.entries.len() > 0 {
            return None;
        }
        Some(match self.notices.next()? {
            Notice::SchemaChange(origin, change) => {
                Notice::SchemaChange(self.batch.origin(*origin, 0), Arc::clone(change))
            }
            Notice::Heartbeat => Notice::Heartbeat,
            Notice::BetweenTransactions => Notice::BetweenTransactions,
        })
    }
}

impl<'a> Iterator for Changes<'a> {
    type Item = Change<'a>;

    #[inline]
    fn next(&mut self) -> Option<Change<'a>> {
        let (batch, entry) = (self.batch, self.entries.next()?);
        let Ok(operation) = entry.operation.try_map(|row| Ok::<_, Infallible>(batch.row(row)));
        Some(Change {
            table: &batch.tables[entry.table as usize],
            origin: batch.origin(entry.origin, entry.ordinal),
            operation,
        })
    }
}
