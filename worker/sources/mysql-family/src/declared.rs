//! What sinks are told of a column beyond the type of its values.

use tailrace_core::Declared;

use crate::{Backslash, Cursor, SqlType};

impl SqlType {
    /// All but the default.
    pub(crate) fn declared(&self) -> Declared {
        Declared {
            type_name: Some(self.name()),
            meaning: None,
            varies: false,
            length: match *self {
                Self::Char { length, .. }
                | Self::VarChar { length, .. }
                | Self::Binary { length }
                | Self::VarBinary { length } => Some(length),
                _ => None,
            },
            charset: self.charset().map(|charset| charset.name()),
            is_flag: matches!(self, Self::Integer { flag: true, .. }),
            labels: match self {
                Self::Enum { labels, .. } | Self::Set { labels, .. } => labels.clone(),
                _ => Vec::new(),
            },
            default: None,
        }
    }

    fn name(&self) -> &'static str {
        let by_size = |names: [&'static str; 4], size: u8| names[usize::from(size.clamp(1, 4) - 1)];
        match *self {
            Self::Integer { bytes: 8, unsigned: false, .. } => "BIGINT",
            Self::Integer { bytes: 8, unsigned: true, .. } => "BIGINT UNSIGNED",
            Self::Integer { bytes, unsigned: false, .. } => {
                by_size(["TINYINT", "SMALLINT", "MEDIUMINT", "INT"], bytes)
            }
            Self::Integer { bytes, unsigned: true, .. } => by_size(
                ["TINYINT UNSIGNED", "SMALLINT UNSIGNED", "MEDIUMINT UNSIGNED", "INT UNSIGNED"],
                bytes,
            ),
            Self::Text { length_bytes, .. } => {
                by_size(["TINYTEXT", "TEXT", "MEDIUMTEXT", "LONGTEXT"], length_bytes)
            }
            Self::Blob { length_bytes } => {
                by_size(["TINYBLOB", "BLOB", "MEDIUMBLOB", "LONGBLOB"], length_bytes)
            }
            Self::Float => "FLOAT",
            Self::Double => "DOUBLE",
            Self::Decimal { .. } => "DECIMAL",
            Self::Bit { .. } => "BIT",
            Self::Year => "YEAR",
            Self::Date => "DATE",
            Self::Time { .. } => "TIME",
            Self::DateTime { .. } => "DATETIME",
            Self::Timestamp { .. } => "TIMESTAMP",
            Self::Char { .. } => "CHAR",
            Self::VarChar { .. } => "VARCHAR",
            Self::Binary { .. } => "BINARY",
            Self::VarBinary { .. } => "VARBINARY",
            Self::Enum { .. } => "ENUM",
            Self::Set { .. } => "SET",
            Self::Json => "JSON",
            Self::Geometry { point: true } => "POINT",
            Self::Geometry { point: false } => "GEOMETRY",
            Self::Vector => "VECTOR",
            Self::Uuid => "UUID",
            Self::Inet4 => "INET4",
            Self::Inet6 => "INET6",
        }
    }
}

/// What `information_schema` says in a `column_type`, such as `enum('a','b')` or `tinyint(1)`.
pub fn declared_as(column_type: &str) -> Declared {
    let mut sql = Cursor::new(column_type, Backslash::Escapes, None);
    let labels = sql
        .any_keyword(&["enum", "set"])
        .then(|| sql.parenthesized(|sql| sql.list(Cursor::string)));
    Declared {
        is_flag: column_type.starts_with("tinyint(1)"),
        labels: labels.flatten().unwrap_or_default(),
        ..Declared::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_and_flags_are_read_from_a_printed_type() {
        assert_eq!(declared_as(r"set('a','it''s','b\\c')").labels, ["a", "it's", r"b\c"]);
        assert!(declared_as("tinyint(1)").is_flag);
        assert_eq!(declared_as("tinyint(10)"), Declared::default());
    }
}
