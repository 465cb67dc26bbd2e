//! Decodes the rows of one version of a table.

use std::sync::Arc;

use tailrace_core::{Batch, Error, Operation, Reason, Result, RowId, TableSchema, Value};

use crate::{
    connection::malformed,
    copy::Key,
    pgoutput::{Cell, Cells, Change},
    values::{Codec, Scratch},
};

#[derive(Clone, Debug)]
pub(crate) struct RowReader {
    /// It is replaced when a row shows that the catalog did not describe the table as it was then.
    pub(crate) schema: Arc<TableSchema>,
    codecs: Vec<Codec>,
}

impl RowReader {
    pub(crate) fn new(schema: TableSchema, codecs: Vec<Codec>) -> Self {
        Self { schema: Arc::new(schema), codecs }
    }

    /// For a table whose old rows cannot be relied on.
    pub(crate) fn forgo_old_rows(&mut self) {
        if self.schema.has_old_rows && !self.schema.key.is_empty() {
            Arc::make_mut(&mut self.schema).has_old_rows = false;
        }
    }

    #[inline]
    pub(crate) fn read_change(
        &mut self,
        change: &Change<'_>,
        batch: &mut Batch,
        scratch: &mut Scratch,
    ) -> Result<Operation<RowId>> {
        Ok(match change {
            Change::Insert(new) => Operation::Create(self.read(new.clone(), batch, scratch)?),
            Change::Delete(old) => Operation::Delete(self.read_old(old, batch, scratch)?),
            Change::Update { old: None, new } => Operation::Update {
                before: self.read_key(new, batch, scratch)?,
                after: self.read(new.clone(), batch, scratch)?,
            },
            Change::Update { old: Some(old), new } => {
                let before = self.read_old(old, batch, scratch)?;
                let filled = new.clone().enumerate().map(|(column, cell)| match cell {
                    Ok(Cell::Unchanged) => match old.clone().nth(column) {
                        // A value that is stored outside its row is never NULL.
                        Some(Ok(Cell::Null)) | None => cell,
                        Some(old) => old,
                    },
                    cell => cell,
                });
                Operation::Update { before, after: self.read(filled, batch, scratch)? }
            }
        })
    }

    /// Adds the key of each of a change's rows.
    pub(crate) fn add_keys(&self, change: &Change<'_>, keys: &mut Vec<Key>) -> Result<()> {
        match change {
            Change::Insert(row) | Change::Delete(row) => keys.push(self.key(row, None)?),
            Change::Update { old, new } => keys.extend([
                self.key(old.as_ref().unwrap_or(new), None)?,
                self.key(new, old.as_ref())?,
            ]),
        }
        Ok(())
    }

    /// A part that is unchanged in `row` is taken from `old`.
    pub(crate) fn key(&self, row: &Cells<'_>, old: Option<&Cells<'_>>) -> Result<Key> {
        let text = |row: &Cells<'_>, column: usize| match row.clone().nth(column) {
            Some(Ok(Cell::Text(text))) => Some(text.to_owned()),
            _ => None,
        };
        let part = |column: &usize| text(row, *column).or_else(|| text(old?, *column));
        self.schema
            .key
            .iter()
            .map(part)
            .collect::<Option<_>>()
            .ok_or_else(|| keyless_change(&self.schema))
    }

    #[inline]
    fn read_old(
        &mut self,
        old: &Cells<'_>,
        batch: &mut Batch,
        scratch: &mut Scratch,
    ) -> Result<RowId> {
        match self.schema.has_old_rows {
            true => self.read(old.clone(), batch, scratch),
            false => self.read_key(old, batch, scratch),
        }
    }

    fn read_key(
        &mut self,
        cells: &Cells<'_>,
        batch: &mut Batch,
        scratch: &mut Scratch,
    ) -> Result<RowId> {
        if self.schema.key.is_empty() {
            return Err(keyless_change(&self.schema));
        }
        self.forgo_old_rows();
        let schema = Arc::clone(&self.schema);
        let key = cells.clone().enumerate().map(|(column, cell)| match cell {
            _ if !schema.key.contains(&column) => Ok(Cell::Unchanged),
            Ok(Cell::Null | Cell::Unchanged) => Err(keyless_change(&schema)),
            cell => cell,
        });
        self.read(key, batch, scratch)
    }

    #[inline]
    pub(crate) fn read<'a>(
        &mut self,
        cells: impl ExactSizeIterator<Item = Result<Cell<'a>>>,
        batch: &mut Batch,
        scratch: &mut Scratch,
    ) -> Result<RowId> {
        if cells.len() != self.codecs.len() {
            return Err(malformed("a row with another number of columns").at(&self.schema.name));
        }
        for (index, (cell, codec)) in cells.zip(&self.codecs).enumerate() {
            match cell? {
                Cell::Unchanged => batch.push(Value::Unavailable),
                Cell::Null => {
                    batch.push(Value::Null);
                    if !self.schema.columns[index].nullable {
                        Arc::make_mut(&mut self.schema).columns[index].nullable = true;
                    }
                }
                Cell::Text(text) => {
                    codec.push(text, batch, scratch).ok_or_else(|| misread(&self.schema, index))?;
                    if matches!(codec, Codec::Label)
                        && !self.schema.columns[index].declared.labels.iter().any(|it| it == text)
                    {
                        Arc::make_mut(&mut self.schema).columns[index]
                            .declared
                            .labels
                            .push(text.into());
                    }
                }
            }
        }
        Ok(batch.end_row())
    }
}

#[cold]
fn misread(table: &TableSchema, column: usize) -> Error {
    let cause =
        format!("a value of {:?} is not written as its type's are", table.columns[column].name);
    Error::new(Reason::NotUnderstood, cause)
        .remedy("Leave the table out in spec.tables, and report this as a bug")
        .at(&table.name)
}

#[cold]
fn keyless_change(table: &TableSchema) -> Error {
    Error::new(Reason::NotUnderstood, "the log does not give the key of a changed row")
        .remedy("Give each of its partitions REPLICA IDENTITY DEFAULT or FULL, and name it in spec.resnapshot")
        .at(&table.name)
}
