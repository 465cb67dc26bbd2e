//! Where a pipeline starts, and where it resumes.

use serde_json::{Value, json};
use tailrace_tests::{Bed, Pipeline, Record, summarize};

use crate::NOTES;

fn vgtid(record: &Record) -> &str {
    record.value["source"]["vgtid"].as_str().unwrap()
}

/// The number of the last transaction in a shard's GTID set, which has one server and no gap.
fn last_transaction(vgtid: &str, shard: &str) -> u64 {
    let shards: Vec<Value> = serde_json::from_str(vgtid).unwrap();
    let entry = shards.iter().find(|entry| entry["shard"] == shard).unwrap();
    assert_eq!(entry["keyspace"], "commerce");
    let gtid = entry["gtid"].as_str().unwrap();
    assert!(gtid.starts_with("MySQL56/"), "{gtid}");
    gtid.rsplit(['-', ':']).next().unwrap().parse().unwrap()
}

#[test]
fn latest_leaves_out_what_came_before_and_each_run_resumes_after_the_last() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let pipeline = Pipeline::of(&table);
    table.sql("INSERT INTO $T VALUES (1, 'before the start')");
    assert_eq!(pipeline.catch_up().stdout, "");

    for (id, shard) in [(2, 0), (3, 1), (4, 0)] {
        table.sql_on(shard, &format!("INSERT INTO $T VALUES ({id}, 'a')"));
        assert_eq!(summarize(&pipeline.catch_up().records()), format!("c {id}"));
    }
    assert_eq!(pipeline.catch_up().stdout, "");
}

#[test]
fn the_start_position_is_stored_before_any_change_arrives() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let mut pipeline = Pipeline::of(&table);
    let mut worker = pipeline.set("spec.checkpoint.interval", "1h").spawn();
    worker.until("it is streaming", |worker| worker.log().contains("changes are flowing"));
    worker.kill().expect_killed();

    table.sql_everywhere("INSERT INTO $T VALUES (1, 'while it was down')");

    assert_eq!(summarize(&pipeline.catch_up().records()), "c 1, c 1");
}

#[test]
fn a_pipeline_starts_at_a_vgtid_once_and_then_follows_its_checkpoint() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    table.sql_everywhere("INSERT INTO $T VALUES (1, 'before')");
    let position = table.keyspace.vgtid();
    table.sql_everywhere("INSERT INTO $T VALUES (2, 'after')");
    let mut pipeline = Pipeline::of(&table);

    assert_eq!(summarize(&pipeline.start_at(&position).catch_up().records()), "c 2, c 2");
    assert_eq!(pipeline.catch_up().stdout, "");
}

#[test]
fn an_event_carries_the_vgtid_of_its_own_transaction_and_a_pipeline_can_start_there() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();
    let before = table.keyspace.vgtid();
    table.sql("BEGIN; INSERT INTO $T VALUES (1, 'a'); INSERT INTO $T VALUES (2, 'a'); COMMIT");
    let between = table.keyspace.vgtid();
    table.sql("INSERT INTO $T VALUES (3, 'b')");

    let records = pipeline.catch_up().records();

    assert_eq!(summarize(&records), "c 1, c 2, c 3");
    assert_eq!(vgtid(&records[0]), vgtid(&records[1]));
    let [before, first, between, second] =
        [&before, vgtid(&records[0]), &between, vgtid(&records[2])]
            .map(|at| last_transaction(at, "-80"));
    assert!(
        before < first && first <= between && between < second,
        "{before} {first} {between} {second}"
    );
    assert!(last_transaction(vgtid(&records[0]), "80-") > 0);

    let rest = Pipeline::of(&table).start_at(vgtid(&records[1])).catch_up().records();
    assert_eq!(summarize(&rest), "c 3");
}

#[test]
fn a_position_from_another_servers_history_is_reported_and_nothing_is_delivered() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    table.sql_everywhere("INSERT INTO $T VALUES (1, 'a')");
    let gtid = "MySQL56/00000000-0000-0000-0000-000000000001:1-5";
    let position =
        ["-80", "80-"].map(|shard| json!({"keyspace": "commerce", "shard": shard, "gtid": gtid}));

    let exit = Pipeline::of(&table).start_at(&json!(position).to_string()).try_catch_up();

    assert_eq!(exit.expect_failure("PositionUnknown").stdout, "");
}
