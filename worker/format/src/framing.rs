//! What goes around a payload to say which schema it has.

use std::fmt::Write;

use async_trait::async_trait;
use tailrace_core::{Finding, Result};

use crate::{mapping::Description, schema::Schema};

const PAYLOAD: &str = r#","payload":"#;
/// A zero, and the schema's id.
const AVRO_HEAD: usize = 5;

/// How keys and values become bytes.
pub enum Encoding {
    /// JSON alone.
    Json,
    /// JSON as `{"schema": …, "payload": …}`.
    JsonWithSchema,
    /// Avro, after the id that this registry has for its schema.
    Avro(Box<dyn SchemaRegistry>),
}

/// Keeps the schemas that Avro records refer to.
#[async_trait]
pub trait SchemaRegistry: Send {
    /// Tests the connection and the login, and changes nothing.
    async fn check(&mut self) -> Finding;

    /// The id of a schema, which becomes a version of `subject` unless it is one already.
    async fn register(&mut self, subject: &str, schema: &str) -> Result<u32>;

    /// The schema that has this id, if any has.
    async fn schema(&mut self, id: u32) -> Result<Option<String>>;
}

/// The bytes before and after each payload of one schema.
#[derive(Default)]
pub(crate) struct Frame {
    head: Box<[u8]>,
    tail: &'static [u8],
}

impl Frame {
    #[inline]
    pub(crate) fn around<T>(&self, out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>) -> T) -> T {
        if self.head.is_empty() {
            return write(out);
        }
        out.extend_from_slice(&self.head);
        let outcome = write(out);
        out.extend_from_slice(self.tail);
        outcome
    }

    fn inline(schema: &Schema) -> Self {
        let mut head = br#"{"schema":"#.to_vec();
        schema.write_json(&mut head);
        head.extend_from_slice(PAYLOAD.as_bytes());
        Self { head: head.into(), tail: b"}" }
    }
}

impl Encoding {
    pub(crate) fn description(&self) -> Description {
        match self {
            Self::Json => Description::None,
            Self::JsonWithSchema => Description::Json,
            Self::Avro(_) => Description::Avro,
        }
    }

    /// `part` is `key` or `value`.
    pub(crate) async fn frame(
        &mut self,
        topic: &str,
        part: &str,
        schema: &Schema,
    ) -> Result<Frame> {
        Ok(match self {
            Self::Json => Frame::default(),
            Self::JsonWithSchema => Frame::inline(schema),
            Self::Avro(registry) => {
                let id = registry.register(&format!("{topic}-{part}"), &schema.to_avro()).await?;
                Frame { head: [&[0], &id.to_be_bytes()[..]].concat().into(), tail: b"" }
            }
        })
    }

    /// The key of a truncate event. Debezium's has none, which a compacted topic refuses.
    pub(crate) fn key_of_no_row(&self, frame: &Frame, key: &Schema) -> Box<[u8]> {
        let mut out = Vec::new();
        match self {
            Self::Json => out.extend_from_slice(b"{}"),
            Self::JsonWithSchema => {
                Frame::inline(&key.without_fields()).around(&mut out, |out| out.extend(b"{}"))
            }
            // Confluent's converter reads only the schemas of the topic's own subject.
            Self::Avro(_) => frame.around(&mut out, |out| key.write_avro_blank(out)),
        }
        out.into()
    }

    pub(crate) fn show_key(&self) -> fn(&[u8]) -> String {
        match self {
            Self::Json => |key| String::from_utf8_lossy(key).into_owned(),
            Self::JsonWithSchema => |key| {
                let key = String::from_utf8_lossy(key.strip_suffix(b"}").unwrap_or(key));
                key.split_once(PAYLOAD).map_or(&*key, |(_, payload)| payload).to_owned()
            },
            Self::Avro(_) => |key| {
                let mut shown = String::from("0x");
                key.iter().skip(AVRO_HEAD).for_each(|byte| _ = write!(shown, "{byte:02x}"));
                shown + " in Avro"
            },
        }
    }
}
