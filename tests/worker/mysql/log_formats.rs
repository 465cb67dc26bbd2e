//! Servers and sessions that log something other than plain, whole rows.

use serde_json::json;
use tailrace_tests::{Database, Flavour, Server, afters, replay, summarize};

use super::TABLE;

/// Many rows that compress well, written in one transaction, must all arrive.
#[track_caller]
fn delivers_all_rows(server: &Server, setting: &str, event: &str) {
    let database = server.database_with(TABLE);
    let (pipeline, position) = (database.started_pipeline(), server.file_position());
    database.sql(&format!(
        "{setting} ALTER TABLE t ADD size INT COMMENT '{}';
         BEGIN; INSERT INTO t SELECT n, REPEAT('x', 300), 0 FROM {};
         UPDATE t SET size = id; DELETE FROM t WHERE id > 200; COMMIT",
        "long ".repeat(100),
        Database::numbers(300)
    ));
    let (file, offset) = position.split_once(':').unwrap();
    assert!(server.sql(&format!("SHOW BINLOG EVENTS IN '{file}' FROM {offset}")).contains(event));

    let rows = replay(&pipeline.catch_up().records());
    assert_eq!(rows.len(), 200);
    assert!(rows.iter().all(|row| row["size"] == row["id"]));
}

#[test]
fn mysqls_compressed_transactions_deliver_all_rows() {
    delivers_all_rows(
        &Server::mysql(),
        "SET binlog_transaction_compression = ON;",
        "Transaction_payload",
    );
}

#[test]
fn mariadbs_compressed_events_deliver_all_rows() {
    Flavour::each(&[Flavour::Mariadb10, Flavour::Mariadb11], |flavour| {
        delivers_all_rows(
            &Server::add(flavour, &["--log-bin-compress"]),
            "",
            "Update_rows_compressed",
        );
    });
}

#[test]
fn mariadbs_events_that_carry_no_end_position_deliver_all_rows() {
    let server = Server::shared(Flavour::Mariadb11);
    assert_eq!(server.value("SELECT @@binlog_legacy_event_pos"), "0");
    delivers_all_rows(&server, "", "Update_rows");
}

#[test]
fn an_alter_that_mariadb_logs_in_two_phases_is_applied_once() {
    Flavour::each(&[Flavour::Mariadb10, Flavour::Mariadb11], |flavour| {
        delivers_all_rows(
            &Server::shared(flavour),
            "SET binlog_alter_two_phase = ON;",
            "START ALTER",
        );
    });
}

#[test]
fn a_partial_json_update_delivers_the_whole_document() {
    let padding = "x".repeat(20_000);
    let database = Server::mysql().database_with(&format!(
        r#"CREATE TABLE t (id INT PRIMARY KEY, untouched JSON, doc JSON);
           INSERT INTO t VALUES (1, '[1]', '{{"a": "old text", "b": [1, 2], "pad": "{padding}"}}')"#
    ));
    let pipeline = database.started_pipeline();

    let in_place = database.sql(
        "SET binlog_row_value_options = PARTIAL_JSON;
         UPDATE t SET doc = JSON_REMOVE(JSON_SET(doc, '$.a', 'it''s'), '$.b[0]');
         SELECT JSON_STORAGE_FREE(doc) > 0 FROM t",
    );
    assert_eq!(in_place, "1\n");

    let doc = format!(r#"{{"a":"it's","b":[2],"pad":"{padding}"}}"#);
    assert_eq!(
        afters(&pipeline.catch_up().records()),
        json!([{"id": 1, "untouched": "[1]", "doc": doc}])
    );
}

#[test]
fn a_write_logged_as_a_statement_stops_only_the_pipelines_of_its_table() {
    Server::each(|server| {
        let database = server.database_with(&format!("{TABLE}; CREATE TABLE other LIKE t"));
        let [of_t, of_other] = ["t", "other"].map(|table| database.pipeline_of(&[table]));
        of_t.catch_up();
        of_other.catch_up();

        database.sql(
            "INSERT INTO t (id) VALUES (1); SET binlog_format = STATEMENT; UPDATE t SET note = 'private';
             SET binlog_format = ROW; INSERT INTO other (id) VALUES (2)",
        );

        assert_eq!(summarize(&of_other.catch_up().records()), "c 2");
        for delivered in ["c 1", ""] {
            let exit = of_t.try_catch_up().expect_code(1, &["NotUnderstood: ", "binlog_format"]);
            assert_eq!(summarize(&exit.records()), delivered);
            assert!(!exit.log.contains("private"), "{}", exit.log);
        }
    });
}

#[test]
fn a_minimal_row_image_stops_only_the_pipelines_of_its_table() {
    Server::each(|server| {
        let database = server.database_with(&format!(
            "{TABLE}; CREATE TABLE other LIKE t; INSERT INTO t VALUES (1, 'a')"
        ));
        let (of_all, of_other) = (database.started_pipeline(), database.pipeline_of(&["other"]));
        of_other.catch_up();

        database.sql("SET binlog_row_image = MINIMAL; UPDATE t SET id = 2");

        assert_eq!(of_other.catch_up().stdout, "");
        let exit = of_all.try_catch_up().expect_code(1, &["NotUnderstood: ", "binlog_row_image"]);
        assert_eq!(exit.stdout, "");
    });
}

#[test]
fn a_blob_that_noblob_leaves_out_is_marked_unavailable_and_never_null() {
    Server::each(|server| {
        let database = server.database_with("CREATE TABLE t (id INT PRIMARY KEY, size INT, note TEXT); INSERT INTO t VALUES (1, 1, 'a')");
        let pipeline = database.started_pipeline();

        database
            .sql("SET binlog_row_image = NOBLOB; UPDATE t SET size = 2; UPDATE t SET note = NULL");

        let expected = json!([
            {"id": 1, "size": 2, "note": "__debezium_unavailable_value"},
            {"id": 1, "size": 2, "note": null},
        ]);
        assert_eq!(afters(&pipeline.catch_up().records()), expected);
    });
}

#[test]
fn a_row_over_the_limit_is_named_and_a_new_copy_gets_past_it() {
    let server = Server::add(Flavour::Mariadb11, &["--max-allowed-packet=1G"]);
    // This engine takes such a row without writing it three times over.
    let database =
        server.database_with("CREATE TABLE t (id INT PRIMARY KEY, body LONGBLOB) ENGINE MyISAM");
    let (mut pipeline, table) = (database.pipeline(), format!("{}.t", database.name));
    pipeline.copy_in_chunks_of(10).catch_up();
    database.sql("INSERT INTO t VALUES (1, REPEAT('a', 600 << 20))");

    let exit = pipeline.try_catch_up().expect_code(1, &["RecordTooLarge: ", &table, "500 MiB"]);
    assert_eq!(exit.stdout, "");
    database.sql("TRUNCATE t; INSERT INTO t VALUES (1, 'a')");
    pipeline.set("spec.resnapshot", json!({"token": "remedy", "tables": [table]}));
    assert_eq!(replay(&pipeline.catch_up().records()).len(), 1);
}
