//! The decoders, against messages that others wrote.

#![cfg(test)]

mod damage;
mod exercise;
mod manual;
mod samples;

use tailrace_source_ticdc::{Content, Decoder, Image, Protocol};

/// Each event of a record on one line, such as `7 shop.t insert id=1 note=NULL`.
#[track_caller]
fn told(protocol: Protocol, key: &[u8], value: &[u8]) -> Vec<String> {
    let cells = |image: Image<'_>| {
        let cell = |(name, value): (&[u8], Option<&[u8]>)| {
            format!(
                " {}={}",
                String::from_utf8_lossy(name),
                String::from_utf8_lossy(value.unwrap_or(b"NULL"))
            )
        };
        image.cells().map(cell).collect::<String>()
    };
    let mut lines = Vec::new();
    let decoded = Decoder::new(protocol).decode(key, value, &mut |event| {
        let content = match event.content {
            Content::Statement(text) => text.into(),
            Content::Insert(row) => format!("insert{}", cells(row)),
            Content::Update(before, after) => format!("update{} to{}", cells(before), cells(after)),
            Content::Delete(row) => format!("delete{}", cells(row)),
            other => format!("{other:?}"),
        };
        lines.push(format!("{} {}.{} {content}", event.tso, event.database, event.table));
    });
    decoded.unwrap();
    lines
}
