//! Many changes in a few allocations.

mod changes;

use std::{convert::Infallible, mem::size_of, ops::Range, sync::Arc, time::SystemTime};

pub use self::changes::{Change, Changes, Origin, Row};
use crate::{Notice, SchemaChange, TableSchema, Value};

/// Changes in the order in which they must be delivered.
///
/// Values live in the batch's arenas, so adding one allocates nothing once these have grown.
/// To fill a batch, [`begin`](Self::begin) an origin; then, for each change, [`push`](Self::push)
/// the values of each of its rows, [`end_row`](Self::end_row), and [`add`](Self::add) it.
#[derive(Debug, Default)]
pub struct Batch {
    cells: Vec<Cell>,
    text: String,
    bytes: Vec<u8>,
    row_start: usize,
    tables: Vec<Arc<TableSchema>>,
    origins: Vec<Begun>,
    next_ordinal: u32,
    entries: Vec<Entry>,
    notices: Vec<Notice<u32>>,
}

#[derive(Clone, Debug)]
struct Begun {
    committed: SystemTime,
    values: RowId,
    transaction: Option<Range<u32>>,
}

/// A [`Value`] with offsets in place of references.
#[derive(Clone, Debug)]
enum Cell {
    Null,
    Unavailable,
    Bool(bool),
    Int(i64),
    UInt(u64),
    Float(f32),
    Double(f64),
    Text(Range<u32>),
    Bytes(Range<u32>),
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    table: u32,
    origin: u32,
    ordinal: u32,
    operation: Operation<RowId>,
}

/// A row within the batch that made it.
#[derive(Clone, Copy, Debug)]
pub struct RowId {
    start: u32,
    end: u32,
}

/// What happened to a row.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "before and after are what they say")]
pub enum Operation<R> {
    /// A snapshot found it.
    Read(R),
    /// It was inserted.
    Create(R),
    /// It was updated, perhaps in its key.
    Update { before: R, after: R },
    /// It was deleted.
    Delete(R),
    /// Every row of the table is gone.
    Truncate,
}

impl<R> Operation<R> {
    /// Converts each row, stopping at the first failure.
    #[inline]
    pub fn try_map<S, E>(
        self,
        mut convert: impl FnMut(R) -> Result<S, E>,
    ) -> Result<Operation<S>, E> {
        Ok(match self {
            Self::Read(row) => Operation::Read(convert(row)?),
            Self::Create(row) => Operation::Create(convert(row)?),
            Self::Update { before, after } => {
                Operation::Update { before: convert(before)?, after: convert(after)? }
            }
            Self::Delete(row) => Operation::Delete(convert(row)?),
            Self::Truncate => Operation::Truncate,
        })
    }
}

/// A source sends a batch long before it nears 4 GiB, and no database has a row that large.
#[inline]
fn offset(length: usize) -> u32 {
    u32::try_from(length).expect("a batch is smaller than 4 GiB")
}

