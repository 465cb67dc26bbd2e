//! A target's rows, as the values of the source that they would have been written from.

use std::{str, sync::Arc};

use tailrace_core::{Batch, Column, ColumnType, RowId, TableSchema, Value};
use tailrace_mysql_client::{Cells, Exchange};
use tailrace_mysql_family::{
    SqlType, parse_date, parse_datetime, parse_time, quote_identifier, quote_table,
    without_zero_fill,
};

use super::notation::DAY;
use crate::{
    SqlSettings,
    connection::{Kind, Server},
    schema::{Target, TargetColumn, accepts},
};

pub(crate) struct Readback {
    pub(crate) query: String,
    /// The source's, without the columns that the target lacks.
    pub(crate) schema: Arc<TableSchema>,
    pub(crate) notes: Vec<String>,
    /// For each column, whether it is compared.
    is_compared: Vec<bool>,
    big_endian_bits: bool,
}

impl Readback {
    /// Fails with a sentence if rows cannot be told apart.
    pub(crate) fn new(
        source: &TableSchema,
        target: &Target,
        settings: &SqlSettings,
        server: &Server,
    ) -> Result<Self, String> {
        let (mut columns, mut selected, mut is_compared) = (Vec::new(), Vec::new(), Vec::new());
        let (mut key, mut notes) = (source.key.clone(), Vec::new());
        for (index, column) in source.columns.iter().enumerate() {
            let held = target.column(&column.name);
            let expression = held.and_then(|held| select(column, held, settings, server));
            if let Some(part) = source.key.iter().position(|part| *part == index) {
                if expression.is_none() {
                    return Err(format!(
                        "{} does not hold the key's column {:?} as the source gives it.",
                        target.name, column.name
                    ));
                }
                key[part] = columns.len();
            }
            if held.is_none() {
                continue;
            }
            if expression.is_none() {
                notes.push(format!(
                    "The column {:?} is not compared, since the sink computes or converts it.",
                    column.name
                ));
            }
            columns.push(column.clone());
            is_compared.push(expression.is_some());
            selected.extend(expression);
        }
        Ok(Self {
            query: format!("SELECT {} FROM {}", selected.join(", "), quote_table(&target.name)),
            schema: Arc::new(TableSchema { columns, key, ..source.clone() }),
            notes,
            is_compared,
            big_endian_bits: settings.big_endian_bits,
        })
    }

    pub(crate) fn push(&self, mut cells: Cells<'_>, batch: &mut Batch) -> Exchange<RowId> {
        for (column, is_compared) in self.schema.columns.iter().zip(&self.is_compared) {
            if !is_compared {
                batch.push(Value::Unavailable);
                continue;
            }
            let mut bits = [0; 8];
            batch.push(match cells.take()? {
                None => Value::Null,
                // What no value of the source could have become stays as it is, and so differs.
                Some(cell) => {
                    self.value(column.kind, cell, &mut bits).unwrap_or(Value::Bytes(cell))
                }
            });
        }
        Ok(batch.end_row())
    }

    fn value<'a>(
        &self,
        kind: ColumnType,
        cell: &'a [u8],
        bits: &'a mut [u8; 8],
    ) -> Option<Value<'a>> {
        let text = || str::from_utf8(cell).ok();
        Some(match kind {
            ColumnType::Boolean => {
                Value::Bool(u8::try_from(whole(text()?)?).ok()?.try_into().ok()?)
            }
            ColumnType::Integer { .. } | ColumnType::Year => {
                let number = whole(text()?)?;
                number.try_into().map(Value::Int).or(number.try_into().map(Value::UInt)).ok()?
            }
            ColumnType::Float | ColumnType::Double => Value::Double(text()?.parse().ok()?),
            ColumnType::Decimal { .. } => Value::Text(without_zero_fill(text()?)),
            ColumnType::Date => Value::Int(moment(cell).filter(|micros| micros % DAY == 0)? / DAY),
            ColumnType::DateTime { .. } => Value::Int(moment(cell)?),
            ColumnType::Timestamp { .. } if cell.starts_with(b"0000-00-00") => Value::Int(0),
            ColumnType::Timestamp { .. } => Value::Int(moment(cell)?),
            ColumnType::Time { .. } => Value::Int(parse_time(cell).ok()?),
            ColumnType::Text | ColumnType::Enum | ColumnType::Set | ColumnType::Json => {
                Value::Text(text()?)
            }
            ColumnType::Bits { bits: width } => {
                *bits = u64::try_from(whole(text()?)?).ok()?.to_le_bytes();
                let (used, rest) = bits.split_at_mut_checked(usize::from(width).div_ceil(8))?;
                if self.big_endian_bits {
                    used.reverse();
                }
                rest.iter().all(|byte| *byte == 0).then_some(Value::Bytes(used))?
            }
            ColumnType::Bytes | ColumnType::Geometry { .. } | ColumnType::Vector => {
                Value::Bytes(cell)
            }
        })
    }
}

/// What to select for a column, unless the target does not keep what it is given.
fn select(
    source: &Column,
    held: &TargetColumn,
    settings: &SqlSettings,
    server: &Server,
) -> Option<String> {
    let is_computed = held.is_generated || held.is_assigned(settings);
    let kind = held.kind.as_ref().filter(|kind| !is_computed && accepts(kind, source.kind))?;
    let name = quote_identifier(&held.name);
    match kind {
        SqlType::Bit { .. } => Some(format!("{name} + 0")),
        // A FLOAT is printed with six digits.
        SqlType::Float => Some(format!("{name} * 1e0")),
        SqlType::Json => (source.kind == ColumnType::Json).then_some(name),
        SqlType::Set { .. } => (source.kind == ColumnType::Set).then_some(name),
        SqlType::Uuid | SqlType::Inet4 | SqlType::Inet6 => {
            source.declared.type_name?.eq_ignore_ascii_case(&held.printed_type).then_some(name)
        }
        SqlType::Vector if server.kind == Kind::TiDb => None,
        _ => Some(name),
    }
}

/// An integer, which a DECIMAL prints with a fraction.
fn whole(text: &str) -> Option<i128> {
    let (digits, fraction) = text.split_once('.').unwrap_or((text, ""));
    digits.parse().ok().filter(|_| fraction.bytes().all(|digit| digit == b'0'))
}

fn moment(cell: &[u8]) -> Option<i64> {
    parse_datetime(cell).unwrap_or_else(|_| Some(parse_date(cell).ok()?? * DAY))
}
