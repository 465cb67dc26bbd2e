//! DDL, as the topic tells it.

use std::fs;

use serde_json::json;
use tailrace_tests::{
    Bed, afters, summarize_by_table,
    ticdc::{Changefeed, Protocol},
};

use super::{TABLE, news};

#[test]
fn each_row_has_the_columns_of_its_commit_though_tidb_has_moved_on() {
    let bed = Bed::shared();
    Protocol::each(|protocol| {
        let feed =
            Changefeed::start(&bed, protocol, &format!("{TABLE} INSERT INTO t VALUES (1, 0)"));
        let pipeline = feed.started_pipeline();

        feed.hold_watermarks(true);
        let add = "ALTER TABLE t ADD COLUMN size ENUM('s','m') NOT NULL DEFAULT 'm'";
        // TiDB takes a table's name in any case.
        feed.ddl_as(add, &[("t", &add.replace(" t ", " `T` "))]);
        feed.sql("UPDATE t SET n = 1");
        feed.ddl("t", "ALTER TABLE `t` DROP COLUMN `n`");
        feed.ddl("t", "TRUNCATE TABLE `t`");
        feed.sql("INSERT INTO t VALUES (1, 's')");
        feed.ddl("u", "CREATE TABLE `u` (`id` INT,`note` TEXT,PRIMARY KEY(`id`) /*T![clustered_index] CLUSTERED */)");
        feed.sql("INSERT INTO u VALUES (2, 'é')");
        feed.ddl("u", "DROP TABLE `u`");
        feed.restart();
        feed.hold_watermarks(false);
        feed.tidb.double().collect_garbage();

        let records = pipeline.catch_up().records();
        assert_eq!(summarize_by_table(&records), "t u 1, t t, t c 1, u c 2, u t");
        assert_eq!(records[0].value["before"], json!({"id": 1, "n": 0, "size": "m"}));
        assert_eq!(afters(&records[1..]), json!([{"id": 1, "size": "s"}, {"id": 2, "note": "é"}]));
    });
}

#[test]
fn a_definition_that_cannot_be_followed_is_asked_for_while_tidb_has_it() {
    let bed = Bed::shared();
    let feed = Changefeed::start(&bed, Protocol::CanalJson, TABLE);
    let pipeline = feed.started_pipeline();
    let unknown = [("t", "ALTER TABLE `t` FROBNICATE")];

    feed.ddl_as("ALTER TABLE t ADD m INT", &unknown);
    feed.sql("INSERT INTO t VALUES (1, 2, 3)");
    assert_eq!(afters(&pipeline.catch_up().records()), json!([{"id": 1, "n": 2, "m": 3}]));

    feed.ddl_as("ALTER TABLE t DROP m", &unknown);
    feed.tidb.double().collect_garbage();
    pipeline.try_catch_up().expect_code(1, &["SchemaUnknown", "offsets reset"]);
}

#[test]
fn tables_that_swap_names_or_are_selected_later_are_copied() {
    let bed = Bed::shared();
    let tables = format!(
        "{TABLE} CREATE TABLE next LIKE t; CREATE TABLE later LIKE t;
         INSERT INTO t VALUES (1, 0); INSERT INTO next VALUES (2, 0)"
    );
    let feed = Changefeed::start(&bed, Protocol::OpenProtocol, &tables);
    let rule = |table| json!({"match": format!("{}.{table}", feed.tidb.database.name)});
    let mut pipeline = feed.pipeline();
    assert_eq!(news(pipeline.set("spec.tables", vec![rule("t")])), "r 1");

    let steps = [("old", "RENAME TABLE `t` TO `old`"), ("t", "RENAME TABLE `next` TO `t`")];
    feed.ddl_as("RENAME TABLE t TO old, next TO t", &steps);
    feed.sql("INSERT INTO t VALUES (3, 0); INSERT INTO later VALUES (4, 0)");
    let mut records = pipeline.catch_up().records();
    records[1..].sort_by_key(|record| record.key["id"].as_u64());
    assert_eq!(summarize_by_table(&records), "t t, t r 2, t r 3");

    assert_eq!(news(pipeline.set("spec.tables", vec![rule("t"), rule("later")])), "r 4");
    feed.sql("INSERT INTO t VALUES (5, 0); UPDATE later SET n = 1");
    assert_eq!(news(&pipeline), "u 4, c 5");
}

#[test]
fn a_rename_is_followed_as_the_older_ticdc_tells_it_out_of_order_or_without_its_database() {
    let bed = Bed::shared();
    let feed =
        Changefeed::start(&bed, Protocol::Craft, &format!("{TABLE} CREATE TABLE next LIKE t"));
    let (mut pipeline, archive) = (feed.pipeline(), feed.tidb.database.server.database());
    let rule = json!({"match": format!("{}.t", feed.tidb.database.name)});
    pipeline.set("spec.tables", vec![rule]).set("spec.start.mode", "Latest").catch_up();

    let steps = [("t", "RENAME TABLE `next` TO `t`"), ("old", "RENAME TABLE `t` TO `old`")];
    feed.ddl_as("RENAME TABLE t TO old, next TO t", &steps);
    feed.sql("INSERT INTO t VALUES (1, 0)");
    assert_eq!(news(&pipeline), "t, c 1");

    let away = format!("RENAME TABLE `t` TO `{}`.`t`", archive.name);
    feed.with_topic(|topic| topic.database = archive.name.clone());
    feed.ddl("t", &away);
    assert_eq!(news(&pipeline), "t");
}

#[test]
fn a_dropped_partition_is_a_caveat_and_a_flashback_of_the_database_a_stop() {
    let bed = Bed::shared();
    let table = "CREATE TABLE t (id INT PRIMARY KEY) PARTITION BY RANGE (id)
        (PARTITION p0 VALUES LESS THAN (9), PARTITION p1 VALUES LESS THAN (99))";
    let feed = Changefeed::start(&bed, Protocol::Craft, table);
    let pipeline = feed.started_pipeline();

    feed.ddl("t", "ALTER TABLE `t` DROP PARTITION `p0`");
    feed.sql("INSERT INTO t VALUES (10)");
    assert_eq!(news(&pipeline), "c 10");
    assert!(fs::read_to_string(pipeline.checkpoint()).unwrap().contains("came or went with DDL"));

    feed.ddl_as("DO 0", &[("", &format!("FLASHBACK DATABASE `{}`", feed.tidb.database.name))]);
    pipeline.try_catch_up().expect_code(1, &["NotUnderstood", "brings back tables"]);
}
