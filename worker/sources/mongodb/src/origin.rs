//! The end of Debezium's `source` block.

use std::time::SystemTime;

use mongodb::bson::DateTime;
use tailrace_core::{Batch, ColumnType, Envelope, OriginField, OriginLayout, Value};

use crate::position::ClusterTime;

const fn integer(bits: u8) -> OriginField {
    OriginField::Value(ColumnType::Integer { bits, unsigned: false })
}

/// The fields of Debezium's MongoDB connector.
pub static ORIGIN: OriginLayout = OriginLayout {
    connector: "mongodb",
    names_database: true,
    fields: &[
        ("collection", OriginField::Table),
        ("ord", integer(32)),
        ("lsid", OriginField::Value(ColumnType::Text)),
        ("txnNumber", integer(64)),
        ("wallTime", integer(64)),
    ],
    optional: &["lsid", "txnNumber", "wallTime"],
    envelope: Envelope::Documents,
};

/// `transaction` is the session's id, as JSON, and the transaction's number within it.
pub(crate) fn begin_event(
    batch: &mut Batch,
    time: ClusterTime,
    wall_time: DateTime,
    transaction: Option<(&str, i64)>,
) {
    let values = [
        Value::Int(time.timestamp().increment.cast_signed().into()),
        transaction.map_or(Value::Null, |(session, _)| Value::Text(session)),
        transaction.map_or(Value::Null, |(_, number)| Value::Int(number)),
        Value::Int(wall_time.timestamp_millis()),
    ];
    batch.begin(wall_time.to_system_time(), &values);
}

pub(crate) fn begin_snapshot(batch: &mut Batch) {
    batch.begin(SystemTime::now(), &[Value::Int(-1), Value::Null, Value::Null, Value::Null]);
}
