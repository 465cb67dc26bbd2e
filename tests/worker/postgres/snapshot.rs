//! The copy of tables while they are written to.

use std::{panic, thread, time::Duration};

use serde_json::{Value, json};
use tailrace_tests::{
    Pipeline, Record, Worker, afters, eventually,
    postgres::{Database, Server},
    replay, summarize,
};

use super::{TABLE, database_with, flowing, identities::LARGE, own_database_with};

fn slowly(database: &Database, chunk: u32, rate: u32) -> Pipeline {
    let mut pipeline = database.pipeline();
    pipeline.copy_in_chunks_of(chunk).set("spec.start.maxRowsPerSecond", rate);
    pipeline
}

/// Runs `write` again and again until the copy has ended, and returns all the records.
fn copy_under(pipeline: &Pipeline, mut write: impl FnMut(usize)) -> Vec<Record> {
    let (mut worker, mut rounds) = (pipeline.spawn(), 0..);
    worker.until("it has copied", |worker| {
        write(rounds.next().unwrap());
        worker.has_copied()
    });
    [worker.terminate().expect_success().records(), pipeline.catch_up().records()].concat()
}

fn sorted(rows: impl IntoIterator<Item = Value>) -> Vec<String> {
    let mut rows = Vec::from_iter(rows.into_iter().map(|row| row.to_string()));
    rows.sort();
    rows
}

/// Commits `statement` to the log, and keeps it from queries until `meanwhile` has returned.
fn while_invisible(database: &Database, statement: &str, meanwhile: impl FnOnce()) {
    let waiting = "FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
    thread::scope(|scope| {
        scope.spawn(|| {
            database.sql(&format!(
                "SET synchronous_commit = on; SET client_min_messages = error; {statement}"
            ))
        });
        eventually("the commit waits", || {
            database.server.sql(&format!("SELECT count(*) {waiting}")) == "1"
        });
        let outcome = panic::catch_unwind(panic::AssertUnwindSafe(meanwhile));
        database.server.sql(&format!("SELECT pg_cancel_backend(pid) {waiting}"));
        outcome.unwrap_or_else(|cause| panic::resume_unwind(cause));
    });
}

#[test]
fn a_commit_that_is_in_the_log_and_not_yet_visible_is_not_lost() {
    let server =
        Server::add(15, &["synchronous_standby_names = absent", "synchronous_commit = local"]);
    let database = server.database();
    database.sql(&format!(
        "{TABLE}; INSERT INTO t SELECT generate_series(1, 600); CREATE TABLE a (id INT PRIMARY KEY)"
    ));
    let pipeline = slowly(&database, 10, 100);
    let mut worker = pipeline.spawn();
    worker.await_records(10);
    let mut records = Vec::new();
    while_invisible(&database, "UPDATE t SET note = 'late' WHERE id = 600", || {
        // The row is in a range that is not begun, so the log reader drops the change.
        database.sql("INSERT INTO a VALUES (1)");
        worker
            .until("the log has passed it", |worker| summarize(&worker.records()).contains("c 1"));
        records = worker.terminate().expect_success().records();
        // Its successor never reads that commit.
        worker = pipeline.clone().set("spec.start.maxRowsPerSecond", None::<u32>).spawn();
        worker.until("it waits too", |worker| worker.log().contains("waits for the transactions"));
    });
    worker.until("it has copied", Worker::has_copied);
    records.extend(worker.records());
    assert_eq!(replay(records.iter().filter(|record| record.table() == "t")), database.rows("t"));
}

#[test]
fn a_running_copy_waits_for_such_a_commit_too() {
    let server =
        Server::add(18, &["synchronous_standby_names = absent", "synchronous_commit = local"]);
    let database = server.database();
    database.sql(&format!("{TABLE}; INSERT INTO t SELECT generate_series(1, 300)"));
    let mut worker = slowly(&database, 10, 100).spawn();
    worker.await_records(10);
    while_invisible(&database, "UPDATE t SET note = 'late' WHERE id = 300", || {
        // Longer than the rest of the copy would take.
        thread::sleep(Duration::from_secs(5));
    });
    worker.until("it has copied", Worker::has_copied);
    database.sql("INSERT INTO t VALUES (0)");
    worker.until("it has caught up", |worker| summarize(&worker.records()).ends_with("c 0"));
    assert_eq!(replay(&worker.records()), database.rows("t"));
}

