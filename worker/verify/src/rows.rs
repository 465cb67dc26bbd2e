//! The images of rows, for a sink that holds values and not records.

use std::io::Write;

use jiff::Timestamp;
use tailrace_core::{ColumnType, Operation, Result, Row, TableSchema, Value};

use crate::{
    image::Draft,
    journal::Effect,
    json::{write_canonical, write_label, write_list, write_number, write_string},
};

const DAY: i64 = 86_400_000_000;

#[derive(Default)]
pub(crate) struct RowReader {
    draft: Draft,
    value: Vec<u8>,
}

impl RowReader {
    /// Shows `apply` what a change does to each key.
    pub(crate) fn read(
        &mut self,
        table: &TableSchema,
        operation: Operation<Row<'_>>,
        mut apply: impl FnMut(Effect, &mut Draft) -> Result<()>,
    ) -> Result<()> {
        let (removed, put) = match operation {
            Operation::Read(row) | Operation::Create(row) => (None, Some(row)),
            Operation::Update { before, after } => {
                let is_moved = table.key.iter().any(|part| before.get(*part) != after.get(*part));
                (is_moved.then_some(before), Some(after))
            }
            Operation::Delete(row) => (Some(row), None),
            Operation::Truncate => return apply(Effect::Empty, &mut self.draft),
        };
        if let Some(row) = removed {
            self.begin(table, row);
            apply(Effect::Remove, &mut self.draft)?;
        }
        let Some(row) = put else { return Ok(()) };
        self.begin(table, row);
        for (column, value) in table.columns.iter().zip(row.values()) {
            self.value.clear();
            write_comparable(column.kind, value, &mut self.value);
            self.draft.push(&column.name, (value != Value::Unavailable).then_some(&self.value));
        }
        apply(Effect::Put, &mut self.draft)
    }

    fn begin(&mut self, table: &TableSchema, row: Row<'_>) {
        self.draft.clear();
        write_list(b"{}", &table.key, &mut self.draft.key, |part, out| {
            write_label(&table.columns[*part].name, out);
            write_json(table.columns[*part].kind, row.get(*part), out);
        });
    }
}

/// Equal values give equal bytes. A first byte tells the kinds apart, and JSON's null from SQL's.
fn write_comparable(kind: ColumnType, value: Value<'_>, out: &mut Vec<u8>) {
    let mut tagged = |tag: u8, bytes: &[u8]| {
        out.push(tag);
        out.extend_from_slice(bytes);
    };
    match (kind, value) {
        (ColumnType::Text, Value::Text(text)) => tagged(b's', text.as_bytes()),
        (_, Value::Bytes(bytes)) => tagged(b'x', bytes),
        (_, Value::Int(number)) => tagged(b'i', &i128::from(number).to_le_bytes()),
        (_, Value::UInt(number)) => tagged(b'i', &i128::from(number).to_le_bytes()),
        (ColumnType::Json, Value::Text(json)) => {
            out.push(b'j');
            write_canonical(json, out);
        }
        _ => write_json(kind, value, out),
    }
}

/// Spells a value so that a person can look it up in SQL.
fn write_json(kind: ColumnType, value: Value<'_>, out: &mut Vec<u8>) {
    match (kind, value) {
        (_, Value::Null | Value::Unavailable) => out.extend(b"null"),
        (_, Value::Bool(value)) => _ = write!(out, "{value}"),
        (ColumnType::Date, Value::Int(days)) => write_moment(days.saturating_mul(DAY), "%F", out),
        (ColumnType::DateTime { .. } | ColumnType::Timestamp { .. }, Value::Int(micros)) => {
            write_moment(micros, "%F %T%.f", out);
        }
        (_, Value::Int(number)) => out.extend(itoa::Buffer::new().format(number).bytes()),
        (_, Value::UInt(number)) => out.extend(itoa::Buffer::new().format(number).bytes()),
        (_, Value::Float(number)) => write_json(kind, Value::Double(number.into()), out),
        (_, Value::Double(number)) => write_decimal(&format!("{number:e}"), out),
        (ColumnType::Decimal { .. }, Value::Text(digits)) => write_decimal(digits, out),
        (ColumnType::Set, Value::Text(labels)) => {
            // A server lists them in the order of its own column's definition.
            let mut labels = Vec::from_iter(labels.split(','));
            labels.sort_unstable();
            write_string(&labels.join(","), out);
        }
        (_, Value::Text(text)) => write_string(text, out),
        (_, Value::Bytes(bytes)) => {
            out.extend(b"\"0x");
            bytes.iter().for_each(|byte| _ = write!(out, "{byte:02x}"));
            out.push(b'"');
        }
    }
}

fn write_decimal(number: &str, out: &mut Vec<u8>) {
    write_number(number, out).unwrap_or_else(|| write_string(number, out));
}

fn write_moment(micros: i64, format: &str, out: &mut Vec<u8>) {
    _ = match Timestamp::from_microsecond(micros) {
        Ok(moment) => write!(out, "\"{}\"", moment.strftime(format)),
        Err(_) => write!(out, "{micros}"),
    };
}
