//! Fits a message's rows to a table's definition.

use std::{collections::HashMap, sync::Arc};

use tailrace_core::{
    Batch, Consumer, Demand, Error, Reason, Result, RowId, TableName, TableSchema, Value,
};
use tailrace_mysql_family::{CellReader, Charset, JsonNormalizer, SqlType, TableDefinition};

use crate::{Image, Protocol, cell::as_queried};

/// A row's cells in the order of the table's columns: `None` if left out, and `Some(None)` if NULL.
#[derive(Clone)]
pub struct Cells<'a>(Vec<Option<Option<&'a [u8]>>>);

/// Reads the rows of one version of a table.
pub struct RowReader {
    protocol: Protocol,
    cells: CellReader,
    kinds: Vec<SqlType>,
    wanted: Vec<bool>,
    /// By name, in lower case.
    places: HashMap<String, usize>,
    json: JsonNormalizer,
    buffer: Vec<u8>,
}

impl RowReader {
    /// Without a `consumer`, a row must have every column.
    pub fn new(
        protocol: Protocol,
        name: &TableName,
        definition: &TableDefinition,
        consumer: Option<&dyn Consumer>,
    ) -> Self {
        let cells = CellReader::new(name, definition, Some(Charset::UTF8));
        let schema = cells.schema();
        let demand = consumer.map_or_else(|| Demand::everything(schema), |it| it.demand(schema));
        Self {
            protocol,
            kinds: definition.delivered().map(|column| column.kind.clone()).collect(),
            wanted: demand.columns,
            places: schema
                .columns
                .iter()
                .map(|column| column.name.to_lowercase())
                .zip(0..)
                .collect(),
            cells,
            json: JsonNormalizer::default(),
            buffer: Vec::new(),
        }
    }

    /// The table as sinks see it.
    pub fn schema(&self) -> &Arc<TableSchema> {
        self.cells.schema()
    }

    /// Whether the pipeline needs the column of this name.
    pub(crate) fn wants(&self, column: &str) -> bool {
        self.places.get(&column.to_lowercase()).is_some_and(|place| self.wanted[*place])
    }

    /// Puts an image's cells in order. Those that it lacks are taken from `rest`, if given.
    pub fn arrange<'a>(&self, image: Image<'a>, rest: Option<&Cells<'a>>) -> Result<Cells<'a>> {
        let columns = &self.schema().columns;
        let mut cells = rest.cloned().unwrap_or_else(|| Cells(vec![None; columns.len()]));
        for (index, (name, value)) in image.cells().enumerate() {
            let place = match columns.get(index) {
                Some(column) if column.name.as_bytes() == name => index,
                _ => self.place(&String::from_utf8_lossy(name))?,
            };
            cells.0[place] = Some(value);
        }
        Ok(cells)
    }

    fn place(&self, name: &str) -> Result<usize> {
        let place = self.places.get(name).or_else(|| self.places.get(&name.to_lowercase()));
        place.copied().ok_or_else(|| {
            let cause = format!("the row has a column {name:?}, which the table had not");
            Error::new(Reason::SchemaUnknown, cause).remedy(
                "Have the changefeed filter out no DDL of this table, and reset the offsets",
            )
        })
    }

    pub(crate) fn have_one_key(&self, before: &Cells<'_>, after: &Cells<'_>) -> bool {
        self.schema().key.iter().all(|place| before.0[*place] == after.0[*place])
    }

    /// Adds a row to `batch`.
    pub fn push(&mut self, cells: &Cells<'_>, batch: &mut Batch) -> Result<RowId> {
        for (index, cell) in cells.0.iter().enumerate() {
            if !self.wanted[index] {
                batch.push(Value::Unavailable);
                continue;
            }
            let name = &self.cells.schema().columns[index].name;
            let cell = cell.ok_or_else(|| left_out(name))?;
            cell.map(|cell| as_queried(self.protocol, &self.kinds[index], cell, &mut self.buffer))
                .transpose()
                .and_then(|cell| self.cells.push(index, cell, batch, &mut self.json))
                .map_err(|_| {
                    Error::new(Reason::NotUnderstood, format!("a value of {name:?} is not of its type"))
                        .remedy("Report the table's SHOW CREATE TABLE, and leave the column out with `select`")
                })?;
        }
        Ok(batch.end_row())
    }
}

#[cold]
fn left_out(column: &str) -> Error {
    Error::new(Reason::SourceMisconfigured, format!("the message leaves out the column {column:?}"))
        .remedy(
            "TiCDC sends no virtual column: leave such a one out with `select`. Otherwise have the \
             changefeed send old values, without delete-only-output-handle-key-columns or \
             column-selectors, and reset the offsets",
        )
}
