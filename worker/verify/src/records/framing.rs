//! The JSON within a key or a value.

use std::{
    collections::{HashMap, hash_map::Entry},
    str,
};

use tailrace_core::Result;
use tailrace_format::Encoding;

use super::avro::AvroSchema;
use crate::json::each_field;

pub(super) struct Framing {
    encoding: Encoding,
    /// `None` for an id that the registry lacks, or a schema that is not Avro's.
    schemas: HashMap<u32, Option<AvroSchema>>,
    /// One for keys and one for values. With schemas in JSON, each holds what came before the
    /// latest payload, which seldom changes and is most of a record. With Avro, that payload.
    buffers: [Vec<u8>; 2],
}

/// The schema's id, and the payload.
fn split_avro(bytes: &[u8]) -> Option<(u32, &[u8])> {
    let (id, payload) = bytes.strip_prefix(&[0])?.split_first_chunk()?;
    Some((u32::from_be_bytes(*id), payload))
}

impl Framing {
    pub(super) fn new(encoding: Encoding) -> Self {
        Self { encoding, schemas: HashMap::new(), buffers: Default::default() }
    }

    /// Fetches the schemas that these refer to.
    pub(super) async fn prepare(&mut self, parts: [&[u8]; 2]) -> Result<()> {
        let Encoding::Avro(registry) = &mut self.encoding else { return Ok(()) };
        for (id, _) in parts.into_iter().filter_map(split_avro) {
            if let Entry::Vacant(unknown) = self.schemas.entry(id) {
                let schema = registry.schema(id).await?;
                unknown.insert(schema.and_then(|text| AvroSchema::parse(&text)));
            }
        }
        Ok(())
    }

    pub(super) fn key<'a>(&'a mut self, bytes: &'a [u8]) -> Option<&'a str> {
        self.payload(0, bytes)
    }

    pub(super) fn value<'a>(&'a mut self, bytes: &'a [u8]) -> Option<&'a str> {
        self.payload(1, bytes)
    }

    fn payload<'a>(&'a mut self, part: usize, bytes: &'a [u8]) -> Option<&'a str> {
        let buffer = &mut self.buffers[part];
        match self.encoding {
            Encoding::Json => str::from_utf8(bytes).ok(),
            Encoding::JsonWithSchema => {
                if buffer.is_empty() || !bytes.starts_with(buffer) {
                    *buffer = head(str::from_utf8(bytes).ok()?)?.into();
                }
                str::from_utf8(bytes[buffer.len()..].strip_suffix(b"}")?).ok()
            }
            Encoding::Avro(_) => {
                let (id, payload) = split_avro(bytes)?;
                buffer.clear();
                self.schemas.get(&id)?.as_ref()?.write_json(payload, buffer)?;
                str::from_utf8(buffer).ok()
            }
        }
    }
}

/// What comes before the payload, which is the last field.
fn head(framed: &str) -> Option<&str> {
    let mut payload = None;
    each_field(framed, |name, value| payload = (name == "payload").then_some(value))?;
    framed.strip_suffix('}')?.strip_suffix(payload?)
}
