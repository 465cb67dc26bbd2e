//! The images of the rows in change events.

mod avro;
mod framing;
mod notebook;

use std::sync::LazyLock;

use base64_simd::{STANDARD, URL_SAFE};
use tailrace_core::{Envelope, Result};
use tailrace_format::{Encoding, UNAVAILABLE};

use self::framing::Framing;
pub(crate) use self::notebook::Notebook;
use crate::{
    image::Draft,
    journal::Effect,
    json::{each_field, write_canonical, write_label, write_list},
};

/// The one column of a row that is a document.
const DOCUMENT: &str = "document";

/// What an event has for a value that the log left out: as text, as bytes, and in an array.
static PLACEHOLDERS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let hex = String::from_iter(UNAVAILABLE.bytes().map(|byte| format!("{byte:02x}")));
    let [base64, url_safe] = [STANDARD, URL_SAFE].map(|mode| mode.encode_to_string(UNAVAILABLE));
    let spellings = [UNAVAILABLE.into(), hex, base64, url_safe].into_iter();
    let bytes = format!("{:?}", UNAVAILABLE.as_bytes()).replace(' ', "");
    spellings.flat_map(|it| [format!(r#""{it}""#), format!(r#"["{it}"]"#)]).chain([bytes]).collect()
});

/// What a record turns out to be.
#[derive(Debug, PartialEq)]
pub(crate) enum Reading {
    Change(Effect),
    Keyless,
    Unreadable,
}

pub(crate) struct RecordReader {
    framing: Framing,
    is_flat: bool,
    envelope: Envelope,
    /// The key and the row of the latest record.
    pub(crate) draft: Draft,
    value: Vec<u8>,
}

impl RecordReader {
    pub(crate) fn new(encoding: Encoding, is_flat: bool, envelope: Envelope) -> Self {
        let (draft, value) = Default::default();
        Self { framing: Framing::new(encoding), is_flat, envelope, draft, value }
    }

    /// An absent key or value is empty. It fails only if a schema cannot be fetched.
    pub(crate) async fn read(&mut self, key: &[u8], value: &[u8]) -> Result<Reading> {
        self.framing.prepare([key, value]).await?;
        self.draft.clear();
        let effect = if value.is_empty() { Some(Effect::Remove) } else { self.read_value(value) };
        Ok(match effect {
            Some(Effect::Empty) => Reading::Change(Effect::Empty),
            Some(_) if key.is_empty() => Reading::Keyless,
            Some(effect) if self.read_key(key).is_some() => Reading::Change(effect),
            _ => Reading::Unreadable,
        })
    }

    fn read_key(&mut self, key: &[u8]) -> Option<()> {
        let mut fields = Vec::new();
        each_field(self.framing.key(key)?, |name, value| fields.push((name.to_owned(), value)))?;
        write_list(b"{}", fields, &mut self.draft.key, |(name, value), out| {
            write_label(&name, out);
            write_canonical(value, out);
        });
        Some(())
    }

    fn read_value(&mut self, value: &[u8]) -> Option<Effect> {
        let Self { framing, draft, value: scratch, .. } = self;
        let mut row = framing.value(value)?;
        if !self.is_flat {
            let (mut operation, event) = ("", row);
            each_field(event, |name, value| match name {
                "op" => operation = value,
                "after" => row = value,
                _ => {}
            })?;
            match operation.trim_matches('"') {
                "r" | "c" | "u" if row.len() < event.len() => {}
                "d" => return Some(Effect::Remove),
                "t" => return Some(Effect::Empty),
                _ => return None,
            }
        }
        let mut push = |column: &str, json: Option<&str>| {
            scratch.clear();
            let known = json.map(|json| write_canonical(json, scratch));
            draft.push(column, known.map(|()| &**scratch));
        };
        match self.envelope {
            Envelope::Documents => {
                push(DOCUMENT, serde_json::from_str::<Option<String>>(row).ok()?.as_deref());
            }
            Envelope::Rows => each_field(row, |column, json| {
                let is_known =
                    json.len() < UNAVAILABLE.len() || PLACEHOLDERS.iter().all(|it| it != json);
                push(column, is_known.then_some(json));
            })?,
        }
        Some(Effect::Put)
    }
}
