//! A record as one line of JSON.

use serde::Deserialize;
use serde_json::value::RawValue;
use tailrace_core::{HeldRecord, Record};

/// The key and the value are JSON already, and a topic's name needs no escapes.
pub(crate) fn write_line(out: &mut Vec<u8>, record: Record<'_>) {
    out.extend_from_slice(br#"{"topic":""#);
    out.extend_from_slice(record.destination.topic.as_bytes());
    out.extend_from_slice(br#"","key":"#);
    out.extend_from_slice(record.key.unwrap_or(b"null"));
    out.extend_from_slice(br#","value":"#);
    out.extend_from_slice(record.value.unwrap_or(b"null"));
    out.extend_from_slice(b"}\n");
}

pub(crate) fn read_line(line: &[u8]) -> Option<HeldRecord> {
    #[derive(Deserialize)]
    struct Line<'a> {
        #[serde(borrow)]
        key: Option<&'a RawValue>,
        #[serde(borrow)]
        value: Option<&'a RawValue>,
    }
    let Line { key, value } = serde_json::from_slice(line).ok()?;
    let bytes = |part: Option<&RawValue>| part.map(|part| part.get().into()).unwrap_or_default();
    Some(HeldRecord { partition: 0, written: None, key: bytes(key), value: bytes(value) })
}
