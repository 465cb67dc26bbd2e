//! Statements that create, alter or drop tables.

use std::time::SystemTime;

use tailrace_core::{
    Column, ColumnType, Origin, Records, Result, SchemaChange, SideTopic, TableChange, TableName,
    TableSchema, Value,
};

use super::Topic;
use crate::{
    Encoding, Settings,
    datum::Datum,
    schema::{Kind, Schema},
    source_block::{SourceBlock, SourceLayout},
    syntax::Syntax,
};

pub(crate) struct SchemaChanges(Topic);

impl SchemaChanges {
    pub(crate) async fn new(
        settings: &Settings,
        source: &SourceLayout,
        encoding: &mut Encoding,
    ) -> Result<Self> {
        let connector = settings.origin.connector;
        let name = |part| format!("io.debezium.connector.{connector}.SchemaChange{part}");
        let fields = [
            ("source", source.schema.clone()),
            ("ts_ms", Kind::Int64.required()),
            ("databaseName", Kind::String.optional()),
            ("schemaName", Kind::String.optional()),
            ("ddl", Kind::String.optional()),
            ("tableChanges", table_change_schema().array()),
        ];
        let key =
            Schema::record(name("Key"), [("databaseName", Kind::String.required())]).version(1);
        let value = Schema::record(name("Value"), fields).version(1);
        let prefix = settings.topics.prefix();
        Topic::new(SideTopic::SchemaChanges, prefix, key, value, encoding).await.map(Self)
    }

    pub(crate) fn write(
        &self,
        syntax: impl Syntax,
        layout: &SourceLayout,
        origin: &Origin<'_>,
        change: &SchemaChange,
        records: &mut Records,
    ) -> Result<()> {
        let names: Vec<_> = change.tables.iter().map(|table| &*parts(table).1.table).collect();
        let names = (!names.is_empty()).then(|| names.join(","));
        let template = layout.template(syntax, &change.database, names.as_deref());
        let (mut block, mut source) = (SourceBlock::default(), Vec::new());
        block.fill(syntax, &template, origin, false)?;
        block.write(syntax, &mut source, origin.ordinal);
        let value = [
            Datum::Written(&source),
            Datum::millis(SystemTime::now()),
            Datum::text(&change.database),
            Datum::Null,
            change.statement.as_ref().map_or(Datum::Null, Datum::text),
            Datum::List(change.tables.iter().map(table_change).collect()),
        ];
        self.0.add(syntax, &change.database, &value, records);
        Ok(())
    }
}

fn table_change_schema() -> Schema {
    let strings = || Kind::String.required().array().optional();
    let column = [
        ("name", Kind::String.required()),
        ("jdbcType", Kind::Int32.required()),
        ("nativeType", Kind::Int32.optional()),
        ("typeName", Kind::String.required()),
        ("typeExpression", Kind::String.optional()),
        ("charsetName", Kind::String.optional()),
        ("length", Kind::Int32.optional()),
        ("scale", Kind::Int32.optional()),
        ("position", Kind::Int32.required()),
        ("optional", Kind::Boolean.optional()),
        ("autoIncremented", Kind::Boolean.optional()),
        ("generated", Kind::Boolean.optional()),
        ("comment", Kind::String.optional()),
        ("defaultValueExpression", Kind::String.optional()),
        ("enumValues", strings()),
    ];
    let table = [
        ("defaultCharsetName", Kind::String.optional()),
        ("primaryKeyColumnNames", strings()),
        (
            "columns",
            Schema::record("io.debezium.connector.schema.Column", column).version(1).array(),
        ),
        ("comment", Kind::String.optional()),
    ];
    let table = Schema::record("io.debezium.connector.schema.Table", table).version(1);
    let change = [
        ("type", Kind::String.required()),
        ("id", Kind::String.required()),
        ("table", table.optional()),
    ];
    Schema::record("io.debezium.connector.schema.Change", change).version(1)
}

fn parts(change: &TableChange) -> (&'static str, &TableName, Option<&TableSchema>) {
    match change {
        TableChange::Created(table) => ("CREATE", &table.name, Some(table)),
        TableChange::Altered(table) => ("ALTER", &table.name, Some(table)),
        TableChange::Dropped(name) => ("DROP", name, None),
    }
}

