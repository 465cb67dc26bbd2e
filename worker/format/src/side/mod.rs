//! The topics that are not a table's. Each is prepared when it first has a record.

mod heartbeats;
mod schema_changes;
mod transactions;

use std::{
    borrow::Cow,
    sync::Arc,
    time::{SystemTime, UNIX_EPOCH},
};

use tailrace_core::{Content, Destination, Records, Result, SideTopic};

pub(crate) use self::{
    heartbeats::Heartbeats, schema_changes::SchemaChanges, transactions::Transactions,
};
use crate::{
    Encoding,
    framing::Frame,
    schema::{Kind, Schema},
    syntax::Syntax,
};

/// A value, which has its names and its shape from a schema.
pub(crate) enum Datum<'a> {
    Null,
    Boolean(bool),
    Integer(i64),
    Text(Cow<'a, str>),
    /// The items of an array, or the fields of a struct.
    List(Vec<Datum<'a>>),
    /// It is in the right syntax already.
    Written(&'a [u8]),
}

impl<'a> Datum<'a> {
    pub(crate) fn text(text: impl Into<Cow<'a, str>>) -> Self {
        Self::Text(text.into())
    }

    fn millis(time: SystemTime) -> Self {
        let millis = time.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
        Self::Integer(millis.try_into().unwrap_or(i64::MAX))
    }

    pub(crate) fn write(&self, syntax: impl Syntax, out: &mut Vec<u8>, schema: &Schema) {
        if schema.optional && !matches!(self, Self::Null) {
            syntax.present(out);
        }
        match (self, &schema.kind) {
            (Self::Null, _) => syntax.null(out),
            (Self::Boolean(value), _) => syntax.boolean(out, *value),
            (Self::Integer(number), _) => syntax.integer(out, *number),
            (Self::Text(text), _) => syntax.text(out, text),
            (Self::Written(bytes), _) => out.extend_from_slice(bytes),
            (Self::List(items), Kind::Array(schema)) => {
                syntax.array(out, items, |out, item| item.write(syntax, out, schema))
            }
            (Self::List(fields), _) => write_struct(syntax, out, schema, fields),
        }
    }
}

/// The names are Debezium's, which need no escapes.
fn write_struct(syntax: impl Syntax, out: &mut Vec<u8>, schema: &Schema, values: &[Datum<'_>]) {
    debug_assert_eq!(schema.fields().len(), values.len());
    for (position, ((name, schema), value)) in schema.fields().iter().zip(values).enumerate() {
        syntax.markup(out, if position == 0 { b"{\"" } else { b",\"" });
        syntax.markup(out, name.as_bytes());
        syntax.markup(out, b"\":");
        value.write(syntax, out, schema);
    }
    syntax.markup(out, b"}");
}

/// A topic whose key is one string.
struct Topic {
    destination: Arc<Destination>,
    key: (Frame, Schema),
    value: (Frame, Schema),
}

impl Topic {
    async fn new(
        side: SideTopic,
        prefix: &str,
        key: Schema,
        value: Schema,
        encoding: &mut Encoding,
    ) -> Result<Self> {
        let (topic, content) = (side.name(prefix), Content::Side(side));
        Ok(Self {
            key: (encoding.frame(&topic, "key", &key).await?, key),
            value: (encoding.frame(&topic, "value", &value).await?, value),
            destination: Arc::new(Destination { topic, content, show_key: encoding.show_key() }),
        })
    }

    fn add<S: Syntax>(&self, syntax: S, key: &str, value: &[Datum<'_>], records: &mut Records) {
        let mut write = |syntax: S, (frame, schema): &(Frame, Schema), fields: &[Datum<'_>]| {
            records.write(|out| frame.around(out, |out| write_struct(syntax, out, schema, fields)))
        };
        let key = write(syntax.for_keys(), &self.key, &[Datum::text(key)]);
        let value = write(syntax, &self.value, value);
        records.add(&self.destination, Some(key), Some(value), None);
    }
}
