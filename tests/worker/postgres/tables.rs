//! Tables that come, go, change and have partitions.

use serde_json::json;
use tailrace_tests::{
    Bed, Record, afters, postgres::Server, replay, summarize, summarize_by_table,
};

use super::{TABLE, database_with, flowing, own_database_with};

const PARTITIONED: &str = "CREATE TABLE t (id INT PRIMARY KEY, note TEXT) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (10);
    CREATE TABLE high PARTITION OF t FOR VALUES FROM (10) TO (20); INSERT INTO t VALUES (1), (11)";

#[test]
fn a_new_table_is_published_and_copied_and_a_dropped_or_renamed_one_is_emptied() {
    Server::each_database(|database| {
        let mut worker = flowing(&database.pipeline());
        database.sql(&format!("BEGIN; {TABLE}; INSERT INTO t VALUES (1); COMMIT"));
        worker.await_records(1);
        database.sql("INSERT INTO t VALUES (2); ALTER TABLE t RENAME TO u");
        worker.await_records(5);
        database.sql("DROP TABLE u");
        assert_eq!(
            summarize_by_table(&worker.await_records(6)),
            "t r 1, t c 2, t t, u r 1, u r 2, u t"
        );
    });
}

/// Without care, PostgreSQL 10 would never send another change of the table.
#[test]
fn a_table_that_joins_under_an_open_transaction_loses_nothing() {
    Server::each_version(|version| {
        let database = own_database_with(version, TABLE);
        let mut worker = flowing(&database.pipeline());
        database.sql("CREATE TABLE late (id INT)");
        let mut open = database.session();
        // Its remedy takes a lock that the open transaction would keep from it.
        worker.signal("STOP");
        database.sql("ALTER TABLE late REPLICA IDENTITY FULL");
        open.sql("BEGIN; INSERT INTO late VALUES (1)");
        worker.signal("CONT");
        let published = "SELECT count(*) FROM pg_publication_tables WHERE tablename = 'late'";
        worker.until("it has published the table", |_| database.sql(published) == "1");
        open.sql("COMMIT");
        worker.await_records(1);
        database.sql("INSERT INTO late VALUES (2)");
        assert_eq!(afters(&worker.await_records(2)), json!([{"id": 1}, {"id": 2}]));
    });
}

#[test]
fn rows_keep_their_columns_and_key_though_the_table_is_altered_and_gone_before_they_are_read() {
    let (bed, database) = (Bed::shared(), database_with(TABLE));
    let (kafka, mut pipeline) = (bed.kafka(), database.pipeline());
    pipeline
        .to_kafka(&kafka.address)
        .set("spec.sink.kafka.newTopics.cleanupPolicy", "Compact")
        .catch_up();
    database.sql(
        "INSERT INTO t VALUES (1, 'a'); ALTER TABLE t ADD n INT, DROP note; INSERT INTO t VALUES (2, 2);
         ALTER TABLE t ALTER n TYPE TEXT; INSERT INTO t VALUES (3, 'c'); DROP TABLE t",
    );
    pipeline.catch_up();
    let records = kafka.read(&format!("{}.public.t", pipeline.name()));
    assert_eq!(summarize(&records), "c 1, c 2, c 3, t");
    assert_eq!(
        afters(&records),
        json!([{"id": 1, "note": "a"}, {"id": 2, "n": 2}, {"id": 3, "n": "c"}])
    );
}

#[test]
fn a_table_that_leaves_the_spec_or_the_publication_and_comes_back_is_copied_again() {
    let database = database_with(&format!(
        "{TABLE}; CREATE TABLE u (LIKE t INCLUDING ALL); INSERT INTO t VALUES (1)"
    ));
    let mut pipeline = database.pipeline();
    let mut run = |pattern| {
        summarize(
            &pipeline
                .copy_in_chunks_of(9)
                .set("spec.tables", json!([{"match": pattern}]))
                .catch_up()
                .records(),
        )
    };
    assert_eq!(run("public.*"), "r 1");
    assert_eq!(run("public.u"), "");
    assert_eq!(database.sql("SELECT tablename FROM pg_publication_tables"), "u");
    database.sql("UPDATE t SET id = 2");
    assert_eq!(run("public.*"), "t, r 2");
    database.sql(&format!(
        "ALTER PUBLICATION {} DROP TABLE t; UPDATE t SET id = 3",
        database.slot("slot_name")
    ));
    assert_eq!(run("public.*"), "t, r 3");
}

#[test]
fn a_partitioned_table_is_one_table_and_a_row_can_move_between_partitions() {
    for version in [15, 18] {
        let database = Server::shared(version).database();
        database.sql(PARTITIONED);
        let mut pipeline = database.pipeline();
        assert_eq!(
            summarize_by_table(&pipeline.copy_in_chunks_of(1).catch_up().records()),
            "t r 1, t r 11"
        );
        database.sql(
            "CREATE TABLE new PARTITION OF t DEFAULT; UPDATE t SET id = 21 WHERE id = 1; UPDATE high SET note = 'x';
             TRUNCATE t; INSERT INTO t VALUES (2)",
        );
        let exit = pipeline.catch_up();
        assert_eq!(
            summarize_by_table(&exit.records()),
            "t d 1, t tombstone 1, t c 21, t u 11, t t, t c 2"
        );
        assert!(!exit.log.contains("not in the log"), "{}", exit.log);
    }
}

