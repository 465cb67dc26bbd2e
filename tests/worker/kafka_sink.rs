//! Topics, partitions, compression, limits and delivery guarantees.

use std::{collections::BTreeMap, fs, path::Path};

use serde_json::json;
use tailrace_tests::{Bed, Pipeline, Proxy, setting, summarize, unique};

use crate::NOTES;

#[test]
fn changes_reach_a_topic_named_after_the_table_and_a_tombstone_has_no_value() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_kafka(&kafka.address).catch_up();

    table.sql("INSERT INTO $T VALUES (1, 'a'); UPDATE $T SET note = 'b'; UPDATE $T SET id = 2");

    assert_eq!(pipeline.catch_up().stdout, "");
    let records = kafka.read(&format!("{}.commerce.{}", pipeline.name(), table.name));
    assert_eq!(summarize(&records), "c 1, u 1, d 1, tombstone 1, c 2");
    assert_eq!(records[4].value["after"], json!({"id": 2, "note": "b"}));
}

#[test]
fn a_key_goes_to_the_partition_that_javas_client_picks() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_kafka(&kafka.address).set("spec.sink.kafka.newTopics.partitions", 7).catch_up();
    table.insert_many(200, 10);
    pipeline.catch_up();

    let twin = unique("java");
    kafka.create_topic(&twin, 7, &[]);
    kafka.produce_with_java(
        &twin,
        &(1..=200).map(|id| format!("{{\"id\":{id}}}\t{{}}\n")).collect::<String>(),
    );

    let partitions = |topic: &str| {
        let mut partitions = BTreeMap::new();
        kafka.scan(topic, |partition, record| {
            _ = partitions.insert(record.key["id"].as_u64(), partition)
        });
        partitions
    };
    assert_eq!(partitions(&twin).len(), 200);
    assert_eq!(partitions(&pipeline.topic(&table)), partitions(&twin));
}

#[test]
fn new_topics_get_the_settings_asked_for_and_existing_ones_are_left_alone() {
    let bed = Bed::shared();
    let kafka = bed.kafka();
    let tables @ [keyed, keyless, existing] =
        &[NOTES, "id BIGINT, note TEXT", NOTES].map(|columns| bed.table(columns));
    let mut pipeline = Pipeline::of(keyed);
    pipeline.set(
        "spec.tables",
        tables.iter().map(|table| json!({"match": table.qualified()})).collect::<Vec<_>>(),
    );
    let settings =
        json!({"partitions": 3, "replicationFactor": 1, "cleanupPolicy": "CompactAndDelete"});
    pipeline.to_kafka(&kafka.address).set("spec.sink.kafka.newTopics", settings);
    kafka.create_topic(&pipeline.topic(existing), 2, &[]);
    pipeline.catch_up();

    for table in tables {
        table.sql("INSERT INTO $T VALUES (1, 'a')");
    }
    pipeline.catch_up();

    for (table, partitions, policy) in
        [(keyed, 3, "compact,delete"), (keyless, 3, "delete"), (existing, 2, "delete")]
    {
        let topic = pipeline.topic(table);
        assert_eq!(kafka.replicas(&topic), vec![1; partitions]);
        assert_eq!(kafka.topic_setting(&topic, "cleanup.policy"), policy);
        assert_eq!(kafka.read(&topic).len(), 1);
    }
}

#[test]
fn more_replicas_than_brokers_are_asked_of_the_broker_and_its_refusal_is_reported() {
    let bed = Bed::shared();
    let mut pipeline = Pipeline::of(&bed.table(NOTES));
    let mut worker = pipeline
        .to_kafka(&bed.kafka().address)
        .set("spec.sink.kafka.newTopics.replicationFactor", 3)
        .spawn();

    worker.until("it reported the refusal", |worker| {
        worker.log().to_lowercase().contains("replication")
    });
}

#[test]
fn a_first_batch_that_is_refused_is_not_overtaken_by_the_next() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let (broker, mut pipeline) = (Proxy::for_kafka(&kafka.address), Pipeline::of(&table));
    pipeline.to_kafka(&broker.address()).catch_up();
    table.insert_many(3000, 1000);
    // The broker then knows no such topic, as for a moment after one is created.
    broker.damage(&pipeline.topic(&table));

    let log = pipeline.catch_up().log;

    assert!(broker.has_damaged() && !log.contains("Trying again"), "{log}");
    let records = kafka.read(&pipeline.topic(&table));
    assert!(records.iter().map(|record| record.key["id"].as_u64()).eq((1..=3000).map(Some)));
}

