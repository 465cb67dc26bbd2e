//! How source transactions become Kafka transactions.

use tailrace_tests::{Bed, Kafka, Pipeline, Table, harness, summarize};

use crate::NOTES;

/// The ids in a topic. They must count up from 1, which shows that none is missing or repeated.
#[track_caller]
fn count_rows(kafka: &Kafka, topic: &str) -> u64 {
    let mut count = 0;
    kafka.scan(topic, |_, record| {
        count += 1;
        assert_eq!(record.key["id"], count);
    });
    count
}

/// Kills the worker right after the first commit that holds rows. Returns how many it holds.
fn first_commit(pipeline: &Pipeline, table: &Table, kafka: &Kafka) -> u64 {
    pipeline.spawn_with_fault("after-commit-of-changes:kill:1").wait().expect_killed();
    count_rows(kafka, &pipeline.topic(table))
}

#[test]
fn a_source_transaction_that_fits_is_committed_whole() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_kafka(&kafka.address).set("spec.checkpoint.interval", "10ms").catch_up();
    table.insert_many(3000, 1000);

    assert_eq!(first_commit(&pipeline, &table, &kafka), 3000);
}

#[test]
fn a_larger_transaction_is_checkpointed_inside_and_resumed_without_repeats() {
    const ROWS: u64 = 10_000;
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_kafka(&kafka.address).catch_up();
    table.insert_many(ROWS, 8000);

    let committed = first_commit(&pipeline, &table, &kafka);
    assert!((1..ROWS).contains(&committed), "the first commit held {committed} rows");
    pipeline.lose_state().catch_up();

    assert_eq!(count_rows(&kafka, &pipeline.topic(&table)), ROWS);
}

#[test]
fn a_change_of_key_that_ends_its_transaction_survives_a_crash_at_any_step_as_three_records() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_kafka(&kafka.address).catch_up();
    table.sql("BEGIN; INSERT INTO $T VALUES (1, 'a'); UPDATE $T SET id = 2 WHERE id = 1; COMMIT");

    for point in ["after-write", "before-commit", "inside-commit", "after-commit"] {
        pipeline.spawn_with_fault(&format!("{point}:kill:1")).wait().expect_killed();
    }
    pipeline.catch_up();

    assert_eq!(summarize(&kafka.read(&pipeline.topic(&table))), "c 1, d 1, tombstone 1, c 2");
}

#[test]
fn a_transaction_larger_than_the_workers_memory_passes_through() {
    let bed = Bed::shared();
    let passage = harness::pass_large_transaction(&bed, &harness::LargeTable::in_vitess(&bed), 144);
    assert!(passage.peak_memory < 128 << 20, "the peak was {} MiB", passage.peak_memory >> 20);
}

#[test]
fn create_table_select_is_reported_and_committed_with_its_rows() {
    let bed = Bed::shared();
    let (original, kafka) = (bed.table(NOTES), bed.kafka());
    let copy = Table { keyspace: bed.commerce(), name: tailrace_tests::unique("t") };
    original.insert_many(5000, 1000);
    let mut pipeline = Pipeline::of(&copy);
    pipeline.set("spec.format.schemaChangeEvents", true);
    pipeline.to_kafka(&kafka.address).set("spec.checkpoint.interval", "1ms").catch_up();

    original.keyspace.administer(&format!(
        "CREATE TABLE {} ({NOTES}) SELECT * FROM {}",
        copy.name, original.name
    ));
    pipeline.spawn_with_fault("after-write:kill:1").wait().expect_killed();
    pipeline.catch_up();

    assert_eq!(count_rows(&kafka, &pipeline.topic(&copy)), 5000);
    let statements = kafka.read(pipeline.name());
    let creations = statements.iter().filter(|it| it.value["ddl"].to_string().contains(&copy.name));
    assert_eq!(creations.count(), 1, "it ran on one shard");
}
