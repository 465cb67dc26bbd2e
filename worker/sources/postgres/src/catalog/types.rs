//! The column that each of PostgreSQL's types makes.

use std::collections::HashMap;

use tailrace_core::{Column, ColumnType, Declared, Meaning, Result};

use crate::{
    connection::array_literal,
    pgoutput::{Attribute, Oid},
    server::Server,
    values::Codec,
};

/// The types, and those that they are made of. An array is what its element says is its array,
/// since `point` and `name` have elements too.
const TYPES: &str = "
    WITH RECURSIVE wanted(oid) AS (
        SELECT unnest($1::oid[])
        UNION SELECT unnest(ARRAY[t.typbasetype, t.typelem]) FROM wanted JOIN pg_type t ON t.oid = wanted.oid)
    SELECT t.oid, t.typname, t.typtype, t.typbasetype, t.typtypmod,
           (SELECT e.oid FROM pg_type e WHERE e.oid = t.typelem AND e.typarray = t.oid), t.typdelim,
           (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid)
    FROM wanted JOIN pg_type t ON t.oid = wanted.oid";

/// A modifier counts the header of a value of varying length.
const HEADER: i32 = 4;

pub(super) struct Types(HashMap<Oid, Type>);

enum Type {
    Base(String),
    Domain {
        base: Oid,
        modifier: i32,
    },
    Array {
        element: Oid,
        delimiter: char,
    },
    Enum(Vec<String>),
    /// A range or a composite.
    Other,
}

impl Types {
    pub(super) async fn read(server: &Server, of: &[Attribute]) -> Result<Self> {
        let oids = array_literal(of.iter().map(|attribute| attribute.kind.to_string()));
        let mut types = HashMap::new();
        for mut row in server.query(TYPES, &[&oids]).await? {
            let (oid, name, class) = (row.take()?, row.take()?, row.take()?);
            let (base, modifier, element) = (row.take()?, row.take()?, row.optional()?);
            let (delimiter, labels) = (row.take()?, row.optional::<String>()?.unwrap_or_default());
            let kind = match (class, element) {
                ('d', _) => Type::Domain { base, modifier },
                ('e', _) => Type::Enum(serde_json::from_str(&labels).unwrap_or_default()),
                (_, Some(element)) => Type::Array { element, delimiter },
                ('b', None) => Type::Base(name),
                _ => Type::Other,
            };
            types.insert(oid, kind);
        }
        Ok(Self(types))
    }

    /// It is nullable. A type that is not known here, or no longer exists, is its text.
    pub(super) fn column(&self, name: &str, kind: Oid, modifier: i32) -> (Column, Codec) {
        let column = |kind, declared| Column { declared, ..Column::new(name, kind, true) };
        match self.0.get(&kind) {
            Some(Type::Base(type_name)) => {
                let (kind, codec, declared) = base(type_name, modifier);
                (column(kind, declared), codec)
            }
            Some(Type::Domain { base, modifier }) => self.column(name, *base, *modifier),
            Some(Type::Enum(labels)) => {
                let declared = Declared { labels: labels.clone(), ..Declared::default() };
                (column(ColumnType::Enum, declared), Codec::Label)
            }
            Some(Type::Array { element, delimiter }) => match self.column(name, *element, modifier)
            {
                // An array of a domain over an array has no one shape.
                (_, Codec::Array(..)) => {
                    (column(ColumnType::Text, Declared::default()), Codec::Text)
                }
                (element, codec) => (
                    column(ColumnType::Json, meaning(Meaning::Array(Box::new(element)))),
                    Codec::Array(Box::new(codec), *delimiter),
                ),
            },
            Some(Type::Other) | None => {
                (column(ColumnType::Text, Declared::default()), Codec::Text)
            }
        }
    }
}

fn meaning(meaning: Meaning) -> Declared {
    Declared { meaning: Some(meaning), ..Declared::default() }
}

/// By name, since an extension's types have no fixed numbers.
fn base(name: &str, modifier: i32) -> (ColumnType, Codec, Declared) {
    let plain = |kind, codec| (kind, codec, Declared::default());
    let integer = |bits| ColumnType::Integer { bits, unsigned: false };
    let text = |declared| (ColumnType::Text, Codec::Text, declared);
    let digits = u8::try_from(modifier).unwrap_or(6);
    match name {
        "bool" => plain(ColumnType::Boolean, Codec::Boolean),
        "int2" => plain(integer(16), Codec::Integer),
        "int4" => plain(integer(32), Codec::Integer),
        "int8" | "oid" => plain(integer(64), Codec::Integer),
        "float4" => plain(ColumnType::Float, Codec::Float),
        "float8" => plain(ColumnType::Double, Codec::Double),
        "numeric" if modifier < HEADER => text(meaning(Meaning::VariableDecimal)),
        "numeric" => plain(decimal(modifier - HEADER), Codec::Text),
        "money" => plain(ColumnType::Decimal { precision: 19, scale: 2 }, Codec::Money),
        "varchar" | "bpchar" => {
            text(Declared { length: (modifier - HEADER).try_into().ok(), ..Declared::default() })
        }
        "bytea" => plain(ColumnType::Bytes, Codec::Bytes),
        "bit" | "varbit" => match modifier {
            1 => plain(ColumnType::Boolean, Codec::Bit),
            2..=64 => plain(ColumnType::Bits { bits: digits }, Codec::Bits),
            _ => {
                let length = u32::try_from(modifier).unwrap_or(i32::MAX.unsigned_abs());
                (ColumnType::Bytes, Codec::Bits, meaning(Meaning::LongBits(length)))
            }
        },
        "date" => plain(ColumnType::Date, Codec::Date),
        "time" if digits <= 3 => {
            (ColumnType::Time { digits }, Codec::Time, meaning(Meaning::ShortTime))
        }
        "time" => plain(ColumnType::Time { digits }, Codec::Time),
        "timetz" => (ColumnType::Text, Codec::ZonedTime, meaning(Meaning::ZonedTime)),
        "timestamp" => plain(ColumnType::DateTime { digits }, Codec::Timestamp),
        "timestamptz" => plain(ColumnType::Timestamp { digits }, Codec::Timestamp),
        "interval" => (integer(64), Codec::Interval, meaning(Meaning::Duration)),
        "json" | "jsonb" => plain(ColumnType::Json, Codec::Text),
        "hstore" => plain(ColumnType::Json, Codec::Hstore),
        "point" => plain(ColumnType::Geometry { point: true }, Codec::Point),
        "uuid" => text(Declared { type_name: Some("UUID"), ..meaning(Meaning::Uuid) }),
        "xml" => text(meaning(Meaning::Xml)),
        "ltree" => text(meaning(Meaning::LabelPath)),
        "tsvector" => text(meaning(Meaning::SearchVector)),
        _ => text(Declared::default()),
    }
}

/// The precision is in the upper half, and the scale in eleven signed bits.
fn decimal(modifier: i32) -> ColumnType {
    let (precision, scale) = (modifier >> 16, modifier << 21 >> 21);
    let precision = (precision - scale.min(0)).max(scale);
    ColumnType::Decimal { precision: precision as u16, scale: scale.max(0) as u16 }
}
