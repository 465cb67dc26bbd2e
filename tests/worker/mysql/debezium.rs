//! Real Debezium, in Kafka Connect, beside Tailrace.

use std::{
    collections::{BTreeMap, BTreeSet},
    process::Command,
};

use serde_json::Value;
use tailrace_tests::{Bed, Flavour, Server, Worker, unique};
use tempfile::TempDir;

use super::column_types::EVERY_TYPE;
use crate::debezium::messages;

/// Every field that differs, in snapshot rows or in changes. docs/mysql.md gives the reasons.
const DIFFERENCES: &[(&str, &str)] = &[
    // Debezium writes 18446744073709551615 as -1.
    ("snapshot", "row.u64"),
    ("log", "row.u64"),
    // Its snapshot disagrees with its own log: six digits, no trailing zero, and spaces.
    ("snapshot", "row.f32"),
    ("snapshot", "row.ts3"),
    ("snapshot", "row.doc"),
    // It marks a first and a last row, which chunks that are read in parallel do not have.
    ("snapshot", "source.snapshot"),
    ("snapshot", "source.version"),
    ("log", "source.version"),
];

/// The time of reading, which two programs cannot agree on. A snapshot's `source` holds it too.
const CLOCKS: [&str; 3] = ["ts_ms", "ts_us", "ts_ns"];

/// The names of a JSON text's fields, at every depth, in the order written.
fn field_names(text: &str) -> Vec<&str> {
    let before_colons = text.split(r#"":"#).filter(|before| !before.ends_with('\\'));
    let mut names: Vec<_> = before_colons.filter_map(|before| before.rsplit('"').next()).collect();
    names.pop();
    names
}

/// An event's fields, with `source.` or `row.` before the names of nested ones.
fn differing_fields(ours: &Value, theirs: &Value) -> Vec<(String, String)> {
    let mut found = Vec::new();
    let copied = theirs["op"] == "r";
    let mut compare = |name: String, ours: &Value, theirs: &Value| {
        let clock = name.strip_prefix("source.").filter(|_| copied).unwrap_or(&name);
        if CLOCKS.contains(&clock) {
            return assert!(ours.is_u64(), "{name} is {ours}");
        }
        // Java writes 1.0E10 where Rust writes 10000000000.0.
        if ours != theirs && !(ours.is_f64() && ours.as_f64() == theirs.as_f64()) {
            found.push((name, format!("{ours} here, and {theirs} from Debezium")));
        }
    };
    for (name, field) in theirs.as_object().unwrap() {
        match field.as_object() {
            Some(nested) => {
                let part = if name == "source" { "source" } else { "row" };
                for (inner, value) in nested {
                    compare(format!("{part}.{inner}"), &ours[name][inner], value);
                }
            }
            None => compare(name.clone(), &ours[name], field),
        }
    }
    found
}

#[test]
fn keys_envelopes_and_values_equal_debeziums_but_for_the_documented_differences() {
    let (bed, server) = (Bed::shared(), Server::add(Flavour::Mysql, &[]));
    let (kafka, database) = (bed.kafka(), server.database_with(EVERY_TYPE));
    let (state, prefix) = (TempDir::new().unwrap(), unique("p"));
    let mut connect = Command::new("testbed");
    connect.arg("debezium").arg(state.path()).arg("decimal.handling.mode=string");
    connect.args([
        format!("topic.prefix={prefix}"),
        format!("database.port={}", server.host_and_port().1),
    ]);
    // Both use one prefix, which is also in each event, so Debezium's topic needs another name.
    connect.args([
        "transforms=aside",
        "transforms.aside.type=org.apache.kafka.connect.transforms.RegexRouter",
    ]);
    connect.args(["transforms.aside.regex=(.*)", "transforms.aside.replacement=$1.debezium"]);
    let mut debezium = Worker::spawn(&mut connect);
    let topic = format!("{prefix}.{}.every_type", database.name);
    let their_topic = format!("{topic}.debezium");
    let mut await_theirs = |count| {
        debezium.until("Debezium delivered", |_| messages(&kafka, &their_topic).len() >= count)
    };
    let mut pipeline = database.pipeline();
    pipeline
        .set("metadata.name", &*prefix)
        .set("spec.start.mode", "Snapshot")
        .to_kafka(&kafka.address)
        .catch_up();
    await_theirs(4);

    database.sql(EVERY_TYPE);
    database.sql("UPDATE every_type SET words = 'changed' WHERE id <= 4; UPDATE every_type SET id = 100 WHERE id = 1");
    database.sql("DELETE FROM every_type WHERE id BETWEEN 2 AND 4");
    pipeline.catch_up();
    let count = 4 + 4 + 4 + 3 + 2 * 3;
    await_theirs(count);

    assert_eq!(kafka.read(&topic).len(), count);
    let mut found = BTreeMap::new();
    for (ours, theirs) in messages(&kafka, &topic).iter().zip(messages(&kafka, &their_topic)) {
        assert_eq!((&ours.key, &ours.headers), (&theirs.key, &theirs.headers));
        assert_eq!(field_names(&ours.value), field_names(&theirs.value));
        assert_eq!(ours.value.is_empty(), theirs.value.is_empty());
        if let [Ok(ours), Ok(theirs)] =
            [&ours.value, &theirs.value].map(|text| serde_json::from_str::<Value>(text))
        {
            let phase = if theirs["op"] == "r" { "snapshot" } else { "log" };
            found.extend(
                differing_fields(&ours, &theirs)
                    .into_iter()
                    .map(|(name, how)| ((phase, name), how)),
            );
        }
    }
    let names: BTreeSet<_> = found.keys().map(|(phase, name)| (*phase, &**name)).collect();
    assert_eq!(names, BTreeSet::from_iter(DIFFERENCES.iter().copied()), "{found:#?}");
}
