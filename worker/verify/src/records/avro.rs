//! Avro as JSON, with bytes in base64 and without the branches of unions.
//!
//! A library would build a tree for each record and interpret its logical types. Both sides of a
//! comparison are written alike, so the plain types are enough.

use std::{collections::HashMap, io::Write, str, sync::Arc};

use serde_json::Value;

use crate::json::{write_label, write_string};

/// The types that Kafka Connect's converter makes of a change event. None may contain itself.
#[derive(Clone)]
pub(super) enum AvroSchema {
    Null,
    Boolean,
    Integer,
    Float,
    Double,
    Bytes,
    Text,
    Array(Arc<Self>),
    Map(Arc<Self>),
    Union(Arc<[Self]>),
    Record(Arc<[(String, Self)]>),
}

impl AvroSchema {
    pub(super) fn parse(text: &str) -> Option<Self> {
        Self::of(&serde_json::from_str(text).ok()?, "", &mut HashMap::new())
    }

    fn of(schema: &Value, namespace: &str, named: &mut HashMap<String, Self>) -> Option<Self> {
        let full = |name: &str, namespace: &str| match name.contains('.') {
            true => name.to_owned(),
            false => format!("{namespace}.{name}"),
        };
        if let Value::Array(branches) = schema {
            let branches = branches.iter().map(|branch| Self::of(branch, namespace, named));
            return branches.collect::<Option<_>>().map(Self::Union);
        }
        Some(match schema.as_str().or_else(|| schema["type"].as_str())? {
            "null" => Self::Null,
            "boolean" => Self::Boolean,
            "int" | "long" => Self::Integer,
            "float" => Self::Float,
            "double" => Self::Double,
            "bytes" => Self::Bytes,
            "string" => Self::Text,
            "array" => Self::Array(Self::of(&schema["items"], namespace, named)?.into()),
            "map" => Self::Map(Self::of(&schema["values"], namespace, named)?.into()),
            "record" => {
                let name = full(
                    schema["name"].as_str()?,
                    schema["namespace"].as_str().unwrap_or(namespace),
                );
                let inner = name.rsplit_once('.')?.0;
                let fields = schema["fields"].as_array()?.iter().map(|field| {
                    Some((field["name"].as_str()?.into(), Self::of(&field["type"], inner, named)?))
                });
                let record = Self::Record(fields.collect::<Option<_>>()?);
                named.insert(name, record.clone());
                record
            }
            name => named.get(&full(name, namespace))?.clone(),
        })
    }

    /// `None` unless `payload` is one whole value.
    pub(super) fn write_json(&self, mut payload: &[u8], out: &mut Vec<u8>) -> Option<()> {
        self.transcribe(&mut payload, out).filter(|()| payload.is_empty())
    }

    fn transcribe(&self, rest: &mut &[u8], out: &mut Vec<u8>) -> Option<()> {
        match self {
            Self::Null => out.extend(b"null"),
            Self::Boolean => write!(out, "{}", *rest.split_off_first()? != 0).ok()?,
            Self::Integer => out.extend(itoa::Buffer::new().format(integer(rest)?).bytes()),
            Self::Float => write_float(f32::from_le_bytes(fixed(rest)?).into(), out)?,
            Self::Double => write_float(f64::from_le_bytes(fixed(rest)?), out)?,
            Self::Bytes => write_string(&base64_simd::STANDARD.encode_to_string(bytes(rest)?), out),
            Self::Text => write_string(text(rest)?, out),
            Self::Union(branches) => {
                branches.get(usize::try_from(integer(rest)?).ok()?)?.transcribe(rest, out)?;
            }
            Self::Array(items) => {
                blocks(b"[]", rest, out, |rest, out| items.transcribe(rest, out))?
            }
            Self::Map(values) => blocks(b"{}", rest, out, |rest, out| {
                write_label(text(rest)?, out);
                values.transcribe(rest, out)
            })?,
            Self::Record(fields) => {
                out.push(b'{');
                for (index, (name, field)) in fields.iter().enumerate() {
                    out.extend((index > 0).then_some(b','));
                    write_label(name, out);
                    field.transcribe(rest, out)?;
                }
                out.push(b'}');
            }
        }
        Some(())
    }
}

fn integer(rest: &mut &[u8]) -> Option<i64> {
    let mut zigzag = 0_u64;
    for shift in (0..64).step_by(7) {
        let byte = *rest.split_off_first()?;
        zigzag |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some((zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed());
        }
    }
    None
}

fn fixed<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
    rest.split_off(..N)?.try_into().ok()
}

fn bytes<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(integer(rest)?).ok()?;
    rest.split_off(..length)
}

fn text<'a>(rest: &mut &'a [u8]) -> Option<&'a str> {
    str::from_utf8(bytes(rest)?).ok()
}

fn write_float(number: f64, out: &mut Vec<u8>) -> Option<()> {
    if number.is_finite() { write!(out, "{number:e}") } else { write!(out, "\"{number}\"") }.ok()
}

/// Each block begins with its number of items. If that is negative, its size follows.
fn blocks(
    [open, close]: &[u8; 2],
    rest: &mut &[u8],
    out: &mut Vec<u8>,
    mut item: impl FnMut(&mut &[u8], &mut Vec<u8>) -> Option<()>,
) -> Option<()> {
    out.push(*open);
    let start = out.len();
    loop {
        // A count beyond the bytes that are left is damage, and could take for ever.
        let count = integer(rest).filter(|count| count.unsigned_abs() <= rest.len() as u64)?;
        match count {
            0 => break,
            ..0 => _ = integer(rest)?,
            _ => {}
        }
        for _ in 0..count.unsigned_abs() {
            out.extend((out.len() > start).then_some(b','));
            item(rest, out)?;
        }
    }
    out.push(*close);
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCHEMA: &str = r#"{"type":"record","name":"Envelope","namespace":"shop","fields":[
        {"name":"before","type":["null",{"type":"record","name":"Value","fields":[
            {"name":"id","type":{"type":"long","logicalType":"timestamp-millis"}},
            {"name":"tags","type":{"type":"array","items":"string"}},
            {"name":"ratio","type":"float"},
            {"name":"raw","type":"bytes"}]}]},
        {"name":"after","type":["null","Value"]}]}"#;
    /// Its array has a block with a size, and then one without.
    const PAYLOAD: &[u8] = b"\x00\x02\x81\x01\x01\x04\x02a\x02\x02\"\x00\x00\x00\xc0\x3f\x02\xff";

    fn transcribed(payload: &[u8]) -> Option<String> {
        let mut out = Vec::new();
        AvroSchema::parse(SCHEMA).unwrap().write_json(payload, &mut out)?;
        Some(String::from_utf8(out).unwrap())
    }

    #[test]
    fn a_record_is_read_through_unions_names_and_blocks() {
        assert_eq!(
            transcribed(PAYLOAD).unwrap(),
            r#"{"before":null,"after":{"id":-65,"tags":["a","\""],"ratio":1.5e0,"raw":"/w=="}}"#
        );
    }

    #[test]
    fn a_damaged_record_is_refused_or_is_json() {
        assert!((0..PAYLOAD.len()).all(|length| transcribed(&PAYLOAD[..length]).is_none()));
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let mut damaged = PAYLOAD.to_vec();
            damaged[random.usize(..PAYLOAD.len())] = random.u8(..);
            let json = transcribed(&damaged).unwrap_or("null".into());
            assert!(serde_json::from_str::<Value>(&json).is_ok(), "{json}");
        }
    }
}
