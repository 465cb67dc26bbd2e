//! Each replica identity, and values that are stored outside their rows.

use serde_json::{Value, json};
use tailrace_tests::{Record, postgres::Server, summarize, summarize_by_table};

use super::{database_with, flowing};

const UNAVAILABLE: &str = "__debezium_unavailable_value";
/// It does not compress, and so is stored outside its row.
pub(super) const LARGE: &str =
    "(SELECT string_agg(md5(n::text), '') FROM generate_series(1, 400) n)";

fn images(records: &[Record]) -> Value {
    let events = records.iter().filter(|record| record.op() != "tombstone");
    events.map(|it| json!([it.op(), it.value["before"], it.value["after"]])).collect()
}

#[test]
fn the_default_identity_gives_keys_and_an_index_is_the_key() {
    Server::each_database(|database| {
        database.sql(
            "CREATE TABLE t (id INT PRIMARY KEY, n INT NOT NULL, note TEXT);
             CREATE TABLE u (id INT PRIMARY KEY, code TEXT NOT NULL UNIQUE);
             ALTER TABLE u REPLICA IDENTITY USING INDEX u_code_key;
             INSERT INTO t VALUES (1, 1, 'a'); INSERT INTO u VALUES (1, 'a')",
        );
        let pipeline = database.started_pipeline();
        database.sql("UPDATE t SET n = 2; UPDATE t SET id = 2; DELETE FROM t");
        let exit = pipeline.catch_up();
        assert_eq!(summarize(&exit.records()), "u 1, d 1, tombstone 1, c 2, d 2, tombstone 2");
        assert_eq!(
            images(&exit.records()),
            json!([
                ["u", null, {"id": 1, "n": 2, "note": "a"}],
                ["d", {"id": 1, "n": 0, "note": null}, null],
                ["c", null, {"id": 2, "n": 2, "note": "a"}],
                ["d", {"id": 2, "n": 0, "note": null}, null],
            ])
        );
        assert!(
            exit.log.contains("only the key of an old row of public.t, public.u."),
            "{}",
            exit.log
        );

        database.sql("UPDATE u SET id = 2; DELETE FROM u");
        let keys = pipeline.catch_up().records().into_iter().map(|record| record.key);
        assert_eq!(Vec::from_iter(keys), vec![json!({"code": "a"}); 3]);
    });
}

#[test]
fn a_large_value_that_an_update_leaves_alone_is_there_or_marked_and_never_null() {
    Server::each_database(|database| {
        database.sql(&format!(
            "CREATE TABLE t (id INT PRIMARY KEY, n INT, words TEXT, raw BYTEA, list TEXT[]);
             INSERT INTO t VALUES (1, 1, {LARGE}, {LARGE}::bytea, ARRAY[{LARGE}])"
        ));
        let mut pipeline = database.started_pipeline();
        database.sql("UPDATE t SET n = 2; ALTER TABLE t REPLICA IDENTITY FULL; UPDATE t SET n = 3");
        let records = pipeline.set("spec.format.includeSchema", true).catch_up().records();
        let [marked, whole] = [0, 1].map(|index| &records[index].value["payload"]["after"]);
        let bytes = "X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ==";
        assert_eq!(
            *marked,
            json!({"id": 1, "n": 2, "words": UNAVAILABLE, "raw": bytes, "list": [UNAVAILABLE]})
        );
        let large = database.sql("SELECT words FROM t");
        assert_eq!((&whole["words"], &whole["list"]), (&json!(large), &json!([large])));
    });
}

