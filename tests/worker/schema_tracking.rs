//! Rows that are written before a Vitess tablet has recorded the schema that they have.

use serde_json::json;
use tailrace_tests::{Bed, Pipeline, Table, eventually, summarize, unique};

const COLUMNS: &str = "id INT PRIMARY KEY, a INT, b INT, c INT";

/// A table on a tablet of its own, whose tracker has recorded it and then fails until it is mended.
fn table_with_failing_tracker(bed: &Bed) -> Table {
    let table = bed.add_keyspace(&unique("k")).create_table("t", COLUMNS);
    eventually("the tablet has recorded the table", || {
        table.sql("SELECT COUNT(*) FROM _vt.schema_version WHERE ddl LIKE 'create table%'") != "0\n"
    });
    table.keyspace.administer(
        "SET sql_log_bin = 0;
         CREATE TRIGGER _vt.fails BEFORE INSERT ON _vt.schema_version FOR EACH ROW SIGNAL SQLSTATE '45000'",
    );
    table
}

fn mend_tracker(table: &Table) {
    table.keyspace.administer("SET sql_log_bin = 0; DROP TRIGGER _vt.fails");
}

#[test]
fn a_row_written_straight_after_a_change_has_the_new_columns() {
    let bed = Bed::shared();
    let table = bed.table(COLUMNS);
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();
    let mut worker = pipeline.spawn();
    let steps = [
        ("DROP a", "1, 2, 3", json!({"id": 1, "b": 2, "c": 3})),
        ("RENAME COLUMN b TO d", "2, 4, 3", json!({"id": 2, "d": 4, "c": 3})),
        ("MODIFY d INT AFTER c", "3, 3, 4", json!({"id": 3, "c": 3, "d": 4})),
        ("DROP c", "4, 4", json!({"id": 4, "d": 4})),
        ("MODIFY d INT UNSIGNED", "5, 4000000000", json!({"id": 5, "d": 4_000_000_000_u32})),
        ("ADD e INT INVISIBLE DEFAULT 5 FIRST", "6, 4", json!({"e": 5, "id": 6, "d": 4})),
        ("MODIFY d DECIMAL(12,1)", "7, 4", json!({"e": 5, "id": 7, "d": "4.0"})),
    ];

    for (index, (change, row, after)) in steps.into_iter().enumerate() {
        table.sql(&format!("ALTER TABLE $T {change}; INSERT INTO $T VALUES ({row})"));
        assert_eq!(worker.await_records(index + 1)[index].value["after"], after, "{change}");
    }
    assert!(!worker.log().contains("WARN"), "{}", worker.log());
}

#[test]
fn a_row_written_straight_after_a_column_is_added_in_front_has_its_values_in_place() {
    let bed = Bed::shared();
    let table = bed.table(crate::NOTES);
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();
    let mut worker = pipeline.spawn();

    for id in 1..=8 {
        table.sql(&format!(
            "ALTER TABLE $T ADD c{id} INT FIRST; INSERT INTO $T (id, c{id}) VALUES ({id}, 7)"
        ));
        let after = &worker.await_records(id)[id - 1].value["after"];
        assert_eq!(json!([after["id"], after[format!("c{id}")]]), json!([id, 7]));
    }
}

#[test]
fn a_tracker_that_trails_by_seconds_is_waited_for() {
    for (change, after) in [
        ("DROP a", json!({"id": 1, "b": null, "c": 7})),
        ("ADD d INT", json!({"id": 1, "a": null, "b": null, "c": 7, "d": null})),
    ] {
        let bed = Bed::shared();
        let table = table_with_failing_tracker(&bed);
        let pipeline = Pipeline::of(&table);
        pipeline.catch_up();
        table.sql(&format!("ALTER TABLE $T {change}; INSERT INTO $T (id, c) VALUES (1, 7)"));
        let mut worker = pipeline.spawn();
        worker.until("it waits", |worker| worker.log().contains("waiting for its schema tracker"));

        mend_tracker(&table);

        assert_eq!(worker.await_records(1)[0].value["after"], after);
        assert!(!worker.log().contains("WARN"), "{}", worker.log());
    }
}

