//! Values of every type.

use serde_json::{Value, json};
use tailrace_tests::{
    afters,
    postgres::{Database, Server},
    replay,
};

use super::{EVERY_TYPE, database_with};

/// Creates the table `every_type`, and returns the statements that fill it.
pub(crate) fn create_every_type(database: &Database) -> &'static str {
    let (table, rows) = EVERY_TYPE.split_once("-- rows").unwrap();
    database.administer("CREATE EXTENSION citext; CREATE EXTENSION hstore; CREATE EXTENSION ltree");
    database.sql(table);
    rows
}

#[test]
fn every_type_reads_the_same_from_the_log_and_the_snapshot_whatever_the_role_has_set() {
    Server::each_database(|database| {
        let rows = create_every_type(database);
        for setting in [
            "DateStyle = German",
            "TimeZone = 5.5",
            "IntervalStyle = sql_standard",
            "bytea_output = escape",
            "extra_float_digits = -3",
            "default_transaction_read_only = on",
        ] {
            database
                .administer(&format!("ALTER ROLE cdc IN DATABASE {} SET {setting}", database.name));
        }
        let streamed = database.started_pipeline();
        database.sql(rows);
        database.sql("UPDATE every_type SET flag = NOT flag");
        let logged = replay(&streamed.catch_up().records());
        let copied =
            database.pipeline().set("spec.start.mode", "SnapshotOnly").catch_up().records();
        assert_eq!(Value::from(logged.clone()), afters(&copied));

        let expected = json!({
            "f32": 1.1, "fixed": "-123456789012345678901234.000001", "free": "1.2300", "cash": "-1234567.89",
            "cost": "12.500", "padded": "ab  ", "raw": "AP8Q", "bits": "AwE=", "day": 20512,
            "zoned_clock": "21:34:05.6Z", "moment3": -1, "instant": "2026-01-02T01:04:05.600000Z",
            "span": 37_091_106_700_000_i64, "pairs": r#"{"a":"1","b \"c":null}"#, "ints": "[1,6)",
            "texts": ["a,b", "", "NULL", null, "q\"\\"], "blobs": ["Af8="], "couple": "(1,\"x y\")",
            "spans": [86_400_000_000_i64], "rectangle": "(1,1),(0,0)",
        });
        for (column, value) in expected.as_object().unwrap() {
            assert_eq!(&logged[0][column], value, "{column}");
        }
        assert_eq!(
            [&logged[2]["instant"], &logged[3]["instant"]],
            ["-infinity", "+10000-01-01T00:00:00.000000Z"]
        );
    });
}

#[test]
fn what_a_schema_cannot_describe_is_written_without_one_and_stops_a_pipeline_with_one() {
    let database = database_with(
        "CREATE TABLE t (id INT PRIMARY KEY, grid INT[], amount NUMERIC, rounded NUMERIC(2, -3));
         INSERT INTO t VALUES (1, '[0:1][1:2]={{1,2},{NULL,4}}', 'NaN', 12345), (2, NULL, '-Infinity', NULL)",
    );
    let copy = |format: Value| {
        database.pipeline().copy_in_chunks_of(10).set("spec.format", format).try_catch_up()
    };
    assert_eq!(
        afters(&copy(json!({})).expect_success().records()),
        json!([
            {"id": 1, "grid": [[1, 2], [null, 4]], "amount": "NAN", "rounded": "12000"},
            {"id": 2, "grid": null, "amount": "NEGATIVE_INFINITY", "rounded": null},
        ])
    );
    copy(json!({"includeSchema": true}))
        .expect_code(1, &["\"grid\" has several dimensions", "CAST"]);
    copy(json!({"decimals": "Bytes"})).expect_code(1, &["\"amount\" is NaN", "format.decimals"]);
}

#[test]
fn a_row_keeps_its_null_and_its_label_though_the_catalog_has_moved_on() {
    let database = database_with(
        "CREATE TYPE mood AS ENUM ('sad'); CREATE TABLE t (id INT PRIMARY KEY, n INT, m mood)",
    );
    let mut pipeline = database.started_pipeline();
    database.sql(
        "INSERT INTO t VALUES (1, NULL, 'sad'); DELETE FROM t; ALTER TABLE t ALTER n SET NOT NULL;
         ALTER TYPE mood RENAME VALUE 'sad' TO 'blue'",
    );
    let event = &pipeline.set("spec.format.includeSchema", true).catch_up().records()[0].value;
    assert_eq!(event["payload"]["after"], json!({"id": 1, "n": null, "m": "sad"}));
    let fields = &event["schema"]["fields"][1]["fields"];
    assert_eq!(
        (&fields[1]["optional"], &fields[2]["parameters"]["allowed"]),
        (&json!(true), &json!("blue,sad"))
    );
}

#[test]
fn a_database_in_another_encoding_is_read_as_utf8() {
    let server = Server::shared(15);
    let database = server.database();
    let name = &database.name;
    server.sql(&format!("DROP DATABASE {name}; CREATE DATABASE {name} OWNER cdc ENCODING 'LATIN1' TEMPLATE template0"));
    database.sql(r#"CREATE TABLE "café" (id INT PRIMARY KEY, "größe" TEXT); INSERT INTO "café" VALUES (1, 'ÿ')"#);
    let mut pipeline = database.pipeline();
    assert_eq!(
        afters(&pipeline.copy_in_chunks_of(9).catch_up().records()),
        json!([{"id": 1, "größe": "ÿ"}])
    );
    database.sql(r#"INSERT INTO "café" VALUES (2, 'ñ')"#);
    assert_eq!(afters(&pipeline.catch_up().records()), json!([{"id": 2, "größe": "ñ"}]));
}

#[test]
fn generated_columns_are_delivered_where_the_log_has_them_and_reported_where_not() {
    for (version, row) in [(15, json!({"id": 1})), (18, json!({"id": 1, "twice": 2}))] {
        let database = Server::shared(version).database();
        database.sql(
            "CREATE TABLE t (id INT PRIMARY KEY, twice INT GENERATED ALWAYS AS (2 * id) STORED);
             ALTER TABLE t REPLICA IDENTITY FULL; INSERT INTO t VALUES (1)",
        );
        let mut pipeline = database.pipeline();
        let copied = pipeline.copy_in_chunks_of(9).catch_up();
        assert_eq!(copied.log.contains("has generated columns"), version == 15, "{}", copied.log);
        database.sql("UPDATE t SET id = 1");
        assert_eq!(replay(&[copied.records(), pipeline.catch_up().records()].concat()), [row]);
    }
}
