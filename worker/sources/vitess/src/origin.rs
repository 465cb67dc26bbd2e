//! The end of Debezium's `source` block.

use tailrace_core::{ColumnType, Envelope, OriginField, OriginLayout};

/// The fields of Debezium's Vitess connector.
pub static ORIGIN: OriginLayout = OriginLayout {
    connector: "vitess",
    names_database: false,
    fields: &[
        ("keyspace", OriginField::Database),
        ("table", OriginField::Table),
        ("shard", OriginField::Value(ColumnType::Text)),
        ("vgtid", OriginField::Value(ColumnType::Text)),
    ],
    optional: &[],
    envelope: Envelope::Rows,
};
