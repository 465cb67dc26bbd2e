//! Values that are written by walking a schema, where a table's rows have prepared fields.

use std::{
    borrow::Cow,
    time::{SystemTime, UNIX_EPOCH},
};

use crate::{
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

    pub(crate) fn millis(time: SystemTime) -> Self {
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
pub(crate) fn write_struct(
    syntax: impl Syntax,
    out: &mut Vec<u8>,
    schema: &Schema,
    values: &[Datum<'_>],
) {
    debug_assert_eq!(schema.fields().len(), values.len());
    for (position, ((name, schema), value)) in schema.fields().iter().zip(values).enumerate() {
        syntax.markup(out, if position == 0 { b"{\"" } else { b",\"" });
        syntax.markup(out, name.as_bytes());
        syntax.markup(out, b"\":");
        value.write(syntax, out, schema);
    }
    syntax.markup(out, b"}");
}
