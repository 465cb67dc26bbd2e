//! A column, as `SHOW CREATE TABLE` would describe it.

use tailrace_mysql_family::{Charset, ColumnDefinition, SqlType};

use super::{
    default::{self, Omitted},
    stored::{self, FieldType, Flag},
};
use crate::Malformed;

/// MySQL's numbers for its types, and TiDB's for a vector.
pub(super) mod code {
    pub const TINYINT: u8 = 1;
    pub const SMALLINT: u8 = 2;
    pub const INT: u8 = 3;
    pub const FLOAT: u8 = 4;
    pub const DOUBLE: u8 = 5;
    pub const TIMESTAMP: u8 = 7;
    pub const BIGINT: u8 = 8;
    pub const MEDIUMINT: u8 = 9;
    pub const DATE: u8 = 10;
    pub const TIME: u8 = 11;
    pub const DATETIME: u8 = 12;
    pub const YEAR: u8 = 13;
    pub const VARCHAR: u8 = 15;
    pub const BIT: u8 = 16;
    pub const VECTOR: u8 = 225;
    pub const JSON: u8 = 245;
    pub const DECIMAL: u8 = 246;
    pub const ENUM: u8 = 247;
    pub const SET: u8 = 248;
    pub const TINY_BLOB: u8 = 249;
    pub const MEDIUM_BLOB: u8 = 250;
    pub const LONG_BLOB: u8 = 251;
    pub const BLOB: u8 = 252;
    pub const VAR_STRING: u8 = 253;
    pub const CHAR: u8 = 254;
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    /// What rows know it by. No two columns of a table ever share one.
    pub(crate) id: i64,
    pub(crate) definition: ColumnDefinition,
    pub(crate) omitted: Omitted,
}

impl Column {
    pub(super) fn of(column: &stored::Column, table: &stored::Table) -> Result<Self, Malformed> {
        let (name, field) = (&column.name.written, &column.field);
        let charset = [&field.charset, &table.charset].into_iter().find(|name| !name.is_empty());
        let charset = charset.map_or("utf8mb4", String::as_str);
        let kind = sql_type(field, charset).ok_or_else(|| {
            let FieldType { tp, flen, decimal, .. } = field;
            let found = format!("{tp} ({flen}, {decimal}) in the character set {charset:?}");
            Malformed::column(name, format_args!("has a type that is not known: number {found}"))
        })?;
        let nullable = !field.has(Flag::NotNull) && !field.has(Flag::AutoIncrement);
        Ok(Self {
            id: column.id,
            omitted: Omitted::of(column, &kind, nullable),
            definition: ColumnDefinition {
                name: name.clone(),
                default: default::declared(column, &kind, nullable),
                kind,
                nullable,
                internal: false,
            },
        })
    }
}

fn sql_type(field: &FieldType, charset: &str) -> Option<SqlType> {
    let within = |number: i64, unspecified: u8, least: u8, most: u8| {
        let number = if number == -1 { unspecified } else { number.try_into().ok()? };
        (least..=most).contains(&number).then_some(number)
    };
    let integer = |bytes| SqlType::Integer {
        bytes,
        unsigned: field.has(Flag::Unsigned),
        flag: bytes == 1 && field.flen == 1,
    };
    let digits = || within(field.decimal, 0, 0, 6);
    Some(match field.tp {
        code::TINYINT => integer(1),
        code::SMALLINT => integer(2),
        code::MEDIUMINT => integer(3),
        code::INT => integer(4),
        code::BIGINT => integer(8),
        code::FLOAT => SqlType::Float,
        code::DOUBLE => SqlType::Double,
        code::DECIMAL => {
            let precision = match within(field.flen, 0, 0, 65)? {
                0 => 10,
                declared => declared,
            };
            SqlType::Decimal { precision, scale: within(field.decimal, 0, 0, precision)? }
        }
        code::BIT => SqlType::Bit { bits: within(field.flen, 1, 1, 64)? },
        code::YEAR => SqlType::Year,
        code::DATE => SqlType::Date,
        code::TIME => SqlType::Time { digits: digits()? },
        code::DATETIME => SqlType::DateTime { digits: digits()? },
        code::TIMESTAMP => SqlType::Timestamp { digits: digits()? },
        code::JSON => SqlType::Json,
        code::VECTOR => SqlType::Vector,
        _ if charset.eq_ignore_ascii_case("binary") => string_type(field, None)?,
        _ => string_type(field, Some(Charset::named(charset)?))?,
    })
}

fn string_type(field: &FieldType, charset: Option<Charset>) -> Option<SqlType> {
    let length = if field.flen == -1 { Some(1) } else { u32::try_from(field.flen).ok() };
    let large = |length_bytes| match charset {
        Some(charset) => SqlType::Text { length_bytes, charset },
        None => SqlType::Blob { length_bytes },
    };
    let labels = || field.elems.clone();
    Some(match (field.tp, charset) {
        (code::CHAR, Some(charset)) => SqlType::Char { length: length?, charset },
        (code::CHAR, None) => SqlType::Binary { length: length? },
        (code::VARCHAR | code::VAR_STRING, Some(charset)) => {
            SqlType::VarChar { length: length?, charset }
        }
        (code::VARCHAR | code::VAR_STRING, None) => SqlType::VarBinary { length: length? },
        (code::TINY_BLOB, _) => large(1),
        (code::BLOB, _) => large(2),
        (code::MEDIUM_BLOB, _) => large(3),
        (code::LONG_BLOB, _) => large(4),
        (code::ENUM, _) => SqlType::Enum { labels: labels(), charset },
        (code::SET, _) => SqlType::Set { labels: labels(), charset },
        _ => return None,
    })
}
