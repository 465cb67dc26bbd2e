//! Tables that change under a pipeline.

use serde_json::{Value, json};
use tailrace_tests::{Bed, Pipeline, Record, Table, eventually, summarize};

use crate::NOTES;

fn afters(records: &[Record]) -> Value {
    records.iter().map(|record| record.value["after"].clone()).collect()
}

/// Alters the table on the first shard. A tablet notes a new schema a moment after the change,
/// and cannot later say which columns a row had that was written within that moment.
fn alter(table: &Table, change: &str) {
    let noted = || {
        table.sql("SELECT COUNT(*) FROM _vt.schema_version WHERE INSTR(ddl, TRIM('`' FROM '$T'))")
    };
    let before = noted();
    table.sql(&format!("ALTER TABLE $T {change}"));
    eventually("the tablet has noted the new schema", || noted() != before);
}

#[test]
fn a_running_pipeline_follows_added_renamed_retyped_and_dropped_columns() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();
    let mut worker = pipeline.spawn();
    let steps = [
        ("ADD COLUMN size INT AFTER id", "(1, 5, 'a')", json!({"id": 1, "size": 5, "note": "a"})),
        ("RENAME COLUMN note TO remark", "(2, 5, 'a')", json!({"id": 2, "size": 5, "remark": "a"})),
        ("MODIFY size DECIMAL(4,1)", "(3, 5, 'a')", json!({"id": 3, "size": "5.0", "remark": "a"})),
        ("DROP COLUMN size", "(4, 'a')", json!({"id": 4, "remark": "a"})),
    ];

    for (index, (change, row, after)) in steps.into_iter().enumerate() {
        alter(&table, change);
        table.sql(&format!("INSERT INTO $T VALUES {row}"));
        assert_eq!(worker.await_records(index + 1)[index].value["after"], after, "{change}");
    }
}

#[test]
fn shards_may_have_different_columns_while_a_change_is_rolled_out() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();
    let mut worker = pipeline.spawn();
    alter(&table, "ADD COLUMN size INT DEFAULT 7 FIRST");

    for id in 1..=3 {
        table.sql_on(id % 2, &format!("INSERT INTO $T (id, note) VALUES ({id}, 'a')"));
        worker.await_records(id);
    }

    let expected =
        json!([{"id": 1, "note": "a"}, {"size": 7, "id": 2, "note": "a"}, {"id": 3, "note": "a"}]);
    assert_eq!(afters(&worker.records()), expected);
}

#[test]
fn a_pipeline_that_was_down_during_a_change_gives_each_row_the_columns_that_it_had() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    alter(&table, "ADD COLUMN size INT AFTER id");
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();

    table.sql("INSERT INTO $T VALUES (1, 5, 'a')");
    alter(&table, "DROP COLUMN size");
    table.sql("INSERT INTO $T VALUES (2, 'b')");

    let expected = json!([{"id": 1, "size": 5, "note": "a"}, {"id": 2, "note": "b"}]);
    assert_eq!(afters(&pipeline.catch_up().records()), expected);
}

#[test]
fn dropping_a_table_that_is_not_captured_does_not_stop_the_pipeline() {
    let bed = Bed::shared();
    let (table, other) = (bed.table(NOTES), bed.table(NOTES));
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();

    other.sql_everywhere("INSERT INTO $T VALUES (1, 'a'); TRUNCATE $T; DROP TABLE $T");
    table.sql("INSERT INTO $T VALUES (2, 'b')");

    assert_eq!(summarize(&pipeline.catch_up().records()), "c 2");
}
