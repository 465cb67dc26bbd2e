//! A value reads the same from each protocol as from the snapshot.

use serde_json::{Value, json};
use tailrace_tests::{
    Bed, Record, afters, replay, summarize,
    ticdc::{Changefeed, Protocol},
};

use super::TABLE;

fn by_id(mut records: Vec<Record>) -> Value {
    records.sort_by_key(|record| record.key["id"].as_u64());
    afters(&records)
}

#[test]
fn every_type_a_wide_table_and_a_text_key_read_as_in_the_snapshot() {
    let bed = Bed::shared();
    let types = include_str!("../tidb/types.sql")
        .replace("$VECTOR", "STRING_TO_VECTOR('[1.5,-2,0.25]')")
        .replace("VIRTUAL", "STORED");
    let (create, insert) = types.split_at(types.find("INSERT").unwrap());
    let each = |part: fn(u32) -> String| (1..=300).map(part).collect::<Vec<_>>().join(", ");
    let every_byte: String = (0..=255).map(|byte| format!("{byte:02x}")).collect();
    let create = format!(
        "{create} CREATE TABLE wide (id INT PRIMARY KEY, {});
         CREATE TABLE named (name VARCHAR(9) PRIMARY KEY, id INT, raw VARBINARY(300))",
        each(|n| format!("c{n} INT"))
    );
    let insert = format!(
        "SET sql_mode = '', time_zone = '+00:00'; {insert} INSERT INTO wide VALUES (4, {});
         INSERT INTO named VALUES ('é', 5, x'{every_byte}c3a9c285')",
        each(|n| n.to_string())
    );
    Protocol::each(|protocol| {
        let feed = Changefeed::start(&bed, protocol, &create);
        let pipeline = feed.started_pipeline();

        let tso = feed.sql(&insert);

        let records = pipeline.catch_up().records();
        assert!(records.iter().all(|record| record.value["source"]["commit_ts"] == tso));
        assert!(records.iter().any(|record| record.key == json!({"name": "é"})));
        let streamed = by_id(records);
        assert_eq!(streamed, by_id(feed.tidb.pipeline().catch_up().records()));
        assert_eq!((&streamed[0]["name"], &streamed[4]["c300"]), (&json!("é"), &json!(300)));
    });
}

#[test]
fn an_update_that_names_only_the_changed_columns_has_its_whole_old_row() {
    let bed = Bed::shared();
    let feed = Changefeed::start(
        &bed,
        Protocol::CanalJson,
        &format!("{TABLE} INSERT INTO t VALUES (1, 5)"),
    );
    feed.with_topic(|topic| {
        topic.amend = |message| {
            _ = message["old"].get_mut(0).and_then(|old| old.as_object_mut()?.remove("id"))
        };
    });
    let pipeline = feed.pipeline();
    let mut records = pipeline.catch_up().records();

    feed.sql("UPDATE t SET n = NULL");

    records.extend(pipeline.catch_up().records());
    assert_eq!(summarize(&records), "r 1, u 1");
    assert_eq!(replay(&records), [json!({"id": 1, "n": null})]);
}

#[test]
fn a_virtual_column_stops_the_pipeline_until_it_is_left_out() {
    let bed = Bed::shared();
    let table = "CREATE TABLE t (id INT PRIMARY KEY, twice INT AS (id * 2) VIRTUAL)";
    let feed = Changefeed::start(&bed, Protocol::OpenProtocol, table);
    let mut pipeline = feed.started_pipeline();
    let checked = pipeline.check().expect_success();
    assert!(checked.stdout.contains(r#"the virtual column "twice""#), "{}", checked.stdout);

    feed.sql("INSERT INTO t (id) VALUES (4)");

    pipeline.try_catch_up().expect_code(1, &[r#"leaves out the column "twice""#, "`select`"]);
    let table = format!("{}.t", feed.tidb.database.name);
    pipeline.set("spec.tables", json!([{"match": table, "select": "id, id * 2 AS twice"}]));
    assert_eq!(afters(&pipeline.catch_up().records()), json!([{"id": 4, "twice": 8}]));
}
