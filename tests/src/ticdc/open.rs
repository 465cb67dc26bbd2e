//! Open Protocol, as `pkg/sink/codec/open` writes it.

use openssl::base64::encode_block;
use serde_json::json;

use super::{Cell, Event, Row};

/// The record's key and value.
pub(super) fn encode(database: &str, tso: u64, events: &[&Event]) -> (Vec<u8>, Vec<u8>) {
    let (mut keys, mut values) = (1_u64.to_be_bytes().to_vec(), Vec::new());
    for event in events {
        let key = |table, kind| json!({"ts": tso, "scm": database, "tbl": table, "t": kind});
        let (key, value) = match event {
            Event::Watermark => (json!({"ts": tso, "t": 3}), String::new()),
            Event::Ddl { table, query } => (key(table, 2), json!({"q": query, "t": 5}).to_string()),
            Event::Row { table, before, after } => {
                let groups = [("u", after), (if after.is_some() { "p" } else { "d" }, before)];
                let group = |(name, row): (_, &Option<Row>)| {
                    Some(format!(r#""{name}":{}"#, columns(row.as_ref()?)))
                };
                (key(table, 1), object(groups.into_iter().filter_map(group)))
            }
        };
        for (frames, text) in [(&mut keys, key.to_string()), (&mut values, value)] {
            frames.extend((text.len() as u64).to_be_bytes());
            frames.extend(text.bytes());
        }
    }
    (keys, values)
}

fn object(members: impl Iterator<Item = String>) -> String {
    format!("{{{}}}", members.collect::<Vec<_>>().join(","))
}

fn columns(row: &Row) -> String {
    object(row.iter().map(|cell| {
        let handle = if cell.has(Cell::HANDLE) { r#""h":true,"# } else { "" };
        let value = cell.value.as_ref().map_or("null".into(), |bytes| value(cell, bytes));
        format!(
            r#"{}:{{"t":{},{handle}"f":{},"v":{value}}}"#,
            json!(cell.name),
            cell.kind,
            cell.flags
        )
    }))
}

fn value(cell: &Cell, bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    match cell.kind {
        1..=5 | 8 | 9 | 13 | 16 | 247 | 248 => text.into(),
        249..=252 => json!(encode_block(bytes)).to_string(),
        _ if cell.has(Cell::BINARY) => json!(quoted(bytes)).to_string(),
        _ => json!(text).to_string(),
    }
}

/// Go's `strconv.Quote`, without the quotes.
fn quoted(bytes: &[u8]) -> String {
    let letter = |letter: char| match letter {
        '\x07' => r"\a".into(),
        '\x08' => r"\b".into(),
        '\x0b' => r"\v".into(),
        '\x0c' => r"\f".into(),
        '\t' | '\n' | '\r' | '"' | '\\' => letter.escape_default().to_string(),
        _ if letter.is_ascii_control() => format!(r"\x{:02x}", u32::from(letter)),
        _ if letter.is_control() => format!(r"\u{:04x}", u32::from(letter)),
        _ => letter.to_string(),
    };
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.extend(chunk.valid().chars().map(letter));
        text.extend(chunk.invalid().iter().map(|byte| format!(r"\x{byte:02x}")));
    }
    text
}
