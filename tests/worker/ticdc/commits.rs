//! Each commit is delivered once, whole, and in an order that replays.

use std::fs;

use serde_json::json;
use tailrace_tests::{
    Bed, Pipeline, replay, summarize,
    ticdc::{Cell, Changefeed, Event, Protocol},
};

use super::{TABLE, news, row};

fn stored(pipeline: &Pipeline) -> String {
    fs::read_to_string(pipeline.checkpoint()).unwrap_or_default()
}

#[test]
fn a_transaction_that_shifts_keys_replays_however_ticdc_tells_it_and_repeats_it() {
    let bed = Bed::shared();
    Protocol::each(|protocol| {
        let feed = Changefeed::start(&bed, protocol, TABLE);
        feed.sql("INSERT INTO t VALUES (1, 1), (2, 2), (3, 3)");
        let pipeline = feed.pipeline();
        let mut records = pipeline.catch_up().records();
        assert!(records.iter().all(|record| record.op() == "r"));

        feed.hold_watermarks(true);
        feed.sql("UPDATE t SET id = id + 1 ORDER BY id DESC");
        // With output-raw-change-event, a change of key stays an update.
        feed.commit(|| {
            Vec::from_iter((1..=3).map(|n| Event::row("t", row(n + 1, n), row(n + 2, n))))
        });
        feed.restart();
        feed.hold_watermarks(false);
        records.extend(pipeline.catch_up().records());
        feed.restart();
        records.extend(pipeline.catch_up().records());

        records.retain(|record| record.op() != "tombstone");
        assert_eq!(summarize(&records[3..]), "d 1, u 2, u 3, c 4, d 2, d 3, d 4, c 3, c 4, c 5");
        assert_eq!(replay(&records), [1, 2, 3].map(|n| json!({"id": n + 2, "n": n})));
    });
}

#[test]
fn a_commit_waits_for_every_partition_and_for_a_statement_at_the_watermark() {
    let bed = Bed::shared();
    let feed = Changefeed::start(&bed, Protocol::OpenProtocol, TABLE);
    let mut pipeline = feed.started_pipeline();
    feed.hold_watermarks(true);
    let mut worker = pipeline.set("spec.checkpoint.interval", "20ms").spawn();
    let [first, second, third] = [(); 3].map(|()| feed.commit(Vec::new));
    let send = |partition, tso, event: Event| {
        feed.with_topic(|topic| topic.send_to(partition, tso, &[&event]));
    };

    send(1, second, Event::row("t", row(1, 0), row(1, 1)));
    send(1, third, Event::Watermark);
    send(0, third, Event::Watermark);
    send(2, first, Event::Watermark);
    worker.until("it reached the last partition's watermark", |_| {
        stored(&pipeline).contains(&format!(r#""tso":{}"#, first - 1))
    });
    assert_eq!(worker.output(), "");
    send(2, first, Event::row("t", None, row(1, 0)));
    send(2, third, Event::Watermark);
    assert_eq!(summarize(&worker.await_records(2)), "c 1, u 1");

    send(0, third, Event::Ddl { table: "t".into(), query: "TRUNCATE TABLE `t`".into() });
    feed.hold_watermarks(false);
    assert_eq!(summarize(&worker.await_records(3)), "c 1, u 1, t");
}

#[test]
fn equal_rows_of_a_table_without_a_key_all_arrive_under_a_caveat() {
    let bed = Bed::shared();
    let feed = Changefeed::start(&bed, Protocol::Craft, "CREATE TABLE t (n INT)");
    let pipeline = feed.started_pipeline();

    feed.sql("INSERT INTO t VALUES (7), (7)");

    assert_eq!(news(&pipeline), "c null, c null");
    feed.restart();
    assert_eq!(news(&pipeline), "");
    assert!(stored(&pipeline).contains("There is no key in"));
}

#[test]
fn a_transaction_larger_than_memory_resumes_exactly_after_a_kill_inside_it() {
    const ROWS: u64 = 4000;
    let bed = Bed::shared();
    let feed = Changefeed::start(
        &bed,
        Protocol::Craft,
        "CREATE TABLE t (id BIGINT PRIMARY KEY, note TEXT)",
    );
    let mut pipeline = feed.pipeline();
    pipeline.to_kafka(&bed.kafka().address).catch_up();
    let note = "x".repeat(50_000);
    let insert =
        |id| Event::row("t", None, Some(vec![Cell::number("id", id), Cell::text("note", &note)]));
    feed.commit(|| (0..ROWS).map(insert).collect());

    let mut killed = pipeline.set("spec.checkpoint.interval", "20ms").spawn();
    killed.until("it committed a part", |_| stored(&pipeline).contains(r#""within""#));
    killed.kill().expect_killed();
    assert!(stored(&pipeline).contains(r#""within""#));
    let mut worker = pipeline.spawn();
    worker.until("it passed the transaction", |_| !stored(&pipeline).contains(r#""within""#));

    let peak = worker.peak_memory();
    assert!(peak < ROWS * note.len() as u64 * 3 / 4, "{} MiB", peak >> 20);
    worker.terminate().expect_success();
    let mut keys = Vec::new();
    let topic = format!("{}.{}.t", pipeline.name(), feed.tidb.database.name);
    bed.kafka().scan_bytes(&topic, |key, _| keys.push(String::from_utf8_lossy(key).into_owned()));
    let mut expected: Vec<_> = (0..ROWS).map(|id| json!({"id": id}).to_string()).collect();
    [&mut keys, &mut expected].iter_mut().for_each(|keys| keys.sort());
    assert!(keys == expected, "{} records", keys.len());
}

#[test]
fn transactions_and_schema_changes_are_reported() {
    let bed = Bed::shared();
    let feed = Changefeed::start(&bed, Protocol::CanalJson, TABLE);
    let mut pipeline = feed.started_pipeline();
    pipeline.set("spec.format", json!({"transactionEvents": true, "schemaChangeEvents": true}));

    let tso = feed.sql("INSERT INTO t VALUES (1, 0), (2, 0)");
    feed.ddl("t", "ALTER TABLE `t` DROP COLUMN `n`");

    let mut records = pipeline.catch_up().records();
    records.sort_by_key(|record| (record.table() == "transaction", record.topic.clone()));
    let values: Vec<_> = records.into_iter().map(|record| record.value).collect();
    let [ddl, _, second, begin, end] = &values[..] else { panic!("{values:#?}") };
    assert_eq!((&begin["status"], &begin["id"]), (&json!("BEGIN"), &json!(tso.to_string())));
    assert_eq!(
        (&second["transaction"]["total_order"], &end["event_count"]),
        (&json!(2), &json!(2))
    );
    assert_eq!(ddl["ddl"], "ALTER TABLE `t` DROP COLUMN `n`");
    assert_eq!(ddl["tableChanges"][0]["type"], "ALTER");
}
