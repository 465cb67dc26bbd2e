//! A record as one line of JSON.

use tailrace_core::Record;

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
