//! Each sink is read back, while the pipeline writes it.

use std::{fs, time::Duration};

use serde_json::json;
use tailrace_tests::{Bed, Flavour, Pipeline, Registry, Server};

use super::*;

/// Under writes, nothing is found, and then exactly the damage.
fn finds_the_damage_and_nothing_else(sink: impl FnOnce(&mut Pipeline)) {
    const ROWS: u64 = 3000;
    let (database, mut pipeline) = numbered(ROWS);
    sink(&mut pipeline);
    let (_worker, mut session) = (running(&pipeline), database.session());
    under_writes(
        |turn| _ = session.sql(&churn(turn, ROWS)),
        || {
            assert_equal(&verify(&pipeline), ROWS);
            database.sql(DAMAGE);
            assert_eq!(findings(&verify(&pipeline)), DAMAGED);
        },
    );
}

#[test]
fn one_changed_one_missing_and_one_extra_row_are_found_among_a_million_under_writes() {
    const ROWS: u64 = 1_000_000;
    const LIMIT: Duration = Duration::from_secs(600);
    // Every reader of the shared server would have to pass over these rows.
    let server = Server::add(Flavour::Mysql, &[]);
    let ((database, mut pipeline), target) = (numbered_on(&server, ROWS), server.database());
    let mut worker = pipeline.to_mysql(&target).spawn();
    worker.until_within(LIMIT, "the table is copied", Worker::has_copied);
    let compare = || {
        let exit = pipeline.spawn_verify(&["-o", "json", "--wait", "1m"]).wait_within(LIMIT);
        assert!(exit.log.contains("reading the source: "), "{}", exit.log);
        report_of(exit)
    };

    let mut session = database.session();
    under_writes(
        |turn| _ = session.sql(&churn(turn, ROWS)),
        || {
            assert_equal(&compare(), ROWS);
            target.sql("DELETE FROM t WHERE id = 1; INSERT INTO t VALUES (0, 0, ''); UPDATE t SET n = 7 WHERE id = 3");
            assert_eq!(
                findings(&compare()),
                r#"missing {"id":1}, extra {"id":0}, differing {"id":3} ["n"]"#
            );
        },
    );
}

#[test]
fn topics_of_several_partitions_are_replayed() {
    let bed = Bed::shared();
    finds_the_damage_and_nothing_else(|pipeline| {
        pipeline.to_kafka(&bed.kafka().address).set("spec.sink.kafka.newTopics.partitions", 3);
    });
}

#[test]
fn flat_records_with_schemas_are_replayed() {
    let bed = Bed::shared();
    finds_the_damage_and_nothing_else(|pipeline| {
        let format = json!({"flat": true, "includeSchema": true, "truncateEvents": false});
        pipeline.to_kafka(&bed.kafka().address).set("spec.format", format);
    });
}

#[test]
fn finished_and_unfinished_zstd_files_are_replayed() {
    finds_the_damage_and_nothing_else(|pipeline| {
        pipeline
            .to_files()
            .set("spec.sink.file.compression", "Zstd")
            .set("spec.sink.file.rollAge", "2s");
    });
}

