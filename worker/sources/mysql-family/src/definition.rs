//! What it takes to read a table's rows, from a query or from the binary log.

use serde::{Deserialize, Serialize};
use tailrace_core::{Column, ColumnType, Declared, OwnedValue, TableName, TableSchema};

use crate::Charset;

/// One version of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableDefinition {
    /// Every column that a row has in the binary log, in that order.
    pub columns: Vec<ColumnDefinition>,
    /// Indexes into `columns`, in key order: the primary key, or else the first unique key of
    /// whole columns that cannot be null. Empty if there is neither.
    pub key: Vec<usize>,
}

/// A column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ColumnDefinition {
    /// Its name.
    pub name: String,
    /// Its type.
    pub kind: SqlType,
    /// Whether it admits NULL.
    pub nullable: bool,
    /// The server keeps it for itself: it is in the log, no query can name it, and it is not
    /// delivered. An `INVISIBLE` column is not internal.
    pub internal: bool,
    /// Its default, if that is known and is a constant other than NULL.
    pub default: Option<OwnedValue>,
}

/// A column's type, as far as it decides how a value is stored or delivered. Checkpoints hold
/// these. A `length` is in characters for text, and in bytes otherwise.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs, reason = "they are SQL's own words")]
pub enum SqlType {
    /// `flag` marks `TINYINT(1)`, which is also what `BOOLEAN` means.
    Integer {
        bytes: u8,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        unsigned: bool,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        flag: bool,
    },
    Float,
    Double,
    Decimal {
        precision: u8,
        scale: u8,
    },
    Bit {
        bits: u8,
    },
    Year,
    Date,
    Time {
        digits: u8,
    },
    DateTime {
        digits: u8,
    },
    Timestamp {
        digits: u8,
    },
    Char {
        length: u32,
        charset: Charset,
    },
    VarChar {
        length: u32,
        charset: Charset,
    },
    /// From `TINYTEXT`, with one byte for a value's length, to `LONGTEXT`, with four.
    Text {
        length_bytes: u8,
        charset: Charset,
    },
    Binary {
        length: u32,
    },
    VarBinary {
        length: u32,
    },
    /// From `TINYBLOB` to `LONGBLOB`.
    Blob {
        length_bytes: u8,
    },
    /// The labels are text whatever the `charset`, which is absent for `binary`.
    Enum {
        labels: Vec<String>,
        charset: Option<Charset>,
    },
    Set {
        labels: Vec<String>,
        charset: Option<Charset>,
    },
    /// MySQL's. MariaDB's `JSON` is a `LONGTEXT`.
    Json,
    Geometry {
        point: bool,
    },
    Vector,
    /// MariaDB's. These three are delivered as the text that a query gives.
    Uuid,
    Inet4,
    Inet6,
}

impl SqlType {
    /// How its values are delivered.
    fn delivered_as(&self) -> ColumnType {
        match *self {
            Self::Integer { bytes, unsigned, .. } => {
                ColumnType::Integer { bits: bytes * 8, unsigned }
            }
            Self::Float => ColumnType::Float,
            Self::Double => ColumnType::Double,
            Self::Decimal { precision, scale } => {
                ColumnType::Decimal { precision: precision.into(), scale: scale.into() }
            }
            Self::Bit { bits: 1 } => ColumnType::Boolean,
            Self::Year => ColumnType::Year,
            Self::Date => ColumnType::Date,
            Self::Time { digits } => ColumnType::Time { digits },
            Self::DateTime { digits } => ColumnType::DateTime { digits },
            Self::Timestamp { digits } => ColumnType::Timestamp { digits },
            Self::Char { .. } | Self::VarChar { .. } | Self::Text { .. } => ColumnType::Text,
            Self::Uuid | Self::Inet4 | Self::Inet6 => ColumnType::Text,
            Self::Bit { bits } => ColumnType::Bits { bits },
            Self::Binary { .. } | Self::VarBinary { .. } | Self::Blob { .. } => ColumnType::Bytes,
            Self::Enum { .. } => ColumnType::Enum,
            Self::Set { .. } => ColumnType::Set,
            Self::Json => ColumnType::Json,
            Self::Geometry { point } => ColumnType::Geometry { point },
            Self::Vector => ColumnType::Vector,
        }
    }

    /// The character set in which a query returns its values, if they are text of the user's.
    pub fn charset(&self) -> Option<Charset> {
        match *self {
            Self::Char { charset, .. }
            | Self::VarChar { charset, .. }
            | Self::Text { charset, .. } => Some(charset),
            Self::Enum { charset, .. } | Self::Set { charset, .. } => charset,
            _ => None,
        }
    }
}

impl TableDefinition {
    /// The columns that are delivered.
    pub fn delivered(&self) -> impl Iterator<Item = &ColumnDefinition> {
        self.columns.iter().filter(|column| !column.internal)
    }

    /// The table as sinks see it.
    pub fn schema(&self, name: TableName) -> TableSchema {
        let columns = self.delivered().map(|column| Column {
            declared: Declared { default: column.default.clone(), ..column.kind.declared() },
            ..Column::new(&column.name, column.kind.delivered_as(), column.nullable)
        });
        let delivered_before =
            |index: &usize| self.columns[..*index].iter().filter(|column| !column.internal).count();
        TableSchema::new(name, columns.collect(), self.key.iter().map(delivered_before).collect())
    }
}
