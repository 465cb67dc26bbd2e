//! What depends only on a version of a table's schema.

use std::{ops::Range, sync::Arc};

use tailrace_core::{
    Destination, Envelope, Error, Reason, Records, Result, Row, TableSchema, Value,
};

use crate::{
    Encoding, Settings, documents,
    events::envelope_schema,
    framing::Frame,
    mapping::{Description, Mapping},
    schema::{Schema, names},
    source_block::Template,
    syntax::{Json, Syntax, label},
    values::{Form, Slot, Unfit},
};

pub(crate) struct Table {
    pub(crate) schema: Arc<TableSchema>,
    pub(crate) destination: Arc<Destination>,
    pub(crate) source: Template,
    /// `database.table`, as transaction events name it.
    pub(crate) collection: Arc<str>,
    pub(crate) shape: Arc<Shape>,
}

/// The part that tables share if they have one topic and the same columns.
pub(crate) struct Shape {
    row: Vec<Field>,
    key: Vec<Field>,
    /// The key again, with decimals as numbers.
    header: Vec<Field>,
    key_frame: Frame,
    pub(crate) value_frame: Frame,
    pub(crate) truncate_key: Option<Box<[u8]>>,
}

struct Field {
    column: usize,
    label: Box<[u8]>,
    slot: Slot,
}

impl Field {
    fn in_header(&self) -> Self {
        let form = match self.slot.form {
            Form::DecimalBytes => Form::DecimalNumber,
            Form::UnsignedBytes => Form::Unsigned,
            form => form,
        };
        Self { column: self.column, label: self.label.clone(), slot: Slot { form, ..self.slot } }
    }
}

/// A column, and why its value cannot be written.
type Misfit = (usize, Unfit);

impl Shape {
    /// Registers the schemas, if the encoding has a registry.
    pub(crate) async fn new(
        table: &TableSchema,
        topic: &str,
        settings: &Settings,
        source: &Schema,
        encoding: &mut Encoding,
    ) -> Result<Self> {
        let mapping = Mapping { modes: settings.modes, description: encoding.description() };
        let names = match mapping.description {
            Description::Avro => names::avro_fields(table)?,
            _ => table.columns.iter().map(|column| column.name.clone()).collect(),
        };
        let namespace =
            if settings.avro_safe_names { names::avro_namespace(topic) } else { topic.into() };
        let record = |name: &str, columns: &[usize]| {
            let field = |(position, &column): (usize, &usize)| {
                let (slot, schema) = mapping.column(&table.columns[column]);
                let name = &names[column];
                (Field { column, label: label(position, name), slot }, (name, schema))
            };
            let (fields, schemas): (Vec<_>, Vec<_>) = columns.iter().enumerate().map(field).unzip();
            (fields, Schema::record(format!("{namespace}.{name}"), schemas))
        };
        let (key, key_schema) = record("Key", &table.key);
        let (row, mut value_schema) = record("Value", &Vec::from_iter(0..table.columns.len()));
        if settings.origin.envelope == Envelope::Documents {
            value_schema = documents::envelope_schema(&namespace, source);
        } else if !settings.flat {
            value_schema = envelope_schema(&namespace, value_schema, source);
        }

        let (mut key_frame, mut truncate_key) = (Frame::default(), None);
        let in_table = |error: Error| error.at(&table.name);
        if !key.is_empty() {
            key_frame = encoding.frame(topic, "key", &key_schema).await.map_err(in_table)?;
            truncate_key = Some(encoding.key_of_no_row(&key_frame, &key_schema));
        }
        let value_frame = encoding.frame(topic, "value", &value_schema).await.map_err(in_table)?;
        let header = key.iter().map(Field::in_header).collect();
        Ok(Self { row, key, header, key_frame, value_frame, truncate_key })
    }
}

impl Table {
    pub(crate) fn has_key(&self) -> bool {
        !self.schema.key.is_empty()
    }

    pub(crate) fn same_key(&self, before: Row<'_>, after: Row<'_>) -> bool {
        self.schema.key.iter().all(|index| before.get(*index) == after.get(*index))
    }

    #[inline]
    pub(crate) fn write_key(
        &self,
        syntax: impl Syntax,
        records: &mut Records,
        row: Row<'_>,
    ) -> Result<Option<Range<usize>>> {
        let Shape { key, key_frame, .. } = &*self.shape;
        if key.is_empty() {
            return Ok(None);
        }
        if let Some(field) = key.iter().find(|field| field.slot.rounds(row.get(field.column))) {
            return Err(self.misfit(row, (field.column, Unfit::RoundedKey)));
        }
        let write = |out: &mut Vec<u8>| write_fields(syntax.for_keys(), out, key, row);
        let written = records.try_write(|out| key_frame.around(out, write));
        written.map(Some).map_err(|misfit| self.misfit(row, misfit))
    }

    /// Kafka Connect writes a header as JSON without a schema, whatever the key's encoding.
    pub(crate) fn write_header(&self, records: &mut Records, row: Row<'_>) -> Result<Range<usize>> {
        let written =
            records.try_write(|out| write_fields(Json::VALUES, out, &self.shape.header, row));
        written.map_err(|misfit| self.misfit(row, misfit))
    }

    #[inline]
    pub(crate) fn write_row(
        &self,
        syntax: impl Syntax,
        out: &mut Vec<u8>,
        row: Row<'_>,
    ) -> Result<()> {
        write_fields(syntax, out, &self.shape.row, row).map_err(|misfit| self.misfit(row, misfit))
    }

    /// For an old row of which the log has only the key.
    pub(crate) fn write_key_as_row(
        &self,
        syntax: impl Syntax,
        out: &mut Vec<u8>,
        row: Row<'_>,
    ) -> Result<()> {
        let value = |field: &Field| match row.get(field.column) {
            Value::Unavailable => field.slot.blank(),
            value => value,
        };
        write_values(syntax, out, &self.shape.row, value).map_err(|misfit| self.misfit(row, misfit))
    }

    #[cold]
    fn misfit(&self, row: Row<'_>, (column, unfit): Misfit) -> Error {
        let mut key = Vec::new();
        let which = match write_fields(Json::VALUES, &mut key, &self.shape.header, row) {
            Ok(()) if self.has_key() => {
                format!("the row with key {:.200}", String::from_utf8_lossy(&key))
            }
            _ => "a row".into(),
        };
        let cause =
            format!("in {which}, the column {:?} {unfit}", self.schema.columns[column].name);
        Error::new(Reason::NotUnderstood, cause).remedy(unfit.remedy()).at(&self.schema.name)
    }
}

fn write_fields(
    syntax: impl Syntax,
    out: &mut Vec<u8>,
    fields: &[Field],
    row: Row<'_>,
) -> Result<(), Misfit> {
    write_values(syntax, out, fields, |field| row.get(field.column))
}

#[inline]
fn write_values<'a>(
    syntax: impl Syntax,
    out: &mut Vec<u8>,
    fields: &[Field],
    value: impl Fn(&Field) -> Value<'a>,
) -> Result<(), Misfit> {
    syntax.markup(out, b"{");
    for field @ Field { column, label, slot } in fields {
        syntax.markup(out, label);
        slot.write(syntax, out, value(field)).map_err(|unfit| (*column, unfit))?;
    }
    syntax.markup(out, b"}");
    Ok(())
}
