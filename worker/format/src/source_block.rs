//! The `source` block of an event.

use std::{
    mem,
    time::{SystemTime, UNIX_EPOCH},
};

use tailrace_core::{Column, Error, Origin, OriginField, OriginLayout, Reason, Result, Value};

use crate::{
    mapping::{Mapping, labelled},
    schema::{Kind, Schema},
    syntax::{Syntax, label},
    values::Slot,
};

/// Debezium's values of `snapshot`. Only `true` and `false` are written.
const SNAPSHOT: [&str; 7] = [
    "true",
    "first",
    "first_in_data_collection",
    "last_in_data_collection",
    "last",
    "false",
    "incremental",
];

/// The block's fields, which are the same for all tables.
pub(crate) struct SourceLayout {
    pub(crate) schema: Schema,
    contents: Vec<Content>,
}

enum Content {
    Null,
    Text(String),
    Database,
    Table,
    Gap(Gap),
}

#[derive(Clone, Copy)]
enum Gap {
    /// The commit's time, in units of this many nanoseconds.
    Time(i64),
    IsSnapshot,
    Value(Slot),
    Ordinal,
    End,
}

/// What all of a table's blocks share: each run of bytes, and the gap that follows it.
pub(crate) struct Template(Vec<(Vec<u8>, Gap)>);

/// The block that the changes of one origin to one table share.
#[derive(Default)]
pub(crate) struct SourceBlock {
    bytes: Vec<u8>,
    /// Where each change puts its ordinal.
    ordinal_at: Option<usize>,
}

impl SourceLayout {
    pub(crate) fn new(origin: &OriginLayout, prefix: &str, mapping: Mapping) -> Self {
        let text = |text: &str| Content::Text(text.into());
        let time = |unit| Content::Gap(Gap::Time(unit));
        let snapshot = labelled("io.debezium.data.Enum", &SNAPSHOT).optional();
        let database = if origin.names_database { Content::Database } else { text("") };
        let mut fields = vec![
            ("version", Kind::String.required(), text(env!("CARGO_PKG_VERSION"))),
            ("connector", Kind::String.required(), text(origin.connector)),
            ("name", Kind::String.required(), text(prefix)),
            ("ts_ms", Kind::Int64.required(), time(1_000_000)),
            (
                "snapshot",
                snapshot.with_default(br#""false""#.into()),
                Content::Gap(Gap::IsSnapshot),
            ),
            ("db", Kind::String.required(), database),
            ("sequence", Kind::String.optional(), Content::Null),
            ("ts_us", Kind::Int64.optional(), time(1_000)),
            ("ts_ns", Kind::Int64.optional(), time(1)),
        ];
        for &(name, field) in origin.fields {
            let optional = origin.optional.contains(&name);
            let (schema, content) = match field {
                OriginField::Database => (Kind::String.required(), Content::Database),
                OriginField::Table => (Kind::String.required(), Content::Table),
                OriginField::Ordinal => (Kind::Int32.required(), Content::Gap(Gap::Ordinal)),
                OriginField::Value(kind) => {
                    let (slot, schema) = mapping.column(&Column::new(name, kind, optional));
                    (schema, Content::Gap(Gap::Value(slot)))
                }
            };
            let field = (name, schema.optional_if(optional), content);
            match fields.iter_mut().find(|(usual, ..)| *usual == name) {
                Some(usual) => *usual = field,
                None => fields.push(field),
            }
        }
        let (schemas, contents): (Vec<_>, _) =
            fields.into_iter().map(|(name, schema, content)| ((name, schema), content)).unzip();
        let name = format!("io.debezium.connector.{}.Source", origin.connector);
        Self { schema: Schema::record(name, schemas).version(1), contents }
    }

    pub(crate) fn template(
        &self,
        syntax: impl Syntax,
        database: &str,
        table: Option<&str>,
    ) -> Template {
        let (mut pieces, mut bytes) = (Vec::new(), Vec::new());
        syntax.markup(&mut bytes, b"{");
        let fields = self.schema.fields().iter().zip(&self.contents);
        for (position, ((name, schema), content)) in fields.enumerate() {
            syntax.markup(&mut bytes, &label(position, name));
            let text = match content {
                Content::Null => None,
                Content::Text(text) => Some(text.as_str()),
                Content::Database => Some(database),
                Content::Table => table,
                Content::Gap(gap) => {
                    match gap {
                        // Having a default, its union has null last.
                        Gap::IsSnapshot => syntax.branch(&mut bytes, 0),
                        Gap::Time(_) | Gap::Ordinal if schema.optional => {
                            syntax.present(&mut bytes)
                        }
                        _ => {}
                    }
                    pieces.push((mem::take(&mut bytes), *gap));
                    continue;
                }
            };
            match (text, schema.optional) {
                (None, true) => syntax.null(&mut bytes),
                (Some(text), true) => {
                    syntax.present(&mut bytes);
                    syntax.text(&mut bytes, text);
                }
                (text, false) => syntax.text(&mut bytes, text.unwrap_or_default()),
            }
        }
        syntax.markup(&mut bytes, b"}");
        pieces.push((bytes, Gap::End));
        Template(pieces)
    }
}

impl SourceBlock {
    pub(crate) fn fill(
        &mut self,
        syntax: impl Syntax,
        template: &Template,
        origin: &Origin<'_>,
        is_snapshot: bool,
    ) -> Result<()> {
        let (out, nanos, mut values) =
            (&mut self.bytes, nanoseconds(origin.committed), origin.values.values());
        out.clear();
        for (bytes, gap) in &template.0 {
            out.extend_from_slice(bytes);
            match *gap {
                Gap::Time(unit) => syntax.integer(out, nanos / unit),
                Gap::IsSnapshot => {
                    let word: &[u8] = if is_snapshot { b"true" } else { b"false" };
                    syntax.plain_text(out, word.len(), |out| out.extend_from_slice(word));
                }
                Gap::Value(slot) => slot
                    .write(syntax, out, values.next().unwrap_or(Value::Null))
                    .map_err(|unfit| {
                    Error::new(Reason::NotUnderstood, format!("a field of `source` {unfit}"))
                })?,
                Gap::Ordinal => self.ordinal_at = Some(out.len()),
                Gap::End => {}
            }
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn write(&self, syntax: impl Syntax, out: &mut Vec<u8>, ordinal: u32) {
        match self.ordinal_at.map(|at| self.bytes.split_at(at)) {
            Some((head, tail)) => {
                out.extend_from_slice(head);
                syntax.integer(out, ordinal.into());
                out.extend_from_slice(tail);
            }
            None => out.extend_from_slice(&self.bytes),
        }
    }
}

pub(crate) fn nanoseconds(time: SystemTime) -> i64 {
    i64::try_from(time.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos())
        .unwrap_or(i64::MAX)
}
