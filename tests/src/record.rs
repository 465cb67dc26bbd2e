//! What a sink holds.

use serde::Deserialize;
use serde_json::Value;

/// One record, in the form that the stdout and file sinks write.
#[derive(Deserialize, Clone, Debug, PartialEq)]
#[serde(deny_unknown_fields)]
pub struct Record {
    /// `prefix.database.table`.
    pub topic: String,
    /// The key columns, or null.
    pub key: Value,
    /// The change event, or null for a tombstone.
    pub value: Value,
}

impl Record {
    /// Reads JSON Lines, the last of which must be complete.
    #[track_caller]
    pub fn from_lines(text: &str) -> Vec<Self> {
        assert!(text.is_empty() || text.ends_with('\n'), "the last line is cut short");
        let parse = |line| {
            serde_json::from_str(line).unwrap_or_else(|error| panic!("{error} in {line:.500}"))
        };
        text.lines().map(parse).collect()
    }

    /// The event's `op`, or `tombstone`.
    pub fn op(&self) -> &str {
        if self.value.is_null() { "tombstone" } else { self.value["op"].as_str().unwrap_or("?") }
    }
}

/// Each record's op and the `id` in its key, such as `c 1, d 1, tombstone 1`.
pub fn summarize(records: &[Record]) -> String {
    let parts: Vec<_> =
        records.iter().map(|record| format!("{} {}", record.op(), record.key["id"])).collect();
    parts.join(", ")
}
