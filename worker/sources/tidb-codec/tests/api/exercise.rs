//! Does to arbitrary bytes all that a source would, and checks what sinks rely on.

use tailrace_core::{Batch, ColumnType, TableName, Value};
use tailrace_tidb_codec::{DatabaseInfo, PhysicalId, RowDecoder, Scratch, TableInfo, key, meta};

/// Returns whether a row was decoded.
pub fn exercise(definition: &[u8], record: &[u8], value: &[u8]) -> bool {
    _ = (DatabaseInfo::parse(definition), meta::Key::parse(record), PhysicalId::of_record(record));
    assert!(key::decode(record).is_none_or(|raw| key::encode(&raw) == record));

    let Ok(table) = TableInfo::parse(definition) else { return false };
    assert!(!table.reorganizes_into(&table));
    let Ok(decoder) = RowDecoder::new(TableName::new("d", "t"), &table) else { return false };
    let (schema, mut batch) = (decoder.schema(), Batch::default());
    assert!(schema.key.iter().all(|at| *at < schema.columns.len()));

    let Ok(row) = decoder.decode(record, value, &mut batch, &mut Scratch::default()) else {
        return false;
    };
    assert_eq!(batch.row(row).values().count(), schema.columns.len());
    for (value, column) in batch.row(row).values().zip(&schema.columns) {
        assert!(is_of(column.kind, value), "{value:?} is no {:?}", column.kind);
    }
    true
}

fn is_of(kind: ColumnType, value: Value<'_>) -> bool {
    use ColumnType::*;
    match (kind, value) {
        (_, Value::Null)
        | (Boolean, Value::Bool(_))
        | (Integer { unsigned: true, .. }, Value::UInt(_))
        | (Integer { unsigned: false, .. } | Year | Date, Value::Int(_))
        | (Time { .. } | DateTime { .. } | Timestamp { .. }, Value::Int(_))
        | (Text | Enum | Set | Json, Value::Text(_))
        | (Bytes, Value::Bytes(_)) => true,
        (Float, Value::Float(number)) => number.is_finite(),
        (Double, Value::Double(number)) => number.is_finite(),
        (Bits { bits }, Value::Bytes(bytes)) => bytes.len() == usize::from(bits.div_ceil(8)),
        (Vector, Value::Bytes(bytes)) => bytes.len().is_multiple_of(4),
        (Decimal { precision, scale }, Value::Text(number)) => {
            let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
            let whole = whole.trim_start_matches(['-', '0']).len();
            fraction.len() == usize::from(scale) && whole + fraction.len() <= precision.into()
        }
        _ => false,
    }
}
