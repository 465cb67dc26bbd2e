//! One version of a table: turns VStream's rows into changes.

use std::sync::Arc;

use tailrace_core::{
    Batch, ColumnType, Error, Operation, Reason, Result, RowId, TableName, TableSchema, Value,
};
use tailrace_mysql_family::{
    Charset, JsonNormalizer, Unreadable, Warnings, apply_vitess_json_diff,
};

use crate::{
    column::ColumnReader,
    failure::{ROW_FORMAT_REMEDY, SCHEMA_REMEDY},
    proto::{Fields, Row, RowChange},
};

#[derive(Debug)]
pub(crate) struct TableReader {
    pub(crate) schema: Arc<TableSchema>,
    pub(crate) columns: Vec<ColumnReader>,
    warnings: Warnings,
}

/// What one reader of rows keeps between them.
#[derive(Default)]
pub(crate) struct Scratch {
    json: JsonNormalizer,
    /// The shard logs with `binlog_row_image=NOBLOB`.
    pub(crate) blobs_omitted: bool,
}

impl TableReader {
    pub(crate) fn new(name: TableName, fields: &Fields, from_copy: bool) -> Result<Self> {
        // A tablet that cannot match the log's columns to a schema numbers them instead.
        if fields
            .fields
            .iter()
            .enumerate()
            .all(|(index, field)| field.name == format!("@{}", index + 1))
        {
            let cause = format!("the tablet cannot tell which columns {name} had here");
            return Err(Error::new(Reason::SchemaUnknown, cause).remedy(SCHEMA_REMEDY));
        }
        let column = |field| {
            ColumnReader::new(field, from_copy).ok_or_else(|| {
                let cause = format!(
                    "{name} has the column {:?} of unknown type {:?}",
                    field.name, field.declared_type
                );
                Error::new(Reason::NotUnderstood, cause)
                    .remedy("Upgrade Tailrace, or leave the table out of spec.tables")
            })
        };
        let columns: Vec<_> = fields.fields.iter().map(column).collect::<Result<_>>()?;
        let has_labels = |reader: &ColumnReader| {
            matches!(reader.column.kind, ColumnType::Enum | ColumnType::Set)
        };
        if !fields.enums_are_labels && !from_copy && columns.iter().any(has_labels) {
            let cause = format!("the tablet sends the ENUM and SET columns of {name} as numbers");
            return Err(
                Error::new(Reason::NotUnderstood, cause).remedy("Upgrade to Vitess 20 or later")
            );
        }
        let schema = TableSchema::new(
            name,
            columns.iter().map(|reader| reader.column.clone()).collect(),
            (0..columns.len()).filter(|index| columns[*index].in_key).collect(),
        );
        Ok(Self { warnings: Warnings::new(&schema), schema: Arc::new(schema), columns })
    }

    pub(crate) fn name(&self) -> &str {
        &self.schema.name.table
    }

    pub(crate) fn has_floats(&self) -> bool {
        self.schema.columns.iter().any(|column| column.kind == ColumnType::Float)
    }

    pub(crate) fn lacks_charsets(&self) -> bool {
        self.columns.iter().any(|reader| reader.charset.is_none())
    }