fn table_change(change: &TableChange) -> Datum<'_> {
    let (kind, name, definition) = parts(change);
    let id = [&name.database, &name.table].map(|part| format!("\"{}\"", part.replace('"', "\"\"")));
    let known = definition.filter(|table| !table.columns.is_empty());
    let definition = known.map_or(Datum::Null, |table| {
        let key = table.key.iter().map(|index| Datum::text(&table.columns[*index].name));
        let columns = table.columns.iter().zip(1..).map(|(each, position)| column(each, position));
        let (key, columns) = (Datum::List(key.collect()), Datum::List(columns.collect()));
        Datum::List(vec![Datum::Null, key, columns, Datum::Null])
    });
    Datum::List(vec![Datum::text(kind), Datum::text(id.join(".")), definition])
}

fn column(column: &Column, position: i64) -> Datum<'_> {
    let (declared, (jdbc_type, usual_name)) = (&column.declared, jdbc_type(column));
    let type_name = declared.type_name.unwrap_or(usual_name);
    let (length, scale) = match column.kind {
        ColumnType::Decimal { precision, scale } => (Some(precision.into()), Some(scale.into())),
        ColumnType::Time { digits }
        | ColumnType::DateTime { digits }
        | ColumnType::Timestamp { digits } => ((digits > 0).then_some(digits.into()), None),
        ColumnType::Bits { bits } => (Some(bits.into()), None),
        _ => (declared.length.and_then(|length| i32::try_from(length).ok()), None),
    };
    let number = |number: Option<i32>| number.map_or(Datum::Null, |n| Datum::Integer(n.into()));
    let quoted = |label: &String| Datum::text(format!("'{}'", label.replace('\'', "''")));
    Datum::List(vec![
        Datum::text(&column.name),
        Datum::Integer(jdbc_type),
        Datum::Null,
        Datum::text(type_name),
        Datum::text(type_name),
        declared.charset.map_or(Datum::Null, Datum::text),
        number(length),
        number(scale),
        Datum::Integer(position),
        Datum::Boolean(column.nullable),
        Datum::Null,
        Datum::Null,
        Datum::Null,
        default_expression(column),
        match &*declared.labels {
            [] => Datum::Null,
            labels => Datum::List(labels.iter().map(quoted).collect()),
        },
    ])
}

/// Only for text and numbers. Other defaults are not kept as they were written.
fn default_expression(column: &Column) -> Datum<'_> {
    match (column.kind, column.declared.default.as_ref().map(|default| default.get())) {
        (_, Some(Value::Text(text))) => Datum::text(text),
        (ColumnType::Integer { .. } | ColumnType::Year, Some(Value::Int(number))) => {
            Datum::text(number.to_string())
        }
        (_, Some(Value::UInt(number))) => Datum::text(number.to_string()),
        (_, Some(Value::Float(number))) => Datum::text(number.to_string()),
        (_, Some(Value::Double(number))) => Datum::text(number.to_string()),
        _ => Datum::Null,
    }
}

/// The number in `java.sql.Types`, and a name for a column whose source gives none.
fn jdbc_type(column: &Column) -> (i64, &'static str) {
    let name = column.declared.type_name.unwrap_or_default();
    match column.kind {
        ColumnType::Boolean | ColumnType::Bits { .. } => (-7, "BIT"),
        ColumnType::Integer { bits: ..=8, .. } => (-6, "TINYINT"),
        ColumnType::Integer { bits: ..=16, .. } => (5, "SMALLINT"),
        ColumnType::Integer { bits: ..=32, .. } => (4, "INT"),
        ColumnType::Integer { .. } => (-5, "BIGINT"),
        ColumnType::Float => (6, "FLOAT"),
        ColumnType::Double => (8, "DOUBLE"),
        ColumnType::Decimal { .. } => (3, "DECIMAL"),
        ColumnType::Date => (91, "DATE"),
        ColumnType::Time { .. } => (92, "TIME"),
        ColumnType::DateTime { .. } => (93, "DATETIME"),
        ColumnType::Timestamp { .. } => (2014, "TIMESTAMP"),
        ColumnType::Year => (4, "YEAR"),
        ColumnType::Text if name == "CHAR" => (1, "CHAR"),
        ColumnType::Text => (12, "VARCHAR"),
        ColumnType::Enum => (1, "ENUM"),
        ColumnType::Set => (1, "SET"),
        ColumnType::Bytes if name == "BINARY" => (-2, "BINARY"),
        ColumnType::Bytes if name.ends_with("BLOB") => (2004, "BLOB"),
        ColumnType::Bytes => (-3, "VARBINARY"),
        ColumnType::Json => (1111, "JSON"),
        ColumnType::Geometry { point: true } => (1111, "POINT"),
        ColumnType::Geometry { point: false } => (1111, "GEOMETRY"),
        ColumnType::Vector => (1111, "VECTOR"),
    }
}
