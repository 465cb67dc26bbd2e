//! Real Debezium, in Kafka Connect, beside Tailrace.

use std::{process::Command, time::Duration};

use serde_json::{Value, json};
use tailrace_tests::{
    Bed, Kafka, Worker,
    postgres::{Database, Server},
    unique,
};
use tempfile::TempDir;

use super::values::create_every_type;
use crate::debezium::{Differences, messages};

/// Two connectors start in one JVM, while other tests run.
const STARTUP: Duration = Duration::from_secs(240);

const KEYS_ONLY: &str = "CREATE TABLE keys_only (id INT PRIMARY KEY, n INT NOT NULL, words TEXT NOT NULL, day DATE NOT NULL, note TEXT)";
const CHANGES: &str = "BEGIN; UPDATE every_type SET flag = false WHERE id = 1; DELETE FROM every_type WHERE id = 2; COMMIT;
    INSERT INTO keys_only VALUES (1, 1, 'a', '2026-01-02', 'b'); UPDATE keys_only SET n = 2;
    UPDATE keys_only SET id = 2; DELETE FROM keys_only";

/// docs/postgres.md gives the reasons.
const DIFFERENCES: &[&str] = &[
    "*.payload.source.version",
    "every_type.payload.after.day",
    "every_type.payload.*.label",
    "every_type.schema.*.cash.parameters.connect.decimal.precision",
    "every_type.schema.*.feeling.parameters.allowed",
    "every_type.schema.*.feelings.items.parameters.allowed",
    "every_type.schema.*.feelings.items.optional",
];
/// Debezium leaves out the first three, and has structs for the others.
const UNLIKE: [&str; 5] = ["couple", "place", "spans", "rectangle", "ring"];

fn connector(database: &Database, prefix: &str, properties: &[&str]) -> Vec<String> {
    let shared = [
        "snapshot.mode=no_data",
        "heartbeat.interval.ms=1000",
        "schema.name.adjustment.mode=avro",
        // Both use one prefix, which is also in each event, so Debezium's topics need other names.
        "transforms=aside",
        "transforms.aside.type=org.apache.kafka.connect.transforms.RegexRouter",
        "transforms.aside.regex=(.*)",
        "transforms.aside.replacement=debezium.$1",
        "worker.key.converter.schemas.enable=true",
        "worker.value.converter.schemas.enable=true",
        "worker.value.converter.replace.null.with.default=false",
    ];
    let own =
        database.for_debezium(prefix, prefix).into_iter().chain([format!("topic.prefix={prefix}")]);
    shared.iter().chain(properties).map(|it| it.to_string()).chain(own).collect()
}

/// Each record's key, headers and value. Two programs cannot agree on the time of writing.
fn events(kafka: &Kafka, topic: &str) -> Vec<(String, String, Value)> {
    let event = |text: &str| {
        let mut value = text.parse::<Value>().unwrap_or_default();
        for clock in ["ts_ms", "ts_us", "ts_ns"] {
            if let Some(time) = value.pointer_mut(&format!("/payload/{clock}")) {
                *time = time.is_u64().into();
            }
        }
        for (index, image) in ["before", "after"].iter().enumerate() {
            if let Some(Value::Object(row)) = value.pointer_mut(&format!("/payload/{image}")) {
                row.retain(|name, _| !UNLIKE.contains(&&**name));
            }
            if let Some(Value::Array(fields)) =
                value.pointer_mut(&format!("/schema/fields/{index}/fields"))
            {
                fields.retain(|field| UNLIKE.iter().all(|name| field["field"] != *name));
            }
        }
        // The converter writes this default unless it is told not to, as it is here.
        if let Some(snapshot @ Value::Null) = value.pointer_mut("/payload/source/snapshot") {
            *snapshot = "false".into();
        }
        value
    };
    messages(kafka, topic).into_iter().map(|it| (it.key, it.headers, event(&it.value))).collect()
}

#[test]
fn every_type_and_identity_gives_debeziums_events_and_schemas() {
    let (bed, database, state) =
        (Bed::shared(), Server::add(18, &[]).database(), TempDir::new().unwrap());
    let (kafka, rows) = (bed.kafka(), create_every_type(&database));
    database.sql(KEYS_ONLY);
    let modes = [
        (unique("p"), json!({"decimals": "Bytes"}), &[][..]),
        (
            unique("p"),
            json!({"binaries": "Hex"}),
            &["decimal.handling.mode=string", "binary.handling.mode=hex"],
        ),
    ];
    let connectors =
        modes.each_ref().map(|(prefix, _, properties)| connector(&database, prefix, properties));
    let mut connect = Worker::spawn(
        Command::new("testbed")
            .arg("debezium")
            .arg(state.path())
            .args(connectors.join(&String::from("--"))),
    );
    let pipelines = modes.each_ref().map(|(prefix, format, _)| {
        let mut pipeline = database.pipeline();
        pipeline.set("metadata.name", &**prefix).set("spec.format", format.clone());
        pipeline.set("spec.format.includeSchema", true).to_kafka(&kafka.address).catch_up();
        let heartbeats = format!("debezium.__debezium-heartbeat.{prefix}");
        connect
            .until_within(STARTUP, "Debezium began", |_| !messages(&kafka, &heartbeats).is_empty());
        pipeline
    });
    database.sql(rows);
    database.sql(CHANGES);

    let mut differences = Differences::default();
    for pipeline in pipelines {
        pipeline.catch_up();
        for (table, count) in [("every_type", 7), ("keys_only", 7)] {
            let topic = format!("{}.public.{table}", pipeline.name());
            let theirs = || events(&kafka, &format!("debezium.{topic}"));
            connect.until("Debezium delivered", |_| theirs().len() >= count);
            let ours = events(&kafka, &topic);
            assert_eq!(ours.len(), count);
            for (ours, theirs) in ours.iter().zip(theirs()) {
                assert_eq!((&ours.0, &ours.1), (&theirs.0, &theirs.1));
                differences.compare(table, &ours.2, &theirs.2);
            }
        }
    }
    differences.assert_are(DIFFERENCES);
}
