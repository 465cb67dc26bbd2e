//! One column: its type, and how to read its cells, which VStream sends as MySQL's text.

use tailrace_core::{Batch, Column, ColumnType};
use tailrace_mysql_family::{
    Blemish, Charset, JsonNormalizer, Unreadable, declared_as, push_printed,
};

use crate::proto::{Field, FieldType};

const NOT_NULL_FLAG: u32 = 1;
const PRIMARY_KEY_FLAG: u32 = 2;
const BINARY_COLLATION: u32 = 63;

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
                declared: declared_as(&field.declared_type),
                ..Column::new(&field.name, kind, field.flags & NOT_NULL_FLAG == 0)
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
        push_printed(batch, cell, &self.column, self.charset, json)
    }
}

/// Whether `described` are those `columns`, but for any that were added at the end. It compares
/// what a tablet remembers of a column, which looks the rest up anew for each description.
pub(crate) fn begins_with(columns: &[Field], described: &[Field]) -> bool {
    let shape = |field: &Field| {
        // The length of text depends on the connection that asks.
        let bits = (field.r#type() == FieldType::Bit).then_some(field.length);
        (field.r#type, field.decimals, bits, field.flags & (NOT_NULL_FLAG | PRIMARY_KEY_FLAG))
    };
    let is_same =
        |(one, other): (&Field, &Field)| one.name == other.name && shape(one) == shape(other);
    columns.len() >= described.len() && columns.iter().zip(described).all(is_same)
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
        FieldType::Time => ColumnType::Time { digits },
        FieldType::Datetime => ColumnType::DateTime { digits },
        FieldType::Timestamp => ColumnType::Timestamp { digits },
        FieldType::Bit if field.length == 1 => ColumnType::Boolean,
        FieldType::Bit => ColumnType::Bits { bits: field.length.try_into().ok()? },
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
