//! What a change looks like.

use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::{Value, json};
use tailrace_tests::{Bed, Pipeline, Record, Table, summarize};

use crate::NOTES;

fn records_of(table: &Table, statements: &str) -> Vec<Record> {
    let pipeline = Pipeline::of(table);
    assert_eq!(pipeline.catch_up().stdout, "");
    table.sql(statements);
    pipeline.catch_up().records()
}

fn images(record: &Record) -> Value {
    json!([record.value["before"], record.value["after"]])
}

#[test]
fn an_insert_an_update_and_a_delete_carry_their_row_images() {
    let bed = Bed::shared();
    let records = records_of(
        &bed.table(NOTES),
        "INSERT INTO $T VALUES (1, 'old'); UPDATE $T SET note = 'new'; DELETE FROM $T",
    );

    assert_eq!(summarize(&records), "c 1, u 1, d 1, tombstone 1");
    let (old, new) = (json!({"id": 1, "note": "old"}), json!({"id": 1, "note": "new"}));
    assert_eq!(images(&records[0]), json!([null, old]));
    assert_eq!(images(&records[1]), json!([old, new]));
    assert_eq!(images(&records[2]), json!([new, null]));
}

#[test]
fn tombstones_can_be_turned_off() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let mut pipeline = Pipeline::of(&table);
    pipeline.set("spec.format.tombstonesOnDelete", false).catch_up();

    table.sql("INSERT INTO $T VALUES (1, 'a'); UPDATE $T SET id = 2; DELETE FROM $T");

    assert_eq!(summarize(&pipeline.catch_up().records()), "c 1, d 1, c 2, d 2");
}

#[test]
fn a_change_of_key_is_a_delete_a_tombstone_and_a_create() {
    let bed = Bed::shared();
    let records =
        records_of(&bed.table(NOTES), "INSERT INTO $T VALUES (1, 'a'); UPDATE $T SET id = 2");

    assert_eq!(summarize(&records), "c 1, d 1, tombstone 1, c 2");
    assert_eq!(images(&records[1]), json!([{"id": 1, "note": "a"}, null]));
    assert_eq!(images(&records[3]), json!([null, {"id": 2, "note": "a"}]));
}

#[test]
fn the_key_is_the_primary_key_or_else_a_unique_column_or_else_absent() {
    let bed = Bed::shared();
    let keys = |columns| {
        let records = records_of(&bed.table(columns), "INSERT INTO $T VALUES (1, 'x', 3)");
        records.into_iter().map(|record| record.key).collect::<Vec<_>>()
    };

    assert_eq!(keys("a INT, b CHAR(1), c INT, PRIMARY KEY (c, a)"), [json!({"a": 1, "c": 3})]);
    assert_eq!(keys("a INT, b CHAR(1) NOT NULL UNIQUE, c INT"), [json!({"b": "x"})]);
    assert_eq!(keys("a INT, b CHAR(1), c INT"), [Value::Null]);
}

#[test]
fn a_transaction_that_is_rolled_back_leaves_no_event() {
    let bed = Bed::shared();
    let records = records_of(
        &bed.table(NOTES),
        "BEGIN; INSERT INTO $T VALUES (1, 'a'); ROLLBACK; INSERT INTO $T VALUES (2, 'b')",
    );
    assert_eq!(summarize(&records), "c 2");
}

#[test]
fn an_event_has_debeziums_envelope_and_says_where_and_when_it_happened() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();
    let now = || SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_millis() as u64;

    let began = now();
    table.sql_on(1, "INSERT INTO $T VALUES (1, 'a')");
    let written = now();
    let records = pipeline.catch_up().records();

    let [Record { topic, value, .. }] = &records[..] else { panic!("{records:?}") };
    assert_eq!(*topic, format!("{}.commerce.{}", pipeline.name(), table.name));
    let mut fields: Vec<_> = value.as_object().unwrap().keys().collect();
    fields.sort();
    assert_eq!(
        fields,
        ["after", "before", "op", "source", "transaction", "ts_ms", "ts_ns", "ts_us"]
    );
    assert!((written..=now()).contains(&value["ts_ms"].as_u64().unwrap()), "{value}");

    let source = &value["source"];
    let expected = [
        ("connector", "vitess"),
        ("name", pipeline.name()),
        ("db", ""),
        ("keyspace", "commerce"),
        ("table", &table.name),
        ("shard", "80-"),
    ];
    for (field, text) in expected {
        assert_eq!(source[field], text, "source.{field}");
    }
    // The binary log has whole seconds.
    assert!((began - 1000..=written).contains(&source["ts_ms"].as_u64().unwrap()), "{source}");
}

#[test]
fn a_running_worker_prints_a_change_without_waiting_for_the_checkpoint_interval() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let mut pipeline = Pipeline::of(&table);
    pipeline.set("spec.checkpoint.interval", "1h").catch_up();
    let mut worker = pipeline.spawn();

    for id in 1..=3 {
        table.sql_on(id % 2, &format!("INSERT INTO $T VALUES ({id}, 'a')"));
        worker.await_records(id);
    }

    assert_eq!(summarize(&worker.terminate().expect_success().records()), "c 1, c 2, c 3");
}
