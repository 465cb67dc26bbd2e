//! The end of Debezium's `source` block.

use std::time::SystemTime;

use tailrace_core::{Batch, ColumnType, Envelope, OriginField, OriginLayout, Value};

use crate::Lsn;

const NUMBER: OriginField = OriginField::Value(ColumnType::Integer { bits: 64, unsigned: false });
const TEXT: OriginField = OriginField::Value(ColumnType::Text);
/// The place of `txId` among the values.
const XID: usize = 2;

/// The fields of Debezium's PostgreSQL connector.
pub static ORIGIN: OriginLayout = OriginLayout {
    connector: "postgresql",
    names_database: true,
    fields: &[
        ("db", TEXT),
        ("sequence", TEXT),
        ("schema", OriginField::Database),
        ("table", OriginField::Table),
        ("txId", NUMBER),
        ("lsn", NUMBER),
        ("xmin", NUMBER),
        ("origin", TEXT),
        ("origin_lsn", NUMBER),
    ],
    optional: &["sequence", "txId", "lsn", "xmin", "origin", "origin_lsn"],
    envelope: Envelope::Rows,
};

/// Where some changes came from.
pub(crate) struct Origin<'a> {
    pub(crate) committed: SystemTime,
    pub(crate) database: &'a str,
    /// The end of the last commit, if this connection has read one.
    pub(crate) previous: Option<Lsn>,
    pub(crate) lsn: Lsn,
    pub(crate) xid: Option<u32>,
    /// For a transaction that was itself replicated: from where, and its place there.
    pub(crate) upstream: Option<&'a (String, Lsn)>,
}

impl<'a> Origin<'a> {
    /// For what the log does not say, while the log reader is at `lsn`.
    pub(crate) fn outside_log(database: &'a str, lsn: Lsn) -> Self {
        let committed = SystemTime::now();
        Self { committed, database, previous: None, lsn, xid: None, upstream: None }
    }

    /// `sequence` is room for that field.
    pub(crate) fn begin(&self, batch: &mut Batch, sequence: &mut String) {
        let mut digits = itoa::Buffer::new();
        sequence.clear();
        match self.previous {
            Some(previous) => sequence.extend([r#"[""#, digits.format(previous.0), r#"",""#]),
            None => sequence.push_str(r#"[null,""#),
        }
        sequence.extend([digits.format(self.lsn.0), r#""]"#]);
        let values = [
            Value::Text(self.database),
            Value::Text(sequence),
            self.xid.map_or(Value::Null, |xid| Value::Int(xid.into())),
            Value::Int(self.lsn.0.cast_signed()),
            Value::Null,
            self.upstream.map_or(Value::Null, |(name, _)| Value::Text(name)),
            self.upstream.map_or(Value::Null, |(_, lsn)| Value::Int(lsn.0.cast_signed())),
        ];
        batch.begin(self.committed, &values);
    }
}

pub(crate) fn xid_of(origin: &tailrace_core::Origin<'_>) -> Option<u32> {
    match origin.values.get(XID) {
        Value::Int(xid) => xid.try_into().ok(),
        _ => None,
    }
}