fn indexes(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

/// Values on their way to another arena. Those of one row lie side by side, in order.
struct Move {
    span: Option<Range<usize>>,
    target: usize,
}

impl Move {
    fn to(target: usize) -> Self {
        Self { span: None, target }
    }

    /// Returns where the value will be.
    #[inline]
    fn include(&mut self, value: &Range<u32>) -> Range<u32> {
        let value = indexes(value);
        let first = self.span.as_ref().map_or(value.start, |span| span.start);
        self.span = Some(first..value.end);
        offset(self.target + value.start - first)..offset(self.target + value.end - first)
    }
}

impl Batch {
    /// An empty one with room for a little more than `other` holds.
    pub fn with_room_for(other: &Self) -> Self {
        let room = |length: usize| length + length / 4;
        Self {
            cells: Vec::with_capacity(room(other.cells.len())),
            text: String::with_capacity(room(other.text.len())),
            entries: Vec::with_capacity(other.entries.len()),
            ..Self::default()
        }
    }

    /// Sets the origin of the changes that follow. `values` fill the source's
    /// [`OriginLayout`](crate::OriginLayout).
    pub fn begin(&mut self, committed: SystemTime, values: &[Value<'_>]) {
        values.iter().for_each(|value| self.push(*value));
        let values = self.end_row();
        self.origins.push(Begun { committed, values, transaction: None });
        self.next_ordinal = 0;
    }

    /// Says which source transaction the latest origin belongs to.
    pub fn name_transaction(&mut self, id: &str) {
        let start = offset(self.text.len());
        self.text.push_str(id);
        if let Some(origin) = self.origins.last_mut() {
            origin.transaction = Some(start..offset(self.text.len()));
        }
    }

    /// Begins an origin of another batch.
    pub fn copy_origin(&mut self, origin: &Origin<'_>) {
        let values = self.copy_row(origin.values);
        self.origins.push(Begun { committed: origin.committed, values, transaction: None });
        origin.transaction.inspect(|id| self.name_transaction(id));
        self.set_ordinal(origin.ordinal);
    }

    /// Sets the [`Origin::ordinal`] of the next change.
    pub fn set_ordinal(&mut self, ordinal: u32) {
        self.next_ordinal = ordinal;
    }

    /// Adds a value to the row being built.
    #[inline]
    pub fn push(&mut self, value: Value<'_>) {
        let cell = match value {
            Value::Null => Cell::Null,
            Value::Unavailable => Cell::Unavailable,
            Value::Bool(value) => Cell::Bool(value),
            Value::Int(value) => Cell::Int(value),
            Value::UInt(value) => Cell::UInt(value),
            Value::Float(value) => Cell::Float(value),
            Value::Double(value) => Cell::Double(value),
            Value::Text(text) => {
                let start = offset(self.text.len());
                self.text.push_str(text);
                Cell::Text(start..offset(self.text.len()))
            }
            Value::Bytes(bytes) => {
                let start = offset(self.bytes.len());
                self.bytes.extend_from_slice(bytes);
                Cell::Bytes(start..offset(self.bytes.len()))
            }
        };
        self.cells.push(cell);
    }

    /// Adds the text that `write` appends, which spares a copy where text is converted.
    pub fn push_text_with<E>(
        &mut self,
        write: impl FnOnce(&mut String) -> Result<(), E>,
    ) -> Result<(), E> {
        let start = offset(self.text.len());
        write(&mut self.text)?;
        self.cells.push(Cell::Text(start..offset(self.text.len())));
        Ok(())
    }

    /// Ends the row being built.
    #[inline]
    pub fn end_row(&mut self) -> RowId {
        let start = std::mem::replace(&mut self.row_start, self.cells.len());
        RowId { start: offset(start), end: offset(self.cells.len()) }
    }

    /// Adds a change to `table`, from the latest origin.
    ///
    /// # Panics
    /// If no origin was begun.
    pub fn add(&mut self, table: &Arc<TableSchema>, operation: Operation<RowId>) {
        if !self.tables.last().is_some_and(|last| Arc::ptr_eq(last, table)) {
            self.tables.push(Arc::clone(table));
        }
        self.entries.push(Entry {
            table: offset(self.tables.len() - 1),
            origin: self.latest_origin(),
            ordinal: self.next_ordinal,
            operation,
        });
        self.next_ordinal += u32::from(!matches!(operation, Operation::Read(_)));
    }

    /// Adds a notice of a schema change, from the latest origin.
    ///
    /// # Panics
    /// If no origin was begun.
    pub fn add_schema_change(&mut self, change: SchemaChange) {
        self.notices.push(Notice::SchemaChange(self.latest_origin(), Arc::new(change)));
    }

    /// Adds a [`Notice::Heartbeat`].
    pub fn add_heartbeat(&mut self) {
        self.notices.push(Notice::Heartbeat);
    }

    /// Adds a [`Notice::BetweenTransactions`].
    pub fn end_transactions(&mut self) {
        self.notices.push(Notice::BetweenTransactions);
    }

    fn latest_origin(&self) -> u32 {
        offset(self.origins.len().checked_sub(1).expect("an origin was begun"))
    }

    /// Adds a row of another batch.
    pub fn copy_row(&mut self, row: Row<'_>) -> RowId {
        self.push_all(row);
        self.end_row()
    }

    /// Adds values of another batch to the row being built, with one copy from each arena.
    #[inline]
    pub fn push_all(&mut self, row: Row<'_>) {
        let (mut text, mut bytes) = (Move::to(self.text.len()), Move::to(self.bytes.len()));
        self.cells.extend(row.cells.iter().map(|cell| match cell {
            Cell::Text(range) => Cell::Text(text.include(range)),
            Cell::Bytes(range) => Cell::Bytes(bytes.include(range)),
            plain => plain.clone(),
        }));
        if let Some(span) = text.span {
            self.text.push_str(&row.batch.text[span]);
        }
        if let Some(span) = bytes.span {
            self.bytes.extend_from_slice(&row.batch.bytes[span]);
        }
    }

    /// Adds a change of another batch, with its origin.
    pub fn copy(&mut self, change: Change<'_>) {
        self.copy_origin(&change.origin);
        let Ok(operation) = change.operation.try_map(|row| Ok::<_, Infallible>(self.copy_row(row)));
        self.add(change.table, operation);
    }

    /// Replaces each change from the `first` on with what `revise` returns, or removes it. The
    /// values of a removed change keep their room.
    pub fn revise(
        &mut self,
        first: usize,
        mut revise: impl FnMut(&Self, &Arc<TableSchema>, Operation<RowId>) -> Option<Operation<RowId>>,
    ) {
        let mut kept = first;
        for index in first..self.entries.len() {
            let entry = self.entries[index];
            if let Some(operation) =
                revise(self, &self.tables[entry.table as usize], entry.operation)
            {
                self.entries[kept] = Entry { operation, ..entry };
                kept += 1;
            }
        }
        self.entries.truncate(kept);
    }

    /// The number of changes.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are no changes and no notices.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty() && self.notices.is_empty()
    }

    /// Frees room beyond twice what is in use, since a channel counts only that.
    pub fn trim(&mut self) {
        self.cells.shrink_to(2 * self.cells.len());
        self.text.shrink_to(2 * self.text.len());
        self.entries.shrink_to(2 * self.entries.len());
    }

    /// The bytes in use.
    pub fn size(&self) -> usize {
        self.cells.len() * size_of::<Cell>()
            + self.entries.len() * size_of::<Entry>()
            + self.text.len()
            + self.bytes.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_part_of_a_row_is_copied_whole_behind_what_a_batch_holds() {
        use Value::*;
        let values = [Text("é"), Int(1), Bytes(b"ab"), Text(""), Null, Text("cd"), Bytes(b"e")];
        let (mut from, mut to) = (Batch::default(), Batch::default());
        let [_, row] = [(); 2].map(|()| {
            values.iter().for_each(|value| from.push(*value));
            from.end_row()
        });
        for part in (0..=values.len()).flat_map(|end| (0..=end).map(move |start| start..end)) {
            let copy = to.copy_row(from.row(row).part(part.clone()));
            assert_eq!(Vec::from_iter(to.row(copy).values()), values[part]);
        }
    }
}
