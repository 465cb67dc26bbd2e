//! One column: its type, and how to read its cells, which VStream sends as MySQL's text.

use std::str::{self, FromStr};

use tailrace_core::{Batch, Column, ColumnType, Value};
use tailrace_mysql_family::{
    Charset, Fidelity, JsonNormalizer, parse_date, parse_datetime, parse_time,
};

use crate::proto::{Field, FieldType};

const NOT_NULL_FLAG: u32 = 1;
const PRIMARY_KEY_FLAG: u32 = 2;
const BINARY_COLLATION: u32 = 63;

/// A cell that was delivered, though not as it is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Blemish {
    NoSuchDate,
    NoSuchCharacter,
}

/// A cell that is not of its column's type.
#[derive(Debug, PartialEq)]
pub(crate) struct Unreadable;

#[derive(Debug)]
pub(crate) struct ColumnReader {
    pub(crate) column: Column,
    pub(crate) in_key: bool,
    /// A BLOB or a TEXT, which `binlog_row_image=NOBLOB` leaves out.
    pub(crate) is_blob: bool,
    /// `None` for text whose character set Vitess does not know, and which has to be looked up.
    pub(crate) charset: Option<Charset>,
}

impl ColumnReader {
    /// `None` for a type that is not known. The log's ENUM and SET labels are UTF-8, and a copy's
    /// are in the column's character set.
    pub(crate) fn new(field: &Field, from_copy: bool) -> Option<Self> {
        let wire_type = FieldType::try_from(field.r#type).ok()?;
        let kind = column_type(field, wire_type)?;
        let charset = match kind {
            ColumnType::Text => Charset::of_collation(field.collation),
            ColumnType::Enum | ColumnType::Set
                if from_copy && field.collation != BINARY_COLLATION =>
            {
                Charset::of_collation(field.collation)
            }
            _ => Some(Charset::UTF8),
        };
        Some(Self {
            column: Column {
                name: field.name.clone(),
                kind,
                nullable: field.flags & NOT_NULL_FLAG == 0,
            },
            in_key: field.flags & PRIMARY_KEY_FLAG != 0,
            is_blob: matches!(wire_type, FieldType::Blob | FieldType::Text),
            charset,
        })
    }

    pub(crate) fn read(
        &self,
        cell: &[u8],
        batch: &mut Batch,
        json: &mut JsonNormalizer,
    ) -> Result<Option<Blemish>, Unreadable> {
        let date = |date: Result<Option<i64>, _>, batch: &mut Batch| {
            let date = date.map_err(|_| Unreadable)?;
            // As Debezium does: a column that cannot be null gets the epoch.
            batch.push(
                date.or((!self.column.nullable).then_some(0)).map_or(Value::Null, Value::Int),
            );
            Ok(date.is_none().then_some(Blemish::NoSuchDate))
        };
        let value = match self.column.kind {
            ColumnType::Boolean => Value::Bool(cell.iter().any(|byte| *byte != 0)),
            ColumnType::Integer { unsigned: false, .. } | ColumnType::Year => {
                Value::Int(number(cell)?)
            }
            ColumnType::Integer { unsigned: true, .. } => Value::UInt(number(cell)?),
            ColumnType::Float => Value::Float(number::<f32>(cell)?.clamp(f32::MIN, f32::MAX)),
            ColumnType::Double => Value::Double(number(cell)?),
            ColumnType::Decimal { .. } => Value::Text(without_zero_fill(text(cell)?)),
            ColumnType::Time => Value::Int(parse_time(cell).map_err(|_| Unreadable)?),
            ColumnType::Date => return date(parse_date(cell), batch),
            ColumnType::DateTime { .. } | ColumnType::Timestamp { .. } => {
                return date(parse_datetime(cell), batch);
            }
            ColumnType::Bytes | ColumnType::Geometry { .. } | ColumnType::Vector => {
                Value::Bytes(cell)
            }
            ColumnType::Json => {
                let document = text(cell)?;
                return batch
                    .push_text_with(|out| json.normalize(document, out))
                    .map(|()| None)
                    .map_err(|_| Unreadable);
            }
            ColumnType::Text | ColumnType::Enum | ColumnType::Set => {
                let mut fidelity = Fidelity::Exact;
                batch.push_text_with(|out| {
                    fidelity = self.charset.ok_or(Unreadable)?.decode(cell, out);
                    Ok(())
                })?;
                return Ok(matches!(fidelity, Fidelity::Lossy).then_some(Blemish::NoSuchCharacter));
            }
        };
        batch.push(value);
        Ok(None)
    }
}

fn column_type(field: &Field, wire_type: FieldType) -> Option<ColumnType> {
    let integer = |bits, unsigned| ColumnType::Integer { bits, unsigned };
    let declared = field.declared_type.as_str();
    let digits = field.decimals.min(6) as u8;
    Some(match wire_type {
        FieldType::Null => return None,
        FieldType::Int8 => integer(8, false),
        FieldType::Int16 => integer(16, false),
        FieldType::Int24 => integer(24, false),
        FieldType::Int32 => integer(32, false),
        FieldType::Int64 => integer(64, false),
        FieldType::Uint8 => integer(8, true),
        FieldType::Uint16 => integer(16, true),
        FieldType::Uint24 => integer(24, true),
        FieldType::Uint32 => integer(32, true),
        FieldType::Uint64 => integer(64, true),
        FieldType::Float32 => ColumnType::Float,
        FieldType::Float64 => ColumnType::Double,
        FieldType::Decimal => {
            let precision = declared
                .strip_prefix("decimal(")
                .and_then(|rest| rest.split(',').next()?.parse().ok());
            ColumnType::Decimal {
                precision: precision.unwrap_or(65),
                scale: field.decimals.try_into().ok()?,
            }
        }
        FieldType::Year => ColumnType::Year,
        FieldType::Date => ColumnType::Date,
        FieldType::Time => ColumnType::Time,
        FieldType::Datetime => ColumnType::DateTime { digits },
        FieldType::Timestamp => ColumnType::Timestamp { digits },
        FieldType::Bit if field.length == 1 => ColumnType::Boolean,
        FieldType::Bit => ColumnType::Bytes,
        FieldType::Json => ColumnType::Json,
        FieldType::Geometry => ColumnType::Geometry { point: declared == "point" },
        FieldType::Vector => ColumnType::Vector,
        FieldType::Enum => ColumnType::Enum,
        FieldType::Set => ColumnType::Set,
        // Anything with a `_bin` collation is typed as binary; only the collation tells.
        _ if declared.starts_with("enum(") => ColumnType::Enum,
        _ if declared.starts_with("set(") => ColumnType::Set,
        FieldType::Blob | FieldType::Varbinary | FieldType::Binary
            if field.collation == BINARY_COLLATION =>
        {
            ColumnType::Bytes
        }
        FieldType::Blob | FieldType::Varbinary | FieldType::Binary => ColumnType::Text,
        FieldType::Text | FieldType::Varchar | FieldType::Char => ColumnType::Text,
    })
}

fn text(cell: &[u8]) -> Result<&str, Unreadable> {
    str::from_utf8(cell).map_err(|_| Unreadable)
}

pub(crate) fn number<N: FromStr>(cell: &[u8]) -> Result<N, Unreadable> {
    text(cell)?.parse().map_err(|_| Unreadable)
}

/// A copy pads a ZEROFILL column, and the log does not.
pub(crate) fn without_zero_fill(decimal: &str) -> &str {
    let zeros = decimal
        .as_bytes()
        .windows(2)
        .take_while(|pair| pair[0] == b'0' && pair[1].is_ascii_digit())
        .count();
    &decimal[zeros..]
}
