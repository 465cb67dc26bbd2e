//! The types of columns, under all their names.

use tailrace_mysql_family::{Charset, Cursor, SqlType, Token, Version};

use super::{Parser, REAL_AS_FLOAT, default::bytes};
use crate::{
    declared_type::{DeclaredType, Label, Shape},
    encoding::Encoding,
};

impl Parser<'_> {
    pub(super) fn data_type(&mut self) -> Option<DeclaredType> {
        let Token::Word(name) = self.sql.next().filter(|_| !self.foreign_types)? else {
            return None;
        };
        let name = name.to_ascii_uppercase();
        let binary = Some(Encoding::Binary);
        let national = || Encoding::named("utf8mb3");
        let (shape, encoding) = match name.as_str() {
            "CHAR" | "CHARACTER" => (self.char_or_varchar()?, None),
            "VARCHAR" | "VARCHARACTER" => (self.varchar()?, None),
            "NCHAR" => (self.char_or_varchar()?, national()),
            "NVARCHAR" => (self.varchar()?, national()),
            "NATIONAL" => {
                self.sql.any_keyword(&["CHAR", "CHARACTER"]);
                (self.char_or_varchar()?, national())
            }
            "BINARY" => (Shape::Char(self.length()?.unwrap_or(1)), binary),
            "VARBINARY" => (self.varchar()?, binary),
            "TINYTEXT" => (Shape::Text(1), None),
            "TEXT" => (self.text()?, None),
            "MEDIUMTEXT" => (Shape::Text(3), None),
            "LONGTEXT" => (Shape::Text(4), None),
            "TINYBLOB" => (Shape::Text(1), binary),
            "BLOB" => (self.text()?, binary),
            "MEDIUMBLOB" => (Shape::Text(3), binary),
            "LONGBLOB" => (Shape::Text(4), binary),
            "LONG" if self.sql.keyword("VARBINARY") => (Shape::Text(3), binary),
            "LONG" => {
                self.sql.any_keyword(&[
                    "VARCHAR",
                    "VARCHARACTER",
                    "CHAR VARYING",
                    "CHARACTER VARYING",
                ]);
                (Shape::Text(3), None)
            }
            "JSON" if self.is_mariadb() => (Shape::Text(4), Some(Encoding::Text(Charset::UTF8))),
            "ENUM" => (Shape::Enum(self.sql.parenthesized(|sql| sql.list(label))?), None),
            "SET" => (Shape::Set(self.sql.parenthesized(|sql| sql.list(label))?), None),
            _ => return self.settled_type(&name),
        };
        Some(DeclaredType::String(shape, encoding))
    }

    fn char_or_varchar(&mut self) -> Option<Shape> {
        if self.sql.any_keyword(&["VARYING", "VARCHAR", "VARCHARACTER"]) {
            return self.varchar();
        }
        Some(Shape::Char(self.length()?.unwrap_or(1)))
    }

    fn varchar(&mut self) -> Option<Shape> {
        self.length()?.map(Shape::VarChar)
    }

    fn text(&mut self) -> Option<Shape> {
        Some(match self.length()? {
            None => Shape::Text(2),
            // A length of 0 once stood for none, and changed its meaning in the course of MySQL 8.
            Some(0) if self.is_mariadb() || self.dialect.version.0 < 8 => Shape::Text(2),
            Some(0) if self.dialect.version.0 == 8 => return None,
            Some(length) => Shape::TextFor(length.into()),
        })
    }

    fn length(&mut self) -> Option<Option<u32>> {
        match self.sql.at_symbol('(') {
            true => self.sql.parenthesized(Cursor::number).map(Some),
            false => Some(None),
        }
    }

    fn settled_type(&mut self, name: &str) -> Option<DeclaredType> {
        if name == "DOUBLE" {
            self.sql.keyword("PRECISION");
        }
        let arguments: Vec<u32> = match self.sql.at_symbol('(') {
            true => self.sql.parenthesized(|sql| sql.list(Cursor::number))?,
            false => Vec::new(),
        };
        let argument = |at: usize| u8::try_from(arguments.get(at).copied().unwrap_or(0)).ok();
        let (zerofill, says_unsigned) = self.signs();
        let unsigned = zerofill || says_unsigned;
        let integer = |bytes| SqlType::Integer { bytes, unsigned, flag: false };
        let kind = match name {
            "TINYINT" | "INT1" => {
                // MySQL has stopped showing the width of an unsigned one, so it cannot be a flag.
                let width_is_lost = says_unsigned
                    && !zerofill
                    && !self.is_mariadb()
                    && self.dialect.version >= Version(8, 0, 19);
                SqlType::Integer { bytes: 1, unsigned, flag: arguments == [1] && !width_is_lost }
            }
            "BOOL" | "BOOLEAN" => SqlType::Integer { bytes: 1, unsigned, flag: true },
            "SMALLINT" | "INT2" => integer(2),
            "MEDIUMINT" | "MIDDLEINT" | "INT3" => integer(3),
            "INT" | "INTEGER" | "INT4" => integer(4),
            "BIGINT" | "INT8" => integer(8),
            "SERIAL" => SqlType::Integer { bytes: 8, unsigned: true, flag: false },
            "FLOAT" | "FLOAT4" if matches!(arguments[..], [bits] if bits > 24) => SqlType::Double,
            "FLOAT" | "FLOAT4" => SqlType::Float,
            "REAL" if self.session.sql_mode & REAL_AS_FLOAT != 0 => SqlType::Float,
            "REAL" | "DOUBLE" | "FLOAT8" => SqlType::Double,
            "DECIMAL" | "DEC" | "NUMERIC" | "FIXED" => match (argument(0)?, argument(1)?) {
                (0, 0) => SqlType::Decimal { precision: 10, scale: 0 },
                (precision, scale) => SqlType::Decimal { precision, scale },
            },
            "BIT" => SqlType::Bit { bits: argument(0)?.max(1) },
            "YEAR" | "SQL_TSI_YEAR" => SqlType::Year,
            "DATE" => SqlType::Date,
            "TIME" => SqlType::Time { digits: argument(0)? },
            "DATETIME" => SqlType::DateTime { digits: argument(0)? },
            "TIMESTAMP" => SqlType::Timestamp { digits: argument(0)? },
            "JSON" => SqlType::Json,
            "POINT" => SqlType::Geometry { point: true },
            "GEOMETRY" | "LINESTRING" | "POLYGON" | "MULTIPOINT" | "MULTILINESTRING"
            | "MULTIPOLYGON" | "GEOMETRYCOLLECTION" | "GEOMCOLLECTION" => {
                SqlType::Geometry { point: false }
            }
            "VECTOR" => SqlType::Vector,
            "UUID" => SqlType::Uuid,
            "INET4" => SqlType::Inet4,
            "INET6" => SqlType::Inet6,
            _ => return None,
        };
        Some(match kind {
            SqlType::Float | SqlType::Double if arguments.len() == 2 => {
                DeclaredType::Rounded(kind, argument(1)?)
            }
            _ => DeclaredType::Settled(kind),
        })
    }

    /// Whether a number is `ZEROFILL`, and whether it is `UNSIGNED`. `SIGNED` undoes neither.
    fn signs(&mut self) -> (bool, bool) {
        let (mut zerofill, mut unsigned) = (false, false);
        loop {
            if self.sql.keyword("ZEROFILL") {
                zerofill = true;
            } else if self.sql.keyword("UNSIGNED") {
                unsigned = true;
            } else if !self.sql.keyword("SIGNED") {
                return (zerofill, unsigned);
            }
        }
    }
}

fn label(sql: &mut Cursor) -> Option<Label> {
    if let Some(text) = sql.string() {
        return Some(Label::Text(text));
    }
    let Token::Word(word) = sql.next()? else { return None };
    let (digits, bits) = match word.split_at_checked(2) {
        Some(("0x", digits)) => (digits.to_owned(), 4),
        Some(("0b", digits)) => (digits.to_owned(), 1),
        _ if word.eq_ignore_ascii_case("x") => (sql.string()?, 4),
        _ if word.eq_ignore_ascii_case("b") => (sql.string()?, 1),
        _ => return None,
    };
    bytes(&digits, bits).map(Label::Bytes)
}
