//! Turns the text of a value into a [`Value`].

mod array;
mod hstore;
mod temporal;

use tailrace_core::{Batch, Value};

/// How the text of one type is read.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Codec {
    Boolean,
    Integer,
    Float,
    Double,
    Text,
    /// Text that is one of the column's labels.
    Label,
    Money,
    Bytes,
    /// A single bit.
    Bit,
    Bits,
    Date,
    Time,
    ZonedTime,
    Timestamp,
    Interval,
    Point,
    Hstore,
    /// Of such elements, with this between them.
    Array(Box<Codec>, char),
}

/// Room for a value that differs from its text.
#[derive(Default)]
pub(crate) struct Scratch {
    text: String,
    bytes: Vec<u8>,
}

impl Codec {
    /// Adds the value to the row that is being built. `None` if it is not of this type.
    #[inline]
    pub(crate) fn push(&self, text: &str, batch: &mut Batch, scratch: &mut Scratch) -> Option<()> {
        batch.push(self.read(text, scratch)?);
        Some(())
    }

    #[inline]
    pub(crate) fn read<'a>(&self, text: &'a str, scratch: &'a mut Scratch) -> Option<Value<'a>> {
        Some(match self {
            Self::Text | Self::Label => Value::Text(text),
            Self::Integer => Value::Int(text.parse().ok()?),
            Self::Boolean => Value::Bool(text == "t"),
            Self::Bit => Value::Bool(text == "1"),
            Self::Float => Value::Float(text.parse().ok()?),
            Self::Double => Value::Double(text.parse().ok()?),
            Self::Date => Value::Int(temporal::date(text)?),
            Self::Time => Value::Int(temporal::clock(text)?),
            Self::Timestamp => Value::Int(temporal::timestamp(text)?),
            Self::Interval => Value::Int(temporal::interval(text)?),
            Self::Bytes => scratch.bytes(|out| unhex(text, out))?,
            Self::Bits => scratch.bytes(|out| bits(text, out))?,
            Self::Point => scratch.bytes(|out| point(text, out))?,
            Self::Money => scratch.text(|out| money(text, out))?,
            Self::ZonedTime => scratch.text(|out| temporal::zoned_time(text, out))?,
            Self::Hstore => scratch.text(|out| hstore::to_json(text, out))?,
            Self::Array(element, delimiter) => {
                scratch.text(|out| array::to_json(text, element, *delimiter, out))?
            }
        })
    }
}

impl Scratch {
    fn text(&mut self, write: impl FnOnce(&mut String) -> Option<()>) -> Option<Value<'_>> {
        self.text.clear();
        write(&mut self.text).map(|()| Value::Text(&self.text))
    }

    fn bytes(&mut self, write: impl FnOnce(&mut Vec<u8>) -> Option<()>) -> Option<Value<'_>> {
        self.bytes.clear();
        write(&mut self.bytes).map(|()| Value::Bytes(&self.bytes))
    }
}

fn unhex(text: &str, out: &mut Vec<u8>) -> Option<()> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    for [high, low] in text.strip_prefix(r"\x")?.as_bytes().as_chunks().0 {
        out.push((digit(*high)? << 4 | digit(*low)?) as u8);
    }
    Some(())
}

/// The lowest first, and no byte above the highest bit that is set.
fn bits(text: &str, out: &mut Vec<u8>) -> Option<()> {
    for byte in text.trim_start_matches('0').as_bytes().rchunks(8) {
        out.push(u8::from_str_radix(str::from_utf8(byte).ok()?, 2).ok()?);
    }
    Some(())
}

/// No SRID, and then little-endian well-known binary.
fn point(text: &str, out: &mut Vec<u8>) -> Option<()> {
    let (x, y) = text.strip_prefix('(')?.strip_suffix(')')?.split_once(',')?;
    out.extend([0, 0, 0, 0, 1, 1, 0, 0, 0]);
    out.extend(x.parse::<f64>().ok()?.to_le_bytes());
    out.extend(y.parse::<f64>().ok()?.to_le_bytes());
    Some(())
}

/// Such as `-$1,234.50`.
fn money(text: &str, out: &mut String) -> Option<()> {
    out.extend(text.chars().filter(|character| !matches!(character, '$' | ',')));
    out.contains('.').then_some(())
}

/// Splits off text in double quotes, within which a backslash keeps the next character.
fn unquote<'a>(text: &'a str, out: &mut String) -> Option<&'a str> {
    let mut characters = text.strip_prefix('"')?.chars();
    out.clear();
    loop {
        match characters.next()? {
            '"' => return Some(characters.as_str()),
            '\\' => out.push(characters.next()?),
            character => out.push(character),
        }
    }
}

fn write_json_string(text: &str, out: &mut String) -> Option<()> {
    out.push_str(&serde_json::to_string(text).ok()?);
    Some(())
}