#[test]
fn keys_of_any_type_and_collation_are_copied_exactly_under_writes() {
    let keys = [
        (
            "a TEXT COLLATE \"und-x-icu\"",
            "a",
            "CASE n % 3 WHEN 0 THEN upper(md5(n::text)) WHEN 1 THEN md5(n::text) ELSE 'é\"\\,{' || n END",
        ),
        ("a CITEXT, b INT", "a, b", "CASE n % 2 WHEN 0 THEN 'a' ELSE 'B' END || n % 7, n"),
        ("a grade, b INT", "a, b", "(ARRAY['low', 'high'])[1 + n % 2]::grade, n"),
        ("a UUID", "a", "md5(n::text)::uuid"),
        (
            "a NUMERIC, b TIMESTAMPTZ, c BYTEA",
            "c, a, b",
            "n % 11 / 3.0, to_timestamp(n), sha256((n % 5)::text::bytea)",
        ),
        ("a INT, b BIGINT", "b, a", "n, -(n % 13)"),
    ];
    thread::scope(|scope| {
        for (columns, key, values) in keys {
            scope.spawn(move || {
                let database = Server::shared(18).database();
                database.administer("CREATE EXTENSION citext; CREATE TYPE level AS ENUM ('low', 'high'); CREATE DOMAIN grade AS level");
                let insert = |numbers: &str| format!("INSERT INTO t SELECT n, 0, {values} FROM generate_series({numbers}) n;");
                database.sql(&format!(
                    "CREATE TABLE t (n INT, writes INT, {columns}, PRIMARY KEY ({key})); ALTER TABLE t REPLICA IDENTITY FULL; {}",
                    insert("1, 600")
                ));
                let mut session = database.session();
                let records = copy_under(&slowly(&database, 20, 300), |round| {
                    session.sql(&format!(
                        "UPDATE t SET writes = writes + 1 WHERE n % 23 = {round} % 23; DELETE FROM t WHERE n = {round} * 7; {}",
                        insert(&format!("1000 + {round}, 1000 + {round}"))
                    ));
                });
                let counts = replay(&records).into_iter().map(|row| json!({"n": row["n"], "writes": row["writes"]}));
                assert_eq!(sorted(counts), sorted(database.rows("(SELECT n, writes FROM t)")), "{columns}");
            });
        }
    });
}

#[test]
fn a_table_without_a_key_is_copied_exactly_under_writes() {
    Server::each_database(|database| {
        database.sql("CREATE TABLE t (id INT, n INT); ALTER TABLE t REPLICA IDENTITY FULL; INSERT INTO t SELECT n % 50, 0 FROM generate_series(1, 500) n");
        let writes = "DO $$ BEGIN UPDATE t SET n = n + 1 WHERE id = 7; INSERT INTO t VALUES (99, 0); END $$;".repeat(4);
        let mut session = database.session();
        let records = copy_under(&slowly(database, 20, 500), |_| _ = session.sql(&writes));
        let mut held = Vec::new();
        for event in records.iter().map(|record| &record.value) {
            if event["before"].is_object() {
                held.swap_remove(
                    held.iter().rposition(|row| *row == event["before"]).expect("the row is held"),
                );
            }
            held.push(event["after"].clone());
        }
        assert_eq!(sorted(held), sorted(database.rows("t")));
    });
}