#[test]
fn a_tracker_that_is_stuck_stops_the_pipeline_before_any_value_is_misnamed() {
    let bed = Bed::shared();
    let table = table_with_failing_tracker(&bed);
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();
    table.sql("ALTER TABLE $T DROP a; INSERT INTO $T VALUES (1, 2, 3)");

    let exit = pipeline.try_catch_up().expect_code(1, &["SchemaUnknown: ", "schema tracker"]);
    assert_eq!(exit.stdout, "");

    mend_tracker(&table);
    assert_eq!(pipeline.catch_up().records()[0].value["after"], json!({"id": 1, "b": 2, "c": 3}));
}

#[test]
fn a_transaction_that_is_half_delivered_when_it_reaches_the_changed_table_arrives_once() {
    let bed = Bed::shared();
    let (table, kafka) = (table_with_failing_tracker(&bed), bed.kafka());
    let large = table.keyspace.create_table("large", crate::NOTES);
    let mut pipeline = Pipeline::of(&table);
    pipeline.set("spec.tables", serde_json::Value::Null).to_kafka(&kafka.address).catch_up();
    table.sql(
        "ALTER TABLE t DROP a; BEGIN;
         INSERT INTO large VALUES (1, REPEAT('x', 900000)), (2, REPEAT('x', 900000)), (3, REPEAT('x', 900000));
         INSERT INTO t VALUES (1, 2, 3); COMMIT",
    );
    let mut worker = pipeline.spawn();
    worker.until("it goes back", |worker| worker.log().contains("SourceNotServing"));

    mend_tracker(&table);

    let mut reader = kafka.follow(&pipeline.topic(&table));
    worker.until("the row arrived", |_| !reader.arrivals().is_empty());
    let records = kafka.read(&pipeline.topic(&table));
    assert_eq!(summarize(&records), "c 1");
    assert_eq!(records[0].value["after"], json!({"id": 1, "b": 2, "c": 3}));
    assert_eq!(summarize(&kafka.read(&pipeline.topic(&large))), "c 1, c 2, c 3");
}

#[test]
fn a_replica_that_has_yet_to_apply_a_change_streams_the_rows_before_it() {
    let bed = Bed::shared();
    let keyspace = bed.add_keyspace(&unique("k"));
    let replica = bed.add_tablet(&format!("{}/0", keyspace.name), "replica");
    let table = keyspace.create_table("t", COLUMNS);
    let mut pipeline = Pipeline::of(&table);
    pipeline.set("spec.source.vitess.tabletType", "Replica").catch_up();
    table.sql("INSERT INTO $T VALUES (1, 2, 3, 4)");
    let count = format!("USE `{}@replica`; SELECT COUNT(*) FROM t", keyspace.name);
    eventually("the replica has the row", || keyspace.routed_sql(&count) == "1\n");
    keyspace.replicate(&replica, false);
    table.sql("ALTER TABLE $T DROP a");

    let after = &pipeline.spawn().await_records(1)[0].value["after"];
    assert_eq!(after, &json!({"id": 1, "a": 2, "b": 3, "c": 4}));
}

#[test]
fn the_records_of_a_tracker_that_was_switched_off_stop_nothing() {
    let bed = Bed::shared();
    let keyspace = bed.add_keyspace_with(&unique("k"), &["0"], &["--track-schema-versions=false"]);
    let table = keyspace.create_table("t", COLUMNS);
    keyspace.administer(
        "INSERT INTO _vt.schema_version (pos, time_updated, schemax) VALUES (CONCAT('MySQL56/', @@gtid_executed), 0, '')",
    );
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();
    table
        .sql("INSERT INTO $T VALUES (1, 2, 3, 4); ALTER TABLE $T MODIFY a INT NOT NULL, ADD d INT");

    let after = &pipeline.catch_up().records()[0].value["after"];
    assert_eq!(after, &json!({"id": 1, "a": 2, "b": 3, "c": 4}));
}
