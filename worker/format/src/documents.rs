//! The parts of an event that Debezium's MongoDB connector has in place of rows.

use std::sync::LazyLock;

use tailrace_core::{DocumentColumn, Row, Value};

use crate::{
    datum::Datum,
    schema::{Kind, Schema},
    side::Transactions,
    syntax::Syntax,
};

static UPDATE: LazyLock<Schema> = LazyLock::new(|| {
    let name = |part| format!("io.debezium.connector.mongodb.changestream.{part}");
    let truncated = [("field", Kind::String.required()), ("size", Kind::Int32.required())];
    let truncated = Schema::record(name("truncatedarray"), truncated).version(1);
    let fields = [
        ("removedFields", Kind::String.required().array().optional()),
        ("updatedFields", json()),
        ("truncatedArrays", truncated.array().optional()),
    ];
    Schema::record(name("updatedescription"), fields).version(1).optional()
});

fn json() -> Schema {
    Kind::String.named("io.debezium.data.Json").optional()
}

pub(crate) fn envelope_schema(namespace: &str, source: &Schema) -> Schema {
    // Debezium does not name this one after its connector, `mongodb`.
    let source = Schema::record("io.debezium.connector.mongo.Source", source.fields().to_vec());
    let fields = [
        ("before", json()),
        ("after", json()),
        ("updateDescription", UPDATE.clone()),
        ("source", source.version(1)),
        ("op", Kind::String.optional()),
        ("ts_ms", Kind::Int64.optional()),
        ("transaction", Transactions::block_schema()),
    ];
    Schema::record(format!("{namespace}.Envelope"), fields)
}

fn text(row: Option<Row<'_>>, column: DocumentColumn) -> Option<&str> {
    match row?.get(column as usize) {
        Value::Text(text) => Some(text),
        _ => None,
    }
}

/// Null if there is no row, or its document is unavailable.
pub(crate) fn write_document(syntax: impl Syntax, out: &mut Vec<u8>, row: Option<Row<'_>>) {
    let Some(document) = text(row, DocumentColumn::Document) else { return syntax.null(out) };
    syntax.present(out);
    syntax.text(out, document);
}

/// `after` is the row that an update leaves. One that replaces a document has no description.
pub(crate) fn write_update(syntax: impl Syntax, out: &mut Vec<u8>, after: Option<Row<'_>>) {
    let Some(updated) = text(after, DocumentColumn::UpdatedFields) else { return syntax.null(out) };
    let items = |column| text(after, column).unwrap_or_default().split_terminator('\0');
    let removed = items(DocumentColumn::RemovedFields).map(Datum::text);
    let (paths, sizes) =
        (items(DocumentColumn::TruncatedArrays), items(DocumentColumn::TruncatedArrays).skip(1));
    let truncated = paths.zip(sizes).step_by(2).map(|(path, size)| {
        let size = size.parse().expect("a source writes a length as a number");
        Datum::List(vec![Datum::text(path), Datum::Integer(size)])
    });
    let fields = vec![list(removed.collect()), Datum::text(updated), list(truncated.collect())];
    Datum::List(fields).write(syntax, out, &UPDATE);
}

fn list(items: Vec<Datum<'_>>) -> Datum<'_> {
    if items.is_empty() { Datum::Null } else { Datum::List(items) }
}
