//! Values are compared as the pipeline shapes them, and as each sink keeps them.

use serde_json::json;
use tailrace_tests::{Bed, Registry, Server, postgres};

use super::*;

const EVERY_TYPE: &str = include_str!("../column_types.sql");

#[test]
fn every_type_is_equal_in_every_target_and_the_least_change_is_not() {
    Server::each(|server| {
        let (source, target) = (Server::mysql().database_with(EVERY_TYPE), server.database());
        let mut pipeline = source.pipeline();
        pipeline.to_mysql(&target).set("spec.start.mode", "Snapshot").catch_up();
        assert_equal(&verify_at_rest(&pipeline), 3);

        target.sql(
            "UPDATE every_type SET f32 = 1.0000001, bit9 = 256, t2 = '00:00:00.01', raw = 'x', doc = 'null',
             words = CONCAT(words, ' ') WHERE id = 1",
        );
        let expected = r#"differing {"id":1} ["f32","bit9","t2","words","raw","doc"]"#;
        assert_eq!(findings(&verify_at_rest(&pipeline)), expected);
    });
}

#[test]
fn a_target_with_types_of_its_own_holds_the_same_values() {
    let source = Server::mysql().database_with(
        "CREATE TABLE t (day DATE, name VARBINARY(4), n INT, price DECIMAL(5,1), ratio FLOAT, tags SET('a','b'),
         doc TEXT, PRIMARY KEY (day, name));
         INSERT INTO t VALUES ('2024-02-29', 'k', 7, 1.5, 0.1, 'a,b', '{\"b\":1,  \"a\":2}')",
    );
    let target = Server::mysql().database_with(
        "CREATE TABLE t (day DATETIME(3), name VARBINARY(9), N DECIMAL(20,2), price DECIMAL(9,4), ratio DOUBLE,
         tags SET('b','a'), doc JSON, own INT, PRIMARY KEY (day, name))",
    );
    let mut pipeline = source.pipeline();
    pipeline.to_mysql(&target).set("spec.start.mode", "Snapshot");
    pipeline.set("spec.sink.mysql.schemaChanges", "Manual").catch_up();
    let report = verify_at_rest(&pipeline);
    assert_equal(&report, 1);
    assert_notes(&report["tables"][0], r#"\"doc\" is not compared"#);

    target.sql("UPDATE t SET N = 7.01");
    let expected = r#"differing {"day":"2024-02-29","name":"0x6b"} ["n"]"#;
    assert_eq!(findings(&verify_at_rest(&pipeline)), expected);
}

#[test]
fn every_type_of_postgresql_is_equal_in_avro_and_in_a_target() {
    let (bed, registry, database) =
        (Bed::shared(), Registry::start(), postgres::Server::shared(18).database());
    database.sql(crate::postgres::create_every_type(&database));
    let (mut in_avro, mut in_sql) = (database.pipeline(), database.pipeline());
    let format = json!({"type": "Avro", "schemaRegistry": {"url": registry.url}});
    in_avro.to_kafka(&bed.kafka().address).set("spec.format", format);
    in_sql.to_mysql(&Server::mysql().database());
    // MySQL has no infinities, which the other rows hold.
    in_sql.set("spec.tables", json!([{"match": "public.every_type", "where": "id = 1"}]));
    for pipeline in [&mut in_avro, &mut in_sql] {
        pipeline.set("spec.start.mode", "Snapshot").catch_up();
        assert_equal(&verify_at_rest(pipeline), 1);
    }
}

#[test]
fn rows_are_compared_after_select_where_and_a_merge() {
    let (bed, (database, mut pipeline)) = (Bed::shared(), numbered(20));
    database.sql("CREATE TABLE t2 LIKE t; INSERT INTO t2 SELECT id + 100, n, note FROM t");
    let rule = json!({
        "match": format!("{}.t*", database.name),
        "select": "id, UPPER(note) AS loud, __commit_time__ AS at",
        "where": "id % 2 = 1",
        "route": {"topic": format!("{}.all", pipeline.name()), "merge": true},
    });
    pipeline.to_kafka(&bed.kafka().address).set("spec.tables", json!([rule])).catch_up();
    database.sql("SET sql_log_bin = 0; UPDATE t SET n = 9, note = 'A'; UPDATE t2 SET note = 'b' WHERE id IN (101, 102)");

    let report = verify_at_rest(&pipeline);
    assert_eq!(findings(&report), r#"differing {"id":101} ["loud"]"#);
    let table = &report["tables"][0];
    assert_eq!((&table["rows"], table["source"].as_array().unwrap().len()), (&json!(20), 2));
    assert_notes(table, r#"\"at\" is not compared"#);
}
