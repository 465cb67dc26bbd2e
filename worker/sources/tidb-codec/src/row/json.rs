//! Prints TiDB's binary JSON, for the normalizer that a query's text also goes through.
//!
//! Unlike MySQL's, it has only large containers and 64-bit numbers, inlines only literals, orders
//! keys by their bytes alone, and has types of its own for dates and times.

use std::fmt::Write;

use super::datum::{fixed, uvarint, word};

const OBJECT: u8 = 0x01;
const ARRAY: u8 = 0x03;
const LITERAL: u8 = 0x04;
const INT: u8 = 0x09;
const UINT: u8 = 0x0a;
const DOUBLE: u8 = 0x0b;
const STRING: u8 = 0x0c;
const OPAQUE: u8 = 0x0d;
const DATE: u8 = 0x0e;
const DATETIME: u8 = 0x0f;
const TIMESTAMP: u8 = 0x10;
const TIME: u8 = 0x11;

const MAX_DEPTH: usize = 100;
/// A count and a size.
const HEADER: usize = 8;
/// An offset and a length.
const KEY_ENTRY: usize = 6;
/// A type, and an offset or a literal.
const VALUE_ENTRY: usize = 5;

/// How many bytes the document claims that `input` begins with.
pub(super) fn size(input: &[u8]) -> Option<usize> {
    let (kind, mut rest) = input.split_first()?;
    let body = match *kind {
        OBJECT | ARRAY => word(rest.get(4..HEADER)?),
        LITERAL => 1,
        INT | UINT | DOUBLE | DATE | DATETIME | TIMESTAMP => 8,
        TIME => 12,
        STRING | OPAQUE => {
            rest = rest.get(usize::from(*kind == OPAQUE)..)?;
            uvarint(&mut rest)?.try_into().ok()?
        }
        _ => return None,
    };
    body.checked_add(input.len() - rest.len())
}

pub(super) fn print(document: &[u8], out: &mut String) -> Option<()> {
    let (kind, value) = document.split_first()?;
    Printer { unread: value.len(), out }.value(*kind, value, 0)
}

struct Printer<'a> {
    /// No byte belongs to two values. Offsets that overlap could expand without bound.
    unread: usize,
    out: &'a mut String,
}

impl Printer<'_> {
    fn value(&mut self, kind: u8, mut data: &[u8], depth: usize) -> Option<()> {
        match kind {
            OBJECT | ARRAY if depth < MAX_DEPTH => self.container(kind == OBJECT, data, depth)?,
            LITERAL => {
                self.out.push_str(["null", "true", "false"].get(usize::from(*data.first()?))?);
            }
            STRING => write_string(self.counted(data)?, self.out),
            DOUBLE => {
                let number = f64::from_le_bytes(fixed(&mut self.take(data, 8)?)?);
                // An exponent leaves it to the normalizer to place the point.
                write!(self.out, "{:e}", number.is_finite().then_some(number)?).ok()?;
            }
            OPAQUE => {
                write!(self.out, "\"base64:type{}:", data.split_off_first()?).ok()?;
                base64_simd::STANDARD.encode_append(self.counted(data)?, self.out);
                self.out.push('"');
            }
            _ => {
                write_scalar(kind, u64::from_le_bytes(fixed(&mut self.take(data, 8)?)?), self.out)?
            }
        }
        Some(())
    }

    fn container(&mut self, is_object: bool, data: &[u8], depth: usize) -> Option<()> {
        let (count, size) = (word(data.get(..4)?), word(data.get(4..HEADER)?));
        let data = data.get(..size)?;
        let keys_size = count.checked_mul(if is_object { KEY_ENTRY } else { 0 })?;
        let entries_size = count.checked_mul(VALUE_ENTRY)?.checked_add(keys_size)?;
        let entries = &self.take(data, entries_size.checked_add(HEADER)?)?[HEADER..];
        let (keys, values) = entries.split_at(keys_size);
        let mut keys = keys.as_chunks::<KEY_ENTRY>().0.iter();

        self.out.push(if is_object { '{' } else { '[' });
        for (index, [kind, field @ ..]) in values.as_chunks::<VALUE_ENTRY>().0.iter().enumerate() {
            self.out.extend((index > 0).then_some(','));
            if let Some(key) = keys.next() {
                write_string(self.take(data.get(word(&key[..4])..)?, word(&key[4..]))?, self.out);
                self.out.push(':');
            }
            let value = if *kind == LITERAL { field } else { data.get(word(field)..)? };
            self.value(*kind, value, depth + 1)?;
        }
        self.out.push(if is_object { '}' } else { ']' });
        Some(())
    }

    fn counted<'d>(&mut self, mut data: &'d [u8]) -> Option<&'d [u8]> {
        let length = uvarint(&mut data)?.try_into().ok()?;
        self.take(data, length)
    }

    fn take<'d>(&mut self, data: &'d [u8], length: usize) -> Option<&'d [u8]> {
        self.unread = self.unread.checked_sub(length)?;
        data.get(..length)
    }
}

fn write_scalar(kind: u8, word: u64, out: &mut String) -> Option<()> {
    let field = |shift: u32, bits: u32| word >> shift & ((1 << bits) - 1);
    let (year, month, day) = (field(50, 14), field(46, 4), field(41, 5));
    match kind {
        INT => write!(out, "{}", word.cast_signed()),
        UINT => write!(out, "{word}"),
        DATE => write!(out, "\"{year:04}-{month:02}-{day:02}\""),
        DATETIME | TIMESTAMP => {
            let (hour, minute, second) = (field(36, 5), field(30, 6), field(24, 6));
            let clock = format_args!("{hour:02}:{minute:02}:{second:02}");
            write!(out, "\"{year:04}-{month:02}-{day:02} {clock}.{:06}\"", field(4, 20))
        }
        TIME => {
            let sign = if word.cast_signed() < 0 { "-" } else { "" };
            let micros = word.cast_signed().unsigned_abs() / 1000;
            let (seconds, micros) = (micros / 1_000_000, micros % 1_000_000);
            let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
            write!(out, "\"{sign}{hour:02}:{minute:02}:{second:02}.{micros:06}\"")
        }
        _ => return None,
    }
    .ok()
}

/// As TiDB does, it replaces each byte that is not UTF-8.
fn write_string(bytes: &[u8], out: &mut String) {
    out.push('"');
    for chunk in bytes.utf8_chunks() {
        let mut rest = chunk.valid();
        while let Some(at) = rest.bytes().position(|byte| matches!(byte, b'"' | b'\\' | ..0x20)) {
            _ = write!(out, "{}\\u{:04x}", &rest[..at], rest.as_bytes()[at]);
            rest = &rest[at + 1..];
        }
        out.push_str(rest);
        out.extend(chunk.invalid().iter().map(|_| char::REPLACEMENT_CHARACTER));
    }
    out.push('"');
}
