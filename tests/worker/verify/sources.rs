//! Each source is read a second time, beside the pipeline's own reader.

use serde_json::json;
use tailrace_tests::{
    Bed, Tidb, Tikv, eventually,
    mongodb::{Deployment, Version, doc},
    postgres,
    ticdc::{Changefeed, Protocol},
};
use tailrace_tikv_simulator::{Change, Column, ColumnType, Table, row};

use super::*;

const ROWS: u64 = 500;

#[test]
fn a_worker_with_a_fixed_server_id_is_not_disturbed() {
    let (_database, mut pipeline) = numbered(5);
    let mut worker = running(pipeline.to_files().set("spec.source.mysql.serverId", 70_707));
    assert_equal(&verify(&pipeline), 5);
    let log = worker.terminate().expect_success().log;
    assert!(!log.contains("Trying again"), "{log}");
}

#[test]
fn postgresql_is_compared_under_writes_that_leave_large_values_out_of_the_log() {
    postgres::Server::each_database(|database| {
        database.sql(&format!(
            "CREATE TABLE t (id INT PRIMARY KEY, n INT, note TEXT); ALTER TABLE t ALTER note SET STORAGE EXTERNAL;
             INSERT INTO t SELECT id, 0, repeat('a', 3000) FROM generate_series(1, {ROWS}) id"
        ));
        let mut pipeline = database.pipeline();
        pipeline
            .to_files()
            .set("spec.start.mode", "Snapshot")
            .set("spec.checkpoint.interval", "1s");
        let (mut worker, mut session) = (running(&pipeline), database.session());
        under_writes(
            |turn| _ = session.sql(&churn(turn, ROWS)),
            || assert_equal(&verify(&pipeline), ROWS),
        );

        worker.terminate().expect_success();
        pipeline.catch_up();
        database.sql("UPDATE t SET note = 'changed' WHERE id = 3");
        assert_eq!(findings(&verify_at_rest(&pipeline)), r#"differing {"id":3} ["note"]"#);
    });
}

#[test]
fn a_comparison_that_is_killed_leaves_no_slot_and_none_makes_a_publication() {
    let database = postgres::Server::shared(18).database();
    database.sql("CREATE TABLE t (id INT PRIMARY KEY); CREATE TABLE unpublished (note TEXT)");
    let mut pipeline = database.pipeline();
    pipeline.to_files().spawn_verify(&[]).wait().expect_code(1, &["Run the pipeline first"]);
    assert_eq!(database.sql("SELECT count(*) FROM pg_publication").trim(), "0");

    pipeline.catch_up();
    database.sql("INSERT INTO t VALUES (1)");
    let slots = || {
        let query = "SELECT count(*) FROM pg_replication_slots WHERE database = current_database()";
        database.sql(query).trim().to_owned()
    };
    let mut verifier = waiting_verifier(&pipeline);
    assert_eq!(slots(), "2");
    verifier.kill();
    eventually("the slot is gone", || slots() == "1");
    database.sql("INSERT INTO t VALUES (2)");
    pipeline.catch_up();
    let report = verify_at_rest(&pipeline);
    assert_equal(&report, 2);
    assert_notes(&report, "public.unpublished");
}

#[test]
fn a_table_that_joins_on_an_old_postgresql_does_not_end_the_comparison() {
    let database = postgres::Server::shared(10).database();
    database.sql("CREATE TABLE t (id INT PRIMARY KEY)");
    let mut pipeline = database.pipeline();
    pipeline.to_files().set("spec.start.mode", "Snapshot").catch_up();
    database.sql("INSERT INTO t VALUES (1)");
    let mut verifier = waiting_verifier(&pipeline);
    database.sql("CREATE TABLE joined (id INT PRIMARY KEY); INSERT INTO joined VALUES (1)");
    let _worker = running(&pipeline);
    let report = report_of(verifier.wait());
    assert_eq!((&report["ok"], findings(&report)), (&json!(true), "skipped".into()));
}

#[test]
fn a_copy_of_postgresql_is_compared_and_nothing_is_left_on_the_server() {
    let database = postgres::Server::shared(18).database();
    database.sql("CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)");
    let mut pipeline = database.pipeline();
    pipeline.to_files().set("spec.start.mode", "SnapshotOnly").catch_up();
    database.sql("INSERT INTO t VALUES (2)");

    let report = verify(&pipeline);
    assert_eq!(findings(&report), r#"missing {"id":2}"#);
    assert_notes(&report, "only copies");
    assert_eq!(database.sql("SELECT count(*) FROM pg_publication").trim(), "0");
}

#[test]
fn mongodb_is_compared_under_writes_with_images_and_without() {
    let database = Deployment::shared(Version::Six).database();
    database.create("t").create_with("plain", doc! {});
    let collections = ["t", "plain"];
    collections.iter().for_each(|name| _ = database.insert(name, 1..=50));
    let mut pipeline = database.pipeline(&collections);
    pipeline.to_files().set("spec.start.mode", "Snapshot").set("spec.checkpoint.interval", "1s");
    let mut worker = running(&pipeline);
    let write = |turn: u64| {
        let update = doc! {"$inc": {"n": 1}};
        database.update(collections[turn as usize % 2], (turn % 3) as i32 + 10, update);
    };
    under_writes(write, || assert_equal(&verify(&pipeline), 100));

    worker.terminate().expect_success();
    pipeline.catch_up();
    database.update("t", 3, doc! {"$set": {"late": true}});
    assert_eq!(findings(&verify_at_rest(&pipeline)), r#"differing {"id":"3"} ["document"]"#);
}

#[test]
fn every_shard_of_vitess_is_compared_and_a_float_that_its_copy_rounds_is_no_difference() {
    let bed = Bed::shared();
    let table = bed.table("id INT PRIMARY KEY, n INT, ratio FLOAT");
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_kafka(&bed.kafka().address).set("spec.checkpoint.interval", "1s");
    let _worker = running(&pipeline);
    (0..2).for_each(|shard| {
        _ = table.sql_on(shard, &format!("INSERT INTO $T VALUES ({shard}, 0, 8388608)"))
    });

    let write = |turn: u64| _ = table.sql_on(turn as usize % 2, "UPDATE $T SET n = n + 1");
    let report = under_writes(write, || verify(&pipeline));
    assert_equal(&report, 2);
    assert_notes(&report["tables"][0], "snapshot rounds it");
}

#[test]
fn tidb_is_compared_through_tikv_under_writes() {
    let tikv = Tikv::any();
    let columns = ["id", "n"].map(|name| Column::new(name, ColumnType::BigInt));
    let table = tikv.create(Table::new(tikv.name("t"), columns).clustered(&["id"]));
    let insert = |id: i64| Change::Insert(table.clone(), row([("id", id.into()), ("n", 0.into())]));
    tikv.commit((0..50).map(insert));
    let mut pipeline = tikv.pipeline();
    let mut worker = running(pipeline.to_files().set("spec.checkpoint.interval", "1s"));
    under_writes(
        |turn| tikv.commit([insert(50 + turn as i64)]),
        || assert_equal(&verify(&pipeline), 50),
    );

    worker.terminate().expect_success();
    pipeline.catch_up();
    tikv.commit([insert(-1)]);
    assert_eq!(findings(&verify_at_rest(&pipeline)), r#"missing {"id":-1}"#);
}

#[test]
fn tidb_is_compared_through_ticdc_under_writes() {
    let bed = Bed::shared();
    let feed = Changefeed::start(
        &bed,
        Protocol::CanalJson,
        "CREATE TABLE t (id BIGINT PRIMARY KEY, n BIGINT);",
    );
    feed.sql("INSERT INTO t VALUES (1, 1), (2, 2)");
    let mut pipeline = feed.pipeline();
    let _worker = running(pipeline.to_files().set("spec.checkpoint.interval", "1s"));
    let write = |_| _ = feed.sql("UPDATE t SET n = n + 1 WHERE id = 1");
    under_writes(write, || assert_equal(&verify(&pipeline), 2));
}

#[test]
fn a_copy_of_tidb_is_compared_at_the_version_that_it_read() {
    let tidb = Tidb::any();
    tidb.database.sql("CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)");
    let mut pipeline = tidb.pipeline();
    pipeline
        .to_files()
        .set("spec.source.tidb.readAt", json!({"tso": tidb.now().to_string()}))
        .catch_up();
    tidb.database.sql("INSERT INTO t VALUES (2)");
    assert_equal(&verify(&pipeline), 1);
    let now = verify(pipeline.set("spec.source.tidb.readAt", Value::Null));
    assert_eq!(findings(&now), r#"missing {"id":2}"#);
}
