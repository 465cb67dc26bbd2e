//! The end of Debezium's `source` block.

use std::time::SystemTime;

use tailrace_core::{Batch, ColumnType, Envelope, OriginField, OriginLayout, Value};

use crate::Tso;

/// The fields of TiCDC's Debezium protocol that say something.
pub static ORIGIN: OriginLayout = OriginLayout {
    connector: "tidb",
    names_database: true,
    fields: &[
        ("table", OriginField::Table),
        ("commit_ts", OriginField::Value(ColumnType::Integer { bits: 64, unsigned: false })),
    ],
    optional: &["table"],
    envelope: Envelope::Rows,
};

/// Begins the changes that were committed at `tso`.
pub fn begin_commit(batch: &mut Batch, tso: Tso) {
    batch.begin(tso.system_time(), &[Value::Int(tso.number().cast_signed())]);
}

/// A batch for rows that are read now, as of `tso`.
pub fn batch_as_of(tso: Tso) -> Batch {
    let mut batch = Batch::default();
    batch.begin(SystemTime::now(), &[Value::Int(tso.number().cast_signed())]);
    batch
}