#[test]
fn a_sql_target_keeps_a_large_value_that_the_log_leaves_out() {
    let database = database_with(&format!(
        "CREATE TABLE t (id INT PRIMARY KEY, n INT, words TEXT, list INT[], uid UUID, at TIMESTAMPTZ);
         INSERT INTO t VALUES (1, 1, {LARGE}, '{{1,NULL}}', md5('')::uuid, '2026-01-02 03:04:05.6+00'), (2, 2, '', NULL, NULL, NULL)"
    ));
    let target = tailrace_tests::Server::mysql().database();
    let (host, port) = target.server.host_and_port();
    let mut pipeline = database.pipeline();
    let sink =
        json!({"mysql": {"host": host, "port": port, "username": "root", "database": target.name}});
    pipeline.set("spec.sink", sink).copy_in_chunks_of(9).catch_up();
    database.sql("DELETE FROM t WHERE id = 2; UPDATE t SET n = 5; UPDATE t SET id = 7; ALTER TABLE t ADD grade INT DEFAULT 3; INSERT INTO t (id) VALUES (8)");
    pipeline.catch_up();
    assert_eq!(
        target.sql("SET time_zone = '+00:00'; SELECT id, n, LENGTH(words), list, uid, at, grade FROM t WHERE id < 8"),
        "7\t5\t12800\t[1, null]\td41d8cd9-8f00-b204-e980-0998ecf8427e\t2026-01-02 03:04:05.600000\t3\n"
    );
}

#[test]
fn a_table_without_an_identity_is_reported_and_its_updates_keep_working() {
    Server::each_database(|database| {
        database.sql(
            "CREATE TABLE t (id INT PRIMARY KEY); CREATE TABLE visits (id INT);
             CREATE TABLE nothing (id INT PRIMARY KEY); ALTER TABLE nothing REPLICA IDENTITY NOTHING;
             CREATE TABLE deferred (id INT PRIMARY KEY DEFERRABLE)",
        );
        let pipeline = database.pipeline();
        let log = pipeline.catch_up().log;
        for table in ["visits", "nothing", "deferred"] {
            assert!(
                log.contains(&format!(
                    "public.{table} is not captured: it has no replica identity"
                )),
                "{log}"
            );
            database.sql(&format!("INSERT INTO {table} VALUES (1); UPDATE {table} SET id = 2"));
        }
        assert_eq!(pipeline.catch_up().stdout, "");

        let remedy = r#"ALTER TABLE "public"."visits" REPLICA IDENTITY FULL"#;
        assert!(log.contains(remedy), "{log}");
        database.sql(remedy);
        assert_eq!(summarize_by_table(&pipeline.catch_up().records()), "visits r null");
    });
}

#[test]
fn a_table_that_loses_its_key_is_unpublished_and_is_copied_again_when_it_has_one() {
    let database = database_with("CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)");
    let mut worker = flowing(&database.pipeline());
    database.sql("ALTER TABLE t DROP CONSTRAINT t_pkey");
    worker
        .until("it reported the table", |worker| worker.log().contains("public.t is not captured"));
    database.sql("UPDATE t SET id = 2; ALTER TABLE t ADD PRIMARY KEY (id)");
    assert_eq!(summarize(&worker.await_records(2)), "t, r 2");
}

#[test]
fn postgresql_18_never_gets_a_publication_that_would_refuse_updates_for_a_virtual_column() {
    let database = database_with(
        "CREATE TABLE t (id INT PRIMARY KEY, twice INT GENERATED ALWAYS AS (2 * id) VIRTUAL);
         ALTER TABLE t REPLICA IDENTITY FULL; INSERT INTO t VALUES (1)",
    );
    assert!(
        database
            .pipeline()
            .catch_up()
            .log
            .contains("has a generated column that the log leaves out")
    );
    database.sql("UPDATE t SET id = 2");
}

#[test]
fn select_works_without_old_rows_and_a_where_that_needs_them_is_refused_first() {
    let database = database_with(
        "CREATE TABLE t (id INT PRIMARY KEY, email TEXT); INSERT INTO t VALUES (1, 'a')",
    );
    let mut pipeline = database.pipeline();
    let rule =
        json!({"match": "public.t", "select": "id, UPPER(email) AS email", "where": "id > 0"});
    pipeline.set("spec.tables", json!([rule])).catch_up();
    database.sql("UPDATE t SET email = 'b'; DELETE FROM t");
    assert_eq!(
        images(&pipeline.catch_up().records()),
        json!([["u", null, {"id": 1, "email": "B"}], ["d", {"id": 1, "email": null}, null]])
    );
    for (field, value) in [("where", json!("email <> ''")), ("key", json!(["email"]))] {
        pipeline.set("spec.tables", json!([{"match": "public.t", field: value}]));
        pipeline
            .try_catch_up()
            .expect_code(2, &[field, "\"email\" as it was", "REPLICA IDENTITY to FULL"]);
    }
}
