//! Turns a record into a row of a batch.

mod datum;
mod json;
mod layout;
mod value;

use std::sync::Arc;

use tailrace_core::{Batch, RowId, TableName, TableSchema};
use tailrace_mysql_family::{Blemish, TableDefinition, Warnings, push_date};

use self::{
    datum::Datum,
    layout::{Place, Positions},
    value::Buffers,
};
use crate::{
    Malformed, TableInfo, key, record,
    table::{Column, Handle, Keys, Omitted},
};

/// Decodes the records of one version of a table, into the values that a query gives.
#[derive(Debug)]
pub struct RowDecoder {
    schema: Arc<TableSchema>,
    columns: Box<[Column]>,
    positions: Positions,
    keys: Keys,
    warnings: Warnings,
}

/// Room to work in, so that decoding allocates nothing once it has grown. One serves any number of
/// decoders.
#[derive(Debug, Default)]
pub struct Scratch {
    places: Vec<Place>,
    buffers: Buffers,
}

impl RowDecoder {
    /// Fails if a delivered column has a type that is not known.
    pub fn new(name: TableName, table: &TableInfo) -> Result<Self, Malformed> {
        let shape = table.shape()?.clone();
        let definition = TableDefinition {
            columns: shape.columns.iter().map(|column| column.definition.clone()).collect(),
            key: shape.keys.delivered.to_vec(),
        };
        let schema = Arc::new(definition.schema(name));
        Ok(Self {
            warnings: Warnings::new(&schema),
            schema,
            positions: Positions::new(shape.columns.iter().map(|column| column.id)),
            columns: shape.columns,
            keys: shape.keys,
        })
    }

    /// The public columns that are neither hidden nor virtual. The key is the primary key, or else
    /// the first unique key of whole such columns that cannot be null.
    pub fn schema(&self) -> &Arc<TableSchema> {
        &self.schema
    }

    /// Whether no update of one record can change the value of the delivered key. That also holds
    /// for a table without a key.
    pub fn key_is_handle(&self) -> bool {
        self.keys.follows_handle
    }

    /// Adds the row that a raw key and its value hold, in either row format. After a failure the
    /// batch is fit for the next row.
    pub fn decode(
        &self,
        key: &[u8],
        value: &[u8],
        batch: &mut Batch,
        scratch: &mut Scratch,
    ) -> Result<RowId, Malformed> {
        let pushed = self.push(key, value, batch, scratch);
        let row = batch.end_row();
        pushed.map(|()| row)
    }

    fn push(
        &self,
        key: &[u8],
        value: &[u8],
        batch: &mut Batch,
        Scratch { places, buffers }: &mut Scratch,
    ) -> Result<(), Malformed> {
        layout::locate(value, &self.positions, places).map_err(Malformed::new)?;
        self.locate_in_handle(key, places)
            .ok_or_else(|| Malformed::new("a record's key does not fit the table's handle"))?;

        for (index, (column, place)) in self.columns.iter().zip(places.iter()).enumerate() {
            let definition = &column.definition;
            let datum = match *place {
                Place::Null => Some(Datum::Null),
                Place::Bare { start, end } => Datum::bare(&value[start..end], &definition.kind),
                Place::Tagged { start } => Datum::take(&mut &value[start..]),
                Place::InHandle { start } => Datum::take(&mut &key[start..]),
                Place::Handle(number) => Some(Datum::Integer(number)),
                Place::Nowhere => {
                    self.note(index, push_omitted(column, batch)?);
                    continue;
                }
            };
            let pushed =
                datum.and_then(|datum| value::push(datum, definition, batch, buffers).ok());
            self.note(index, pushed.ok_or_else(|| self.misfit(index))?);
        }
        Ok(())
    }

    /// The value comes first: TiDB repeats a column there if the handle has only its sort key.
    fn locate_in_handle(&self, key: &[u8], places: &mut [Place]) -> Option<()> {
        let (_, mut handle) = record::split(key)?;
        match &self.keys.handle {
            Handle::RowId => (handle.len() == 8).then_some(()),
            Handle::Integer(at) => {
                let number = key::decode_integer(handle.try_into().ok()?);
                places[*at].fill(Place::Handle(number));
                Some(())
            }
            Handle::Common { is_whole } => {
                for (is_whole, at) in is_whole.iter().zip(&self.keys.delivered) {
                    let start = key.len() - handle.len();
                    Datum::take(&mut handle).filter(|datum| !matches!(datum, Datum::Null))?;
                    if !is_whole && places[*at] == Place::Nowhere {
                        return None;
                    }
                    places[*at].fill(Place::InHandle { start });
                }
                // A short one is padded to nine bytes, to tell it from an integer.
                handle.iter().all(|byte| *byte == 0).then_some(())
            }
        }
    }

    #[inline]
    fn note(&self, index: usize, blemish: Option<Blemish>) {
        if let Some(blemish) = blemish {
            self.warnings.warn(&self.schema, index, blemish);
        }
    }

    #[cold]
    fn misfit(&self, index: usize) -> Malformed {
        let column = &self.schema.columns[index];
        let kind = column.declared.type_name.unwrap_or("its type");
        Malformed::column(&column.name, format_args!("holds a value that does not fit {kind}"))
    }
}

fn push_omitted(column: &Column, batch: &mut Batch) -> Result<Option<Blemish>, Malformed> {
    let value = match &column.omitted {
        Omitted::Value(value) => value.get(),
        Omitted::NoSuchDate => return Ok(push_date(batch, None, column.definition.nullable)),
        Omitted::Unknown => {
            let fault = "is newer than a row, and the default that it was added with is not a \
                         constant in a known form and time zone";
            return Err(Malformed::column(&column.definition.name, fault));
        }
    };
    batch.push(value);
    Ok(None)
}
