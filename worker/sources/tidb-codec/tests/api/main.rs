//! The codec, through its public interface.

mod damage;
mod defaults;
mod definitions;
mod encoder;
mod exercise;
mod handles;
mod json;
mod partitions;
mod published;
mod samples;
mod types;

use serde_json::Value as Json;
use tailrace_core::{Batch, OwnedValue, TableName, Value};
use tailrace_tidb_codec::{Malformed, RowDecoder, Scratch, TableInfo};

fn parse(table: &Json) -> TableInfo {
    TableInfo::parse(table.to_string().as_bytes()).expect("the definition is well formed")
}

fn decoder(table: &Json) -> RowDecoder {
    RowDecoder::new(TableName::new("d", "t"), &parse(table)).expect("every type is known")
}

fn decode(decoder: &RowDecoder, key: &[u8], value: &[u8]) -> Result<Vec<OwnedValue>, Malformed> {
    let mut batch = Batch::default();
    let row = decoder.decode(key, value, &mut batch, &mut Scratch::default())?;
    Ok(batch.row(row).values().map(OwnedValue::from).collect())
}

#[track_caller]
fn assert_row(table: &Json, key: &[u8], value: &[u8], expected: &[Value<'_>]) {
    let expected = expected.iter().copied().map(OwnedValue::from).collect();
    assert_eq!(decode(&decoder(table), key, value), Ok(expected));
}

fn hex(text: &str) -> Vec<u8> {
    let byte = |at| u8::from_str_radix(&text[at..at + 2], 16).expect("it is hexadecimal");
    (0..text.len()).step_by(2).map(byte).collect()
}
