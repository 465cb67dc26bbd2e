//! The end of Debezium's `source` block.

use std::time::SystemTime;

use tailrace_core::{Batch, ColumnType, Envelope, OriginField, OriginLayout, Value};

const NUMBER: OriginField = OriginField::Value(ColumnType::Integer { bits: 64, unsigned: false });
const TEXT: OriginField = OriginField::Value(ColumnType::Text);

/// The fields of Debezium's MySQL connector.
pub static ORIGIN: OriginLayout = OriginLayout {
    connector: "mysql",
    names_database: true,
    fields: &[
        ("table", OriginField::Table),
        ("server_id", NUMBER),
        ("gtid", TEXT),
        ("file", TEXT),
        ("pos", NUMBER),
        ("row", OriginField::Ordinal),
        ("thread", NUMBER),
        ("query", TEXT),
    ],
    optional: &["table", "gtid", "thread", "query"],
    envelope: Envelope::Rows,
};

/// Where some changes came from.
pub(crate) struct Origin<'a> {
    pub(crate) committed: SystemTime,
    pub(crate) server_id: u32,
    pub(crate) gtid: Option<&'a str>,
    pub(crate) file: &'a str,
    pub(crate) offset: u64,
    pub(crate) thread: Option<u32>,
    /// Present if transactions are reported.
    pub(crate) transaction: Option<&'a str>,
}

impl<'a> Origin<'a> {
    /// For what a snapshot reads while the log reader is at this place.
    pub(crate) fn of_snapshot(file: &'a str, offset: u64) -> Self {
        Self {
            committed: SystemTime::now(),
            server_id: 0,
            gtid: None,
            file,
            offset,
            thread: None,
            transaction: None,
        }
    }

    pub(crate) fn begin(&self, batch: &mut Batch) {
        let values = [
            Value::Int(self.server_id.into()),
            self.gtid.map_or(Value::Null, Value::Text),
            Value::Text(self.file),
            Value::Int(self.offset.cast_signed()),
            self.thread.map_or(Value::Null, |thread| Value::Int(thread.into())),
            Value::Null,
        ];
        batch.begin(self.committed, &values);
        self.transaction.inspect(|id| batch.name_transaction(id));
    }
}
