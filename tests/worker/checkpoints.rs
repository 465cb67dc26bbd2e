//! Checkpoints that are damaged, lost, foreign or contended.

use std::fs;

use serde_json::json;
use tailrace_tests::{Bed, Pipeline, summarize};

use crate::NOTES;

/// A checkpoint that `spoil` has altered must stop the pipeline, and must be left as it is.
#[track_caller]
fn stops_until_restored(reason: &str, spoil: impl Fn(&str) -> String) {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();
    table.sql("INSERT INTO $T VALUES (1, 'a')");
    let sound = fs::read_to_string(pipeline.checkpoint()).unwrap();
    let spoilt = spoil(&sound);
    assert_ne!(spoilt, sound);
    fs::write(pipeline.checkpoint(), &spoilt).unwrap();

    assert_eq!(pipeline.try_catch_up().expect_failure(reason).stdout, "");
    assert_eq!(fs::read_to_string(pipeline.checkpoint()).unwrap(), spoilt);

    fs::write(pipeline.checkpoint(), sound).unwrap();
    assert_eq!(summarize(&pipeline.catch_up().records()), "c 1");
}

#[test]
fn a_checkpoint_with_one_digit_changed_stops_the_pipeline() {
    stops_until_restored("CheckpointDamaged", |sound| sound.replacen(":1-", ":2-", 1));
}

#[test]
fn a_checkpoint_that_is_cut_short_or_empty_stops_the_pipeline() {
    stops_until_restored("CheckpointDamaged", |sound| sound[..sound.len() / 2].to_owned());
    stops_until_restored("CheckpointDamaged", |_| String::new());
}

#[test]
fn a_checkpoint_from_a_later_version_stops_the_pipeline() {
    stops_until_restored("CheckpointTooNew", |sound| {
        sound.replacen("checkpoint 1 ", "checkpoint 999 ", 1)
    });
}

#[test]
fn a_checkpoint_of_another_keyspace_is_refused_from_the_directory_and_from_kafka() {
    let bed = Bed::shared();
    let mut pipeline = Pipeline::of(&bed.table(NOTES));
    pipeline.to_kafka(&bed.kafka().address).catch_up();
    pipeline.set("spec.source.vitess.keyspace", "other").set("spec.tables", json!([]));

    pipeline.try_catch_up().expect_code(1, &["CheckpointForeign: ", "commerce", "other"]);
    pipeline
        .lose_state()
        .try_catch_up()
        .expect_code(1, &["CheckpointForeign: ", "commerce", "other"]);
}

#[test]
fn a_damaged_checkpoint_in_kafka_stops_the_pipeline() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let mut pipeline = Pipeline::of(&table);
    let topic = format!("{}-position", pipeline.name());
    pipeline.to_kafka(&kafka.address).set("spec.sink.kafka.checkpointTopic", &*topic).catch_up();

    kafka.produce_with_java(&topic, "stray\tnot a checkpoint\n");

    pipeline.try_catch_up().expect_code(1, &["CheckpointDamaged: ", &topic]);
}

#[test]
fn a_second_run_on_a_directory_is_refused_and_the_first_goes_on() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();
    let mut first = pipeline.spawn();
    table.sql("INSERT INTO $T VALUES (1, 'a')");
    first.await_records(1);

    assert_eq!(pipeline.try_catch_up().expect_failure("DirectoryInUse").stdout, "");

    table.sql("INSERT INTO $T VALUES (2, 'b')");
    assert_eq!(summarize(&first.await_records(2)), "c 1, c 2");
}

#[test]
fn kafka_decides_where_to_resume_when_the_local_state_is_lost_or_stale() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_kafka(&kafka.address).catch_up();
    let stale = pipeline.clone();
    table.sql("INSERT INTO $T VALUES (1, 'a')");

    pipeline.lose_state().catch_up();
    table.sql("INSERT INTO $T VALUES (2, 'b')");
    stale.catch_up();

    assert_eq!(summarize(&kafka.read(&pipeline.topic(&table))), "c 1, c 2");
}

#[test]
fn pipelines_of_one_name_in_two_namespaces_neither_share_a_checkpoint_nor_fence_each_other() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let original = Pipeline::of(&table);
    let name = original.name();
    let [east, west] = ["east", "west"].map(|namespace| {
        let mut pipeline = original.clone();
        pipeline.lose_state().to_kafka(&kafka.address).set("metadata.namespace", namespace);
        pipeline.set("spec.sink.kafka.topicPrefix", namespace).catch_up();
        assert_eq!(
            kafka.topic_setting(
                &format!("tailrace-checkpoint.{namespace}.{name}"),
                "cleanup.policy"
            ),
            "compact"
        );
        pipeline
    });
    let delivered = |prefix| summarize(&kafka.read(&format!("{prefix}.{}", table.qualified())));

    table.sql("INSERT INTO $T VALUES (1, 'a')");
    let mut eastern = east.spawn();
    eastern.until("east has the first row", |_| delivered("east") == "c 1");
    let mut western = west.spawn();
    western.until("west has the first row", |_| delivered("west") == "c 1");
    table.sql("INSERT INTO $T VALUES (2, 'b')");

    for (worker, prefix) in [(&mut eastern, "east"), (&mut western, "west")] {
        worker.until("both rows arrived", |_| delivered(prefix) == "c 1, c 2");
        let log = worker.terminate().expect_success().log;
        assert!(!log.contains("WARN"), "{log}");
    }
}

#[test]
fn a_mistyped_keyspace_can_be_corrected_because_it_never_had_a_position() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let [printed, mut filed, mut sent] = [(); 3].map(|()| Pipeline::of(&table));
    filed.to_files();
    sent.to_kafka(&bed.kafka().address);

    for mut pipeline in [printed, filed, sent] {
        pipeline.set("spec.tables", json!([{"match": format!("*.{}", table.name)}]));
        let mut worker = pipeline.set("spec.source.vitess.keyspace", "comerce").spawn();
        worker
            .until("it reported the keyspace", |worker| worker.log().contains("SourceNotFound: "));
        worker.terminate().expect_success();

        pipeline.set("spec.source.vitess.keyspace", "commerce").catch_up();
    }
}

#[test]
fn a_running_worker_writes_its_checkpoint_topic_again_when_that_is_deleted() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_kafka(&kafka.address).catch_up();
    let mut worker = pipeline.spawn();
    let holds = |expected: &str| summarize(&kafka.read(&pipeline.topic(&table))) == expected;
    table.sql("INSERT INTO $T VALUES (1, 'a')");
    worker.until("the first row arrived", |_| holds("c 1"));

    kafka.delete_topic(&format!("tailrace-checkpoint.default.{}", pipeline.name()));
    table.sql("INSERT INTO $T VALUES (2, 'b')");

    worker.until("it warned", |worker| worker.log().contains("the sink holds no checkpoint"));
    worker.until("the second row arrived", |_| holds("c 1, c 2"));
}

#[test]
fn a_worker_paused_before_its_claim_is_committed_yields_to_a_successor_of_the_same_epoch() {
    let bed = Bed::shared();
    let mut pipeline = Pipeline::of(&bed.table(NOTES));
    pipeline.to_kafka(&bed.kafka().address).catch_up();

    // Each has a random nonce, and neither order may let the paused one win.
    for _ in 0..6 {
        let mut paused = pipeline.lose_state().spawn_with_fault("inside-commit:stop:1");
        paused.until("it paused itself", |worker| worker.is_paused());
        pipeline.lose_state().catch_up();
        paused.signal("CONT");
        paused.wait().expect_failure("Replaced");
    }
}