    /// Supplies the character sets that Vitess does not know, from each column's collation.
    pub(crate) fn set_charsets<'a>(
        &mut self,
        collation_of: impl Fn(&str) -> Option<&'a String>,
    ) -> Result<()> {
        for reader in self.columns.iter_mut().filter(|reader| reader.charset.is_none()) {
            let name = &reader.column.name;
            reader.charset = collation_of(name)
                .and_then(|collation| Charset::named(collation.split('_').next()?));
            if reader.charset.is_none() {
                let cause =
                    format!("the character set of {:?} in {} is not known", name, self.schema.name);
                return Err(Error::new(Reason::SchemaUnknown, cause).remedy(SCHEMA_REMEDY));
            }
        }
        Ok(())
    }

    pub(crate) fn read_copied(
        &self,
        row: &Row,
        batch: &mut Batch,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let row = self.read_row(row, batch, scratch, |_| false)?;
        batch.add(&self.schema, Operation::Read(row));
        Ok(())
    }

    /// `images` says whether the row counts as having existed before, and after.
    pub(crate) fn read_change(
        &self,
        change: &RowChange,
        images: (bool, bool),
        batch: &mut Batch,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let omitted = |index| change.present.as_ref().is_some_and(|present| !present.has(index));
        let mut blobs_omitted = scratch.blobs_omitted && !self.schema.key.is_empty();
        for index in
            (0..self.columns.len()).filter(|index| change.present.is_some() && omitted(*index))
        {
            blobs_omitted = true;
            if !self.columns[index].is_blob {
                let cause =
                    format!("the log holds only some of the columns of {}", self.schema.name);
                return Err(Error::new(Reason::NotUnderstood, cause).remedy(ROW_FORMAT_REMEDY));
            }
        }
        // Vitess does not say what a before-image omits. Under NOBLOB it omits every BLOB.
        let omitted_before = |index: usize| blobs_omitted && self.columns[index].is_blob;
        let before = change.before.as_ref().filter(|_| images.0);
        let before =
            before.map(|row| self.read_row(row, batch, scratch, omitted_before)).transpose()?;
        let patched = self.patch_json(change)?;
        let after = patched.as_ref().or(change.after.as_ref()).filter(|_| images.1);
        let after = after.map(|row| self.read_row(row, batch, scratch, omitted)).transpose()?;
        match (before, after) {
            (None, Some(after)) => batch.add(&self.schema, Operation::Create(after)),
            (Some(before), Some(after)) => {
                batch.add(&self.schema, Operation::Update { before, after })
            }
            (Some(before), None) => batch.add(&self.schema, Operation::Delete(before)),
            (None, None) => {}
        }
        Ok(())
    }

    fn read_row(
        &self,
        row: &Row,
        batch: &mut Batch,
        scratch: &mut Scratch,
        omitted: impl Fn(usize) -> bool,
    ) -> Result<RowId> {
        for (index, (cell, reader)) in self.cells(row)?.zip(&self.columns).enumerate() {
            match cell.map(|cell| reader.read(cell, batch, &mut scratch.json)) {
                None => batch.push(if omitted(index) { Value::Unavailable } else { Value::Null }),
                Some(Ok(None)) => {}
                Some(Ok(Some(blemish))) => self.warnings.warn(&self.schema, index, blemish),
                Some(Err(Unreadable)) => return Err(self.unreadable(index)),
            }
        }
        Ok(batch.end_row())
    }

    pub(crate) fn cells<'a>(
        &self,
        row: &'a Row,
    ) -> Result<impl Iterator<Item = Option<&'a [u8]>> + use<'a>> {
        row.checked_cells(self.columns.len()).map_err(|error| error.at(&self.schema.name))
    }

    /// The after-image with whole documents, if it holds differences.
    fn patch_json(&self, change: &RowChange) -> Result<Option<Row>> {
        let (Some(diffs), Some(before), Some(after)) =
            (&change.json_diffs, &change.before, &change.after)
        else {
            return Ok(None);
        };
        let (mut lengths, mut cells, mut json_columns) = (Vec::new(), Vec::new(), 0);
        for (index, (old, mut new)) in self.cells(before)?.zip(self.cells(after)?).enumerate() {
            let is_json = self.columns[index].column.kind == ColumnType::Json;
            let whole;
            if is_json && diffs.has(json_columns) {
                let text = |cell: Option<_>| str::from_utf8(cell.unwrap_or_default()).ok();
                let patched = text(old)
                    .zip(text(new))
                    .and_then(|(old, diff)| apply_vitess_json_diff(old, diff).ok());
                whole = patched.ok_or_else(|| {
                    self.unreadable(index).remedy(
                        "Or clear binlog_row_value_options, so that whole documents are logged",
                    )
                })?;
                new = Some(whole.as_bytes());
            }
            json_columns += usize::from(is_json);
            lengths.push(new.map_or(-1, |cell| cell.len() as i64));
            cells.extend_from_slice(new.unwrap_or_default());
        }
        Ok(Some(Row { lengths, cells: cells.into() }))
    }

    pub(crate) fn unreadable(&self, index: usize) -> Error {
        let column = &self.columns[index].column;
        let cause = format!(
            "a value of {:?} in {} cannot be read as {:?}",
            column.name, self.schema.name, column.kind
        );
        Error::new(Reason::NotUnderstood, cause).remedy(SCHEMA_REMEDY)
    }
}