#[test]
fn rows_that_come_or_go_with_a_partition_are_a_caveat_until_the_table_is_copied_again() {
    let database = database_with(PARTITIONED);
    let mut pipeline = database.started_pipeline();
    database.sql("CREATE TABLE ahead (LIKE t); ALTER TABLE t ATTACH PARTITION ahead FOR VALUES FROM (30) TO (40)");
    assert!(!pipeline.catch_up().log.contains("not in the log"));
    let attach = "BEGIN; CREATE TABLE more (LIKE t); INSERT INTO more VALUES (25); ALTER TABLE t ATTACH PARTITION more DEFAULT; COMMIT";
    for step in ["TRUNCATE low", attach, "DROP TABLE high"] {
        database.sql(step);
        let log = pipeline.catch_up().log;
        assert!(log.contains("public.t may have changed in ways"), "{step}: {log}");
        pipeline.set(
            "spec.resnapshot",
            json!({"token": step.replace([' ', '(', ')', ';'], "")[..9], "tables": ["public.t"]}),
        );
        let records = pipeline.catch_up().records();
        assert_eq!((records[0].op(), replay(&records)), ("t", database.rows("t")));
    }
}

#[test]
fn postgresql_10_gives_partitions_under_their_own_names_and_a_caveat_for_a_truncate() {
    let database = Server::shared(10).database();
    database.sql(
        "CREATE TABLE t (id INT) PARTITION BY RANGE (id);
         CREATE TABLE low PARTITION OF t (PRIMARY KEY (id)) FOR VALUES FROM (0) TO (10)",
    );
    let log = database.pipeline().set("spec.tables", json!([{"match": "public.t"}])).catch_up().log;
    assert!(log.contains("public.t is not captured: it is partitioned"), "{log}");
    let pipeline = database.started_pipeline();
    database.sql("INSERT INTO t VALUES (1); TRUNCATE t");
    let exit = pipeline.catch_up();
    assert_eq!(Vec::from_iter(exit.records().iter().map(Record::table)), ["low"]);
    assert!(exit.log.contains("public.low may have changed in ways"), "{}", exit.log);
}

#[test]
fn a_rewrite_is_a_caveat_only_if_it_may_have_changed_values() {
    let database = database_with(&format!("{TABLE}; INSERT INTO t VALUES (1, 'a')"));
    let pipeline = database.started_pipeline();
    for (step, is_caveat) in [
        ("VACUUM FULL t", false),
        ("ALTER TABLE t ADD n INT", false),
        ("ALTER TABLE t ALTER note TYPE TEXT USING upper(note)", true),
    ] {
        database.sql(step);
        assert_eq!(
            pipeline.catch_up().log.contains("public.t may have changed"),
            is_caveat,
            "{step}"
        );
    }
}

#[test]
fn a_new_partition_without_old_rows_is_not_taken_for_one_that_has_them() {
    let database = database_with(&format!(
        "{PARTITIONED}; ALTER TABLE t REPLICA IDENTITY FULL; ALTER TABLE low REPLICA IDENTITY FULL; ALTER TABLE high REPLICA IDENTITY FULL"
    ));
    let mut pipeline = database.pipeline();
    pipeline
        .set("spec.tables", json!([{"match": "public.t", "where": "note IS NOT NULL"}]))
        .catch_up();
    database.sql(
        "CREATE TABLE new PARTITION OF t DEFAULT; INSERT INTO t VALUES (21, 'x'); DELETE FROM t WHERE id = 21;
         ALTER TABLE new REPLICA IDENTITY FULL",
    );
    pipeline.try_catch_up().expect_code(2, &["\"note\" as it was", "spec.resnapshot"]);
}

#[test]
fn a_table_that_is_locked_holds_up_no_other() {
    let database =
        own_database_with(18, &format!("{TABLE}; CREATE TABLE locked (id INT PRIMARY KEY)"));
    let (pipeline, mut open) = (database.started_pipeline(), database.session());
    open.sql("BEGIN; LOCK locked");
    database.sql("INSERT INTO t VALUES (1)");
    let exit = pipeline.catch_up();
    assert_eq!((&*summarize(&exit.records()), exit.log.contains("Trying again")), ("c 1", false));
}

#[test]
fn a_given_publication_may_have_a_schema_or_partitions_under_their_own_names() {
    for (publication, tables) in [
        ("TABLES IN SCHEMA public", ["high", "low"]),
        ("TABLE t", ["high", "low"]),
        ("ALL TABLES WITH (publish_via_partition_root)", ["t", "t"]),
    ] {
        let database = database_with(PARTITIONED);
        database.administer(&format!("CREATE PUBLICATION given FOR {publication}"));
        let mut pipeline = database.pipeline();
        pipeline.set("spec.source.postgres.publication", "given").catch_up();
        database.sql("INSERT INTO t VALUES (12), (2)");
        assert_eq!(
            Vec::from_iter(pipeline.catch_up().records().iter().map(Record::table)),
            tables,
            "{publication}"
        );
    }
}
