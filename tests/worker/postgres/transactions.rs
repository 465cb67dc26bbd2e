//! Transactions: their order, their events and their size.

use serde_json::json;
use tailrace_tests::{Bed, summarize, summarize_by_table};

use super::{TABLE, database_with, own_database_with};

#[test]
fn transactions_come_whole_in_the_order_of_their_commits_and_without_what_was_rolled_back() {
    let database = own_database_with(15, TABLE);
    let mut pipeline = database.started_pipeline();
    let mut open = database.session();
    open.sql(
        "BEGIN; INSERT INTO t VALUES (1); SAVEPOINT s; INSERT INTO t VALUES (9); ROLLBACK TO s",
    );
    database.sql("INSERT INTO t VALUES (2); BEGIN; INSERT INTO t VALUES (8); ROLLBACK");
    assert_eq!(summarize(&pipeline.catch_up().records()), "c 2");
    let xid = open.sql("INSERT INTO t VALUES (3); SELECT txid_current(); COMMIT");

    let records = pipeline.set("spec.format.transactionEvents", true).catch_up().records();
    assert_eq!(summarize_by_table(&records[1..3]), "t c 1, t c 3");
    assert_eq!(records[1].value["source"]["txId"].to_string(), xid.trim());
    let (begin, end) = (&records[0].value, &records[3].value);
    assert_eq!((&begin["status"], &end["event_count"]), (&json!("BEGIN"), &json!(2)));
    assert_eq!((&begin["id"], &records[2].value["transaction"]["id"]), (&end["id"], &end["id"]));
}

#[test]
fn a_large_transaction_passes_in_little_memory_and_resumes_exactly_after_a_kill_inside_it() {
    const ROWS: u64 = 200_000;
    let (bed, database) = (Bed::shared(), own_database_with(18, TABLE));
    let (kafka, mut pipeline) = (bed.kafka(), database.pipeline());
    pipeline.to_kafka(&kafka.address).catch_up();
    database.sql(&format!(
        "INSERT INTO t SELECT n, repeat('x', 1000) FROM generate_series(1, {ROWS}) n"
    ));
    let topic = [format!("{}.public.t", pipeline.name())];

    pipeline.spawn_with_fault("after-commit-of-changes:kill:1").wait().expect_killed();
    let committed = kafka.count_settled(&topic[0]);
    assert!((1..ROWS).contains(&committed), "the first commit held {committed} rows");
    let mut worker = pipeline.spawn();
    worker.until("it has delivered the rest", |_| kafka.count(&topic) >= ROWS);
    assert!(worker.peak_memory() < 128 << 20, "{} MiB", worker.peak_memory() >> 20);
    let mut ids = 1..;
    kafka.scan(&topic[0], |_, record| assert_eq!(record.key["id"].as_u64(), ids.next()));
    assert_eq!(ids.next(), Some(ROWS + 1));
}

#[test]
fn a_change_that_was_itself_replicated_names_its_origin() {
    let database = database_with(TABLE);
    let (pipeline, origin) = (database.started_pipeline(), &database.name);
    database.administer(&format!(
        "SELECT pg_replication_origin_create('{origin}'); SELECT pg_replication_origin_session_setup('{origin}');
         BEGIN; SELECT pg_replication_origin_xact_setup('0/10', now()); INSERT INTO t VALUES (1); COMMIT"
    ));
    let source = &pipeline.catch_up().records()[0].value["source"];
    assert_eq!((&source["origin"], &source["origin_lsn"]), (&json!(origin), &json!(16)));
}
