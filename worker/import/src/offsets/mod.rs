//! The offsets that Kafka Connect keeps for its connectors.

mod dump;
mod java;

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::File,
    io::{self, Read},
    path::Path,
};

use serde_json::Value;
use tailrace_input::{Input, LARGEST_FILE, Problem};

use crate::Result;

/// The latest offset of each connector's each partition.
pub struct Offsets {
    /// The file or topic.
    pub(crate) origin: String,
    latest: BTreeMap<(Option<String>, String), Entry>,
}

pub(crate) struct Entry {
    pub(crate) partition: Value,
    pub(crate) offset: Value,
}

impl Offsets {
    /// None yet, of the topic `origin`.
    pub fn new(origin: &str) -> Self {
        Self { origin: origin.into(), latest: BTreeMap::new() }
    }

    /// Reads the file at `path`, or standard input if that is `-`.
    pub fn read(path: &Path) -> Result<Self> {
        let (name, file) = match path == Path::new("-") {
            true => ("<stdin>".into(), Ok(Box::new(io::stdin()) as Box<dyn Read>)),
            false => (path.display().to_string(), File::open(path).map(|it| Box::new(it) as _)),
        };
        let mut bytes = Vec::new();
        file.and_then(|file| file.take(LARGEST_FILE as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| Problem::new(&name, None, format!("cannot be read: {error}")))?;
        Self::from_bytes(&name, &bytes)
    }

    /// Reads what Connect's REST API answers, a dump of its topic, or a standalone worker's file.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self> {
        let mut offsets = Self::new(name);
        if bytes.starts_with(java::MAGIC) && bytes.len() <= LARGEST_FILE {
            let damaged = "is not a whole offsets file. Copy it once Kafka Connect has stopped";
            let records = java::byte_map(bytes).ok_or_else(|| offsets.problem(damaged))?;
            for (key, value) in records {
                offsets.add_record(key, value)?;
            }
            return Ok(offsets);
        }
        let input = Input::from_bytes(name, bytes)?;
        if !dump::read(&input, &mut offsets)? {
            for document in input.documents()? {
                offsets.add_answer(document.value());
            }
        }
        Ok(offsets)
    }

    /// Takes in a record of the offsets topic. One without a value removes its offset.
    pub fn add_record(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        let value = if value.is_empty() { b"null" } else { value };
        match [key, value].map(serde_json::from_slice) {
            [Ok(key), Ok(value)] if self.add(&key, &value) => Ok(()),
            _ => Err(self.problem("holds a record that is not an offset of Kafka Connect")),
        }
    }

    /// Returns whether `key` is that of an offset.
    fn add(&mut self, key: &Value, value: &Value) -> bool {
        // Workers before Kafka 2.0 wrap both as JsonConverter does.
        let [key, offset] = [key, value].map(|it| it.get("payload").unwrap_or(it));
        let Some([Value::String(connector), partition]) = key.as_array().map(Vec::as_slice) else {
            return false;
        };
        self.set(Some(connector), partition, offset);
        true
    }

    /// Strimzi puts the REST API's answer into a ConfigMap.
    fn add_answer(&mut self, document: &Value) {
        if let Some(Ok(answer)) = document["data"]["offsets.json"].as_str().map(str::parse) {
            return self.add_answer(&answer);
        }
        for entry in document["offsets"].as_array().into_iter().flatten().chain([document]) {
            if entry["partition"].is_object() {
                self.set(None, &entry["partition"], &entry["offset"]);
            }
        }
    }

    fn set(&mut self, connector: Option<&String>, partition: &Value, offset: &Value) {
        let key = (connector.cloned(), partition.to_string());
        match offset {
            Value::Null => self.latest.remove(&key),
            _ => self
                .latest
                .insert(key, Entry { partition: partition.clone(), offset: offset.clone() }),
        };
    }

    /// Those of one connector, which are at least one.
    pub(crate) fn of(&self, name: Option<&str>, prefix: &str) -> Result<Vec<&Entry>> {
        let (mut found, mut others) = (Vec::new(), BTreeSet::new());
        for ((connector, _), entry) in &self.latest {
            let server = ["server", "server_id"].map(|key| entry.partition[key].as_str());
            let server = server[0].or(server[1]).unwrap_or_default();
            match connector.as_deref() {
                Some(other) if name.is_some_and(|name| name != other) => {
                    _ = others.insert(format!("{other:?}"));
                }
                _ if server == prefix => found.push(entry),
                _ => _ = others.insert(format!("the topic prefix {server:?}")),
            }
        }
        if !found.is_empty() {
            return Ok(found);
        }
        let others = Vec::from_iter(others.into_iter().take(10)).join(", ");
        let wanted =
            format!("{:?} with the topic prefix {prefix:?}", name.unwrap_or("a connector"));
        Err(self.problem(&match others.is_empty() {
            true => "holds no offsets. Give the answer to GET /connectors/NAME/offsets, a dump of \
                the offsets topic with its keys, or a standalone worker's file"
                .into(),
            false => format!("holds no offset of {wanted}, only those of {others}"),
        }))
    }

    pub(crate) fn problem(&self, message: &str) -> Problem {
        Problem::new(&self.origin, None, message)
    }
}