#[test]
fn rows_whose_large_values_the_log_leaves_out_are_copied_whole_however_busy_they_are() {
    let database = database_with(&format!(
        "CREATE TABLE t (id INT PRIMARY KEY, n INT, words TEXT); INSERT INTO t SELECT generate_series(1, 100), 0, {LARGE}"
    ));
    let mut session = database.session();
    let records = copy_under(&slowly(&database, 5, 100), |_| {
        _ = session.sql(&"UPDATE t SET n = n + 1;".repeat(3))
    });
    let large = database.sql("SELECT words FROM t LIMIT 1");
    let mut latest = vec![None; 100];
    for record in &records {
        let (row, id) = (&record.value["after"], record.key["id"].as_u64().unwrap() as usize);
        let earlier = latest[id - 1].replace(row["n"].as_u64().unwrap());
        match record.op() {
            "r" => assert!(earlier.is_none() && row["words"] == large, "{id}"),
            _ => assert_eq!(earlier.map(|n| n + 1), row["n"].as_u64()),
        }
    }
    assert_eq!(latest, vec![database.sql("SELECT n FROM t LIMIT 1").parse().ok(); 100]);
}

#[test]
fn a_copy_ends_at_a_truncate_starts_over_at_a_new_key_and_follows_a_rename() {
    let steps = [
        "TRUNCATE t; INSERT INTO t VALUES (1), (900)",
        "ALTER TABLE t ALTER id TYPE BIGINT; UPDATE t SET note = 'x' WHERE id IN (1, 900)",
        "ALTER TABLE t RENAME TO old; CREATE TABLE t (LIKE old INCLUDING ALL); INSERT INTO t VALUES (5)",
    ];
    for step in steps {
        let database =
            database_with(&format!("{TABLE}; INSERT INTO t SELECT generate_series(1, 900)"));
        let mut pipeline = slowly(&database, 10, 300);
        let mut worker = pipeline.set("spec.tables", json!([{"match": "public.t"}])).spawn();
        worker.await_records(10);
        database.sql(step);
        worker.until("it has copied", Worker::has_copied);
        let records =
            [worker.terminate().expect_success().records(), pipeline.catch_up().records()].concat();
        assert_eq!(replay(&records), database.rows("t"), "{step}");
    }
}

#[test]
fn a_copy_on_a_quiet_server_does_not_wait_for_an_open_transaction_to_flush_the_log() {
    let database = own_database_with(
        18,
        &format!("{TABLE}; INSERT INTO t VALUES (1); CREATE TABLE other (n INT)"),
    );
    let mut pipeline = database.started_pipeline();
    let mut open = database.session();
    database.sql("SET synchronous_commit = off; INSERT INTO t VALUES (2)");
    open.sql("BEGIN; INSERT INTO other VALUES (1)");
    pipeline.set("spec.resnapshot", json!({"token": "1", "tables": ["public.t"]}));
    assert_eq!(summarize(&pipeline.catch_up().records()), "t, r 1, r 2");
    assert_eq!(pipeline.catch_up().stdout, "");
    pipeline.set("spec.resnapshot", json!({"token": "2", "tables": ["public.typo"]}));
    pipeline.try_catch_up().expect_code(2, &["matches no captured table"]);
}

#[test]
fn names_full_of_quotes_stay_names_and_an_ordinary_parent_does_not_copy_its_children() {
    let database = database_with(
        r#"CREATE SCHEMA "a ""b'\"; CREATE TABLE "a ""b'\"."c; --" ("d""'" TEXT PRIMARY KEY);
           CREATE TABLE child (PRIMARY KEY ("d""'")) INHERITS ("a ""b'\"."c; --");
           INSERT INTO "a ""b'\"."c; --" VALUES ('''; --'), ('\'); INSERT INTO child VALUES ('child')"#,
    );
    let mut pipeline = database.pipeline();
    let mut worker =
        flowing(pipeline.copy_in_chunks_of(1).set("spec.tables", json!([{"match": "a*.*"}])));
    worker.until("it has copied", Worker::has_copied);
    database.sql(r#"DELETE FROM "a ""b'\"."c; --" WHERE "d""'" <> '\'"#);
    let records = worker.await_records(4);
    assert_eq!(afters(&records), json!([{"d\"'": "'; --"}, {"d\"'": "\\"}]));
    assert_eq!((records.len(), &records[2].value["source"]["schema"]), (4, &json!("a \"b'\\")));
}