#[test]
fn avro_is_read_across_a_change_of_schema_and_nothing_is_registered() {
    let (bed, registry, (database, mut pipeline)) =
        (Bed::shared(), Registry::start(), numbered(20));
    let format = json!({"type": "Avro", "schemaRegistry": {"url": registry.url}});
    pipeline.to_kafka(&bed.kafka().address).set("spec.format", format).catch_up();
    database.sql("ALTER TABLE t ADD `new one` INT DEFAULT 5; UPDATE t SET n = 1 WHERE id > 15");
    pipeline.catch_up();
    let subjects = registry.subjects();
    database.sql("CREATE TABLE later (id INT PRIMARY KEY); INSERT INTO later VALUES (9)");
    database.sql(&DAMAGE.replace("'new')", "'new', 5)"));

    let report = verify_at_rest(&pipeline);
    assert_eq!(findings(&report), format!(r#"missing {{"id":9}}, {DAMAGED}"#));
    assert_notes(
        &report["tables"][1],
        r#"without the column \"new_one\", as from before it was added: 14."#,
    );
    assert_eq!(registry.subjects(), subjects);
}

#[test]
fn a_truncate_is_replayed_and_an_empty_table_is_compared_too() {
    let (bed, (database, mut pipeline)) = (Bed::shared(), numbered(50));
    pipeline
        .to_kafka(&bed.kafka().address)
        .set("spec.sink.kafka.newTopics.partitions", 3)
        .catch_up();
    database.sql("TRUNCATE t; INSERT INTO t VALUES (7, 0, 'again')");
    pipeline.catch_up();
    assert_equal(&verify_at_rest(&pipeline), 1);
    database.sql("SET sql_log_bin = 0; DELETE FROM t");
    assert_eq!(findings(&verify_at_rest(&pipeline)), r#"extra {"id":7}"#);
}

#[test]
fn keys_that_moved_when_their_topic_gained_partitions_have_their_latest_rows() {
    let (bed, (database, mut pipeline)) = (Bed::shared(), numbered(20_000));
    pipeline.to_kafka(&bed.kafka().address).set("spec.sink.kafka.compression", "None").catch_up();
    bed.kafka().widen_topic(&format!("{}.{}.t", pipeline.name(), database.name), 4);
    // The old versions of these lie deep in the first partition, and are read last.
    database.sql("UPDATE t SET n = 1 WHERE id % 1000 = 0; DELETE FROM t WHERE id % 1000 = 1");
    pipeline.catch_up();
    assert_equal(&verify_at_rest(&pipeline), 19_980);
}

#[test]
fn another_producers_spelling_is_no_difference_and_its_rubbish_is() {
    let (bed, (database, mut pipeline)) = (Bed::shared(), numbered(2));
    let (kafka, topic) = (bed.kafka(), format!("{}.{}.t", pipeline.name(), database.name));
    pipeline.to_kafka(&kafka.address).set("spec.sink.kafka.delivery", "AtLeastOnce").catch_up();
    let respelt = r#"{"op": "u", "after": {"note": "\u0061", "id": 1, "n": 0.0}}"#;
    kafka.produce_with_java(
        &topic,
        &format!("{{ \"id\": 1 }}\t{respelt}\n{{\"id\":2}}\tno event\n"),
    );

    assert_eq!(findings(&verify_at_rest(&pipeline)), "unreadable 1");
    database.sql("DELETE FROM t WHERE id = 2");
    assert_notes(&verify_at_rest(&pipeline), "The sink has no checkpoint");
}

#[test]
fn a_file_that_was_taken_away_is_named_as_the_likely_cause() {
    let (database, mut pipeline) = numbered(1);
    pipeline.to_files().catch_up();
    database.sql("INSERT INTO t VALUES (2, 0, 'b')");
    pipeline.catch_up();
    fs::remove_file(pipeline.output().join(format!("{}.t/0000000001.jsonl", database.name)))
        .unwrap();

    let report = verify_at_rest(&pipeline);
    assert_eq!(findings(&report), r#"missing {"id":1}"#);
    assert_notes(&report["tables"][0], "Files have been taken");
}

#[test]
fn a_target_is_compared_as_far_as_its_write_mode_keeps_rows() {
    let ((database, mut pipeline), target) = (numbered(5), Server::mysql().database());
    pipeline.to_mysql(&target).set("spec.sink.mysql.deletes", "Ignore").catch_up();
    database.sql("DELETE FROM t WHERE id = 1");
    pipeline.catch_up();
    assert_equal(&verify_at_rest(&pipeline), 4);

    let report = verify_at_rest(pipeline.set("spec.sink.mysql.writeMode", "Append"));
    assert_eq!((findings(&report), &report["ok"]), ("skipped".into(), &json!(false)));
}

#[test]
fn each_writer_of_a_wide_table_is_compared_by_its_own_columns() {
    let ((database, mut pipeline), target) = (numbered(3), Server::mysql().database());
    database.sql("CREATE TABLE paid (id INT PRIMARY KEY, amount INT); INSERT INTO paid VALUES (1, 10), (4, 40)");
    let rule = json!({"match": format!("{}.*", database.name), "route": {"table": "shop.facts", "merge": true}});
    pipeline.to_mysql(&target).set("spec.tables", json!([rule]));
    pipeline.set("spec.sink.mysql.wideTables", json!([{"table": "facts"}])).catch_up();
    assert_equal(&verify_at_rest(&pipeline), 5);
    target.sql("UPDATE facts SET amount = 11");
    let expected = r#"differing {"id":1} ["amount"], differing {"id":4} ["amount"]"#;
    assert_eq!(findings(&verify_at_rest(&pipeline)), expected);
}