#[test]
fn batches_are_stored_with_the_codec_asked_for() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let position = table.keyspace.vgtid();
    table.sql("INSERT INTO $T VALUES (1, REPEAT('a', 10000))");

    for (number, codec) in [(0, "None"), (1, "Gzip"), (2, "Snappy"), (3, "Lz4"), (4, "Zstd")] {
        let mut pipeline = Pipeline::of(&table);
        pipeline
            .start_at(&position)
            .to_kafka(&kafka.address)
            .set("spec.sink.kafka.compression", codec)
            .catch_up();

        let topic = pipeline.topic(&table);
        assert_eq!(summarize(&kafka.read(&topic)), "c 1");
        let segment = Path::new(&setting("KAFKA_DATA")).join(format!("{topic}-0/{:020}.log", 0));
        // The low bits of the first batch's attributes, in Kafka's record batch format.
        assert_eq!(fs::read(segment).unwrap()[22] & 0b111, number, "{codec}");
    }
}

#[test]
fn a_record_over_the_limit_stops_the_pipeline_until_the_limit_is_raised() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_kafka(&kafka.address).catch_up();
    table.sql("INSERT INTO $T VALUES (1, 'a'); INSERT INTO $T VALUES (4242, REPEAT('b', 3000))");
    table.sql("INSERT INTO $T VALUES (3, 'c')");

    let exit = pipeline.set("spec.sink.kafka.maxRecordSize", "2Ki").try_catch_up();
    exit.expect_code(1, &["RecordTooLarge: ", &table.name, "4242", "maxRecordSize"]);
    assert!(kafka.read(&pipeline.topic(&table)).len() < 2);

    pipeline.set("spec.sink.kafka.maxRecordSize", "8Ki").catch_up();
    assert_eq!(summarize(&kafka.read(&pipeline.topic(&table))), "c 1, c 4242, c 3");
}

#[test]
fn a_record_over_the_topics_own_limit_stops_the_pipeline_and_is_not_skipped() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let mut pipeline = Pipeline::of(&table);
    kafka.create_topic(&pipeline.topic(&table), 1, &[("max.message.bytes", "5000")]);
    pipeline.to_kafka(&kafka.address).set("spec.sink.kafka.compression", "None").catch_up();
    table.sql("INSERT INTO $T VALUES (4242, REPEAT('a', 10000))");

    for _ in 0..2 {
        pipeline
            .try_catch_up()
            .expect_code(1, &["RecordTooLarge: ", &table.name, "max.message.bytes"]);
    }
}

#[test]
fn a_record_above_the_brokers_default_limit_passes_when_the_limit_allows_it() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_kafka(&kafka.address).set("spec.sink.kafka.maxRecordSize", "8Mi");
    pipeline.set("spec.sink.kafka.compression", "None").catch_up();

    // Also above gRPC's default limit of 4 MiB for a message.
    table.sql("INSERT INTO $T VALUES (1, REPEAT('a', 5000000))");
    pipeline.catch_up();

    let records = kafka.read(&pipeline.topic(&table));
    assert_eq!(records[0].value["after"]["note"].as_str().map(str::len), Some(5_000_000));
}

#[test]
fn at_least_once_needs_no_checkpoint_topic_and_after_a_crash_repeats_rather_than_loses() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let mut pipeline = Pipeline::of(&table);
    pipeline
        .to_kafka(&kafka.address)
        .set("spec.sink.kafka.delivery", "AtLeastOnce")
        .set("metadata.namespace", "shop");
    pipeline.catch_up();
    let delivered = || summarize(&kafka.read(&pipeline.topic(&table)));

    table.sql("INSERT INTO $T VALUES (1, 'a')");
    pipeline.spawn_with_fault("after-write:kill:1").wait().expect_killed();
    table.sql("INSERT INTO $T VALUES (2, 'b')");
    pipeline.catch_up();

    let after_the_crash = delivered();
    assert!(["c 1, c 2", "c 1, c 1, c 2"].contains(&&*after_the_crash), "{after_the_crash}");
    pipeline.catch_up();
    assert_eq!(delivered(), after_the_crash);
    assert!(kafka.replicas(&format!("tailrace-checkpoint.shop.{}", pipeline.name())).is_empty());
}
