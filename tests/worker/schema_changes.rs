//! Tables that change under a pipeline.

use serde_json::{Value, json};
use tailrace_tests::{Bed, Pipeline, Record, Table, eventually, summarize, unique};

use crate::{NOTES, snapshot::snapshot_of};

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

#[test]
fn an_online_change_is_followed_without_a_copy_while_streaming_and_while_stopped() {
    let bed = Bed::shared();
    let table = bed.add_keyspace(&unique("k")).create_table("notes", NOTES);
    let alter_online = |column: &str| {
        table.keyspace.routed_sql(&format!(
            "SET @@ddl_strategy = 'vitess'; ALTER TABLE notes ADD {column} INT DEFAULT 7"
        ));
        eventually("the change has been made", || {
            let migrations = table.keyspace.routed_sql("SHOW VITESS_MIGRATIONS");
            migrations
                .lines()
                .filter(|line| line.contains(column))
                .any(|line| line.contains("\tcomplete\t"))
        });
    };
    table.sql("INSERT INTO $T VALUES (1, 'a')");
    let mut pipeline = snapshot_of(&[&table]);
    let mut worker = pipeline.set("spec.tables", Value::Null).spawn();
    worker.await_records(1);

    alter_online("first_added");
    table.sql("INSERT INTO $T (id) VALUES (2)");
    worker.await_records(2);
    let mut records = worker.terminate().expect_success().records();
    table.sql("INSERT INTO $T (id) VALUES (3)");
    alter_online("second_added");
    table.sql("INSERT INTO $T (id) VALUES (4)");
    records.extend(pipeline.catch_up().records());

    assert_eq!(summarize(&records), "r 1, c 2, c 3, c 4");
    assert_eq!(records[2].value["after"], json!({"id": 3, "note": null, "first_added": 7}));
    assert_eq!(records[3].value["after"]["second_added"], 7);
}

#[test]
fn a_row_from_before_an_enum_was_dropped_has_its_label_or_stops_the_pipeline_with_the_remedy() {
    let bed = Bed::shared();
    let untracked = bed.add_keyspace_with(&unique("k"), &["0"], &["--track-schema-versions=false"]);
    for (keyspace, tracked) in [(bed.commerce(), true), (untracked, false)] {
        let table = keyspace.create_table(&unique("t"), "id INT PRIMARY KEY, size ENUM('s', 'm')");
        if tracked {
            alter(&table, "ADD note TEXT");
        }
        let pipeline = Pipeline::of(&table);
        pipeline.catch_up();
        table.sql("INSERT INTO $T (id, size) VALUES (1, 'm'); ALTER TABLE $T DROP size");

        let exit = pipeline.try_catch_up();
        if tracked && exit.status.success() {
            assert_eq!(exit.records()[0].value["after"]["size"], "m");
        } else {
            assert_eq!(
                exit.expect_code(1, &["SchemaUnknown: ", "--track-schema-versions"]).stdout,
                ""
            );
        }
    }
}
