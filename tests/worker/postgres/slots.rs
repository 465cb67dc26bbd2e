//! The slot and the publication: made or adopted, advanced, lost and dropped.

use std::{
    collections::BTreeSet,
    fs,
    io::Read,
    net::TcpListener,
    process::{Command, Stdio},
};

use serde_json::{Value, json};
use tailrace_tests::{
    Bed, Worker, eventually,
    postgres::{Database, Server},
    summarize,
};

use super::{TABLE, database_with, flowing, own_database_with};
use crate::observability::metric;

const FILL_A_SEGMENT: &str =
    "CREATE TABLE IF NOT EXISTS busy (n INT); INSERT INTO busy VALUES (1); SELECT pg_switch_wal();";

#[test]
fn the_slot_advances_while_captured_tables_are_idle_and_others_are_busy() {
    Server::each_database(|database| {
        database.sql(TABLE);
        let mut pipeline = database.pipeline();
        let mut worker = flowing(pipeline.set("spec.checkpoint.interval", "100ms"));
        let began = database.position();
        // In another database, which the log reader hears nothing of.
        database.server.sql(FILL_A_SEGMENT);
        let end = database.position();
        worker.until("the slot is confirmed", |_| {
            database.slot(&format!("confirmed_flush_lsn >= '{end}'")) == "t"
        });
        worker.until("the log is let go", |_| {
            database.server.sql("INSERT INTO busy VALUES (2); CHECKPOINT");
            database.slot(&format!("restart_lsn > '{began}'")) == "t"
        });
        assert_eq!(worker.output(), "");
    });
}

#[test]
fn the_slot_is_confirmed_only_up_to_what_a_new_worker_would_resume_from() {
    let database = database_with(TABLE);
    let mut pipeline = database.started_pipeline();
    let mut worker = flowing(pipeline.set("spec.checkpoint.interval", "1h"));
    let await_answers = |worker: &mut Worker| {
        let (answered, mut times) = (
            "(SELECT reply_time FROM pg_stat_get_wal_senders() WHERE pid = active_pid)",
            BTreeSet::new(),
        );
        worker.until("it has answered the server twice", |_| {
            times.insert(database.administer(&format!(
                "SELECT {answered} FROM pg_replication_slots WHERE database = current_database()"
            )));
            times.len() > 2
        });
    };
    database.sql("INSERT INTO t VALUES (0)");
    worker.await_records(1);
    // By then the store has saved the start, and waits for its interval.
    await_answers(&mut worker);
    database.sql("INSERT INTO t VALUES (1)");
    worker.await_records(2);
    await_answers(&mut worker);
    worker.kill();
    assert!(summarize(&pipeline.catch_up().records()).ends_with("c 1"));
}

#[test]
fn retained_log_is_a_metric_even_while_the_sink_is_down() {
    let database = database_with(TABLE);
    let mut pipeline = database.started_pipeline();
    database.server.sql(&FILL_A_SEGMENT.repeat(3));
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    pipeline.to_kafka(&closed.to_string());
    let mut worker =
        Worker::spawn(pipeline.command().args(["--http-address=127.0.0.1:0", "--log-format=json"]));
    worker.until("it serves metrics", |worker| worker.log().contains('\n'));
    let first: Value = worker.log().lines().next().unwrap().parse().unwrap();
    let address = first["message"].as_str().unwrap().strip_prefix("serving metrics on ").unwrap();
    worker.until("it shows two segments", |_| {
        metric(address, &["tailrace_retained_log_bytes"]) > Some(32e6)
    });
}

#[test]
fn a_lost_slot_stops_the_pipeline_at_once_and_a_reset_begins_afresh() {
    for version in [15, 18] {
        let database = Server::add(version, &["max_slot_wal_keep_size = 1MB"]).database();
        database.sql(&format!("{TABLE}; INSERT INTO t VALUES (1)"));
        let mut pipeline = database.pipeline();
        pipeline.copy_in_chunks_of(9).catch_up();
        database.sql("INSERT INTO t VALUES (2)");
        database.server.sql(&format!("{FILL_A_SEGMENT} CHECKPOINT;").repeat(3));
        assert_eq!(database.slot("wal_status"), "lost");

        let exit = pipeline.try_catch_up();
        assert!(!exit.log.contains("Trying again"), "{}", exit.log);
        exit.expect_code(1, &["LogPurged: ", "offsets reset", "max_slot_wal_keep_size"]);
        pipeline.set("spec.resetOffsets", json!({"token": "1", "to": "Start"}));
        assert_eq!(summarize(&pipeline.catch_up().records()), "t, r 1, r 2");
    }
}

#[test]
fn a_slot_or_publication_that_was_moved_or_replaced_is_never_read_past_the_gap() {
    for (meddling, words) in [
        ("SELECT pg_replication_slot_advance('$', pg_current_wal_lsn())", "begins at"),
        ("SELECT pg_drop_replication_slot('$')", "has no slot"),
        (
            "SELECT pg_drop_replication_slot('$'); SELECT pg_create_logical_replication_slot('$', 'pgoutput')",
            "begins at",
        ),
        ("DROP PUBLICATION $; CREATE PUBLICATION $ FOR ALL TABLES", "was dropped"),
    ] {
        let database = database_with(TABLE);
        let pipeline = database.started_pipeline();
        eventually("the slot is free", || database.slot("active") == "f");
        database.sql("INSERT INTO t VALUES (1)");
        database.administer(&meddling.replace('$', &database.slot("slot_name")));
        pipeline.try_catch_up().expect_code(1, &["LogPurged: ", words]);
    }
}

#[test]
fn another_readers_slot_and_publication_are_taken_over_at_a_position_and_left_as_they_are() {
    let database = database_with(TABLE);
    let (slot, publication) = (&database.name, r#"it's a "pub"\"#);
    database.administer(&format!(
        r#"CREATE PUBLICATION "it's a ""pub""\" FOR ALL TABLES; SELECT pg_create_logical_replication_slot('{slot}', 'pgoutput')"#
    ));
    let before = database
        .sql("INSERT INTO t VALUES (1); SELECT pg_current_wal_lsn(); INSERT INTO t VALUES (2)");
    let adopting = || {
        let mut pipeline = database.pipeline();
        pipeline
            .set("spec.source.postgres.slot", &**slot)
            .set("spec.source.postgres.publication", publication);
        pipeline
    };
    let refused =
        |position, words| adopting().start_at(position).try_catch_up().expect_code(1, words);
    refused("0/1", &["LogPurged: "]);
    refused("FF/0", &["PositionUnknown: ", "before FF/0"]);
    adopting().start_at("binlog.1:4").try_catch_up().expect_code(2, &["is not an LSN"]);
    database
        .pipeline()
        .start_at(&before)
        .try_catch_up()
        .expect_code(1, &["PositionUnknown: ", "both the slot"]);

    let mut pipeline = adopting();
    assert_eq!(summarize(&pipeline.start_at(&before).catch_up().records()), "c 2");
    database.sql("INSERT INTO t VALUES (3)");
    let earliest = adopting().set("spec.start.mode", "Earliest").catch_up().records();
    assert!(summarize(&earliest).ends_with("c 3"), "{earliest:?}");

    assert!(pipeline.release().expect_success().log.contains("Dropped the slot"));
    assert_eq!(database.slot("slot_name"), "");
    assert_eq!(database.sql("SELECT pubname FROM pg_publication WHERE puballtables"), publication);
}

#[test]
fn release_and_the_end_of_a_snapshot_only_leave_nothing_on_the_server() {
    Server::each_database(|database| {
        let held =
            || database.slot("slot_name") + &database.sql("SELECT pubname FROM pg_publication");
        database.sql(&format!("{TABLE}; INSERT INTO t VALUES (1)"));
        let pipeline = database.started_pipeline();
        assert_eq!(held(), format!("tailrace_default_{}", pipeline.name()).repeat(2));
        pipeline.release().expect_success();
        assert_eq!(held(), "");
        assert!(pipeline.release().expect_success().log.contains("holds nothing"));

        let mut once = database.pipeline();
        once.set("spec.start.mode", "SnapshotOnly");
        for delivered in ["r 1", ""] {
            assert_eq!(summarize(&once.spawn().wait().expect_success().records()), delivered);
            assert_eq!(held(), "");
        }
    });
}

#[test]
fn a_slot_that_another_pipeline_reads_is_waited_for_and_not_taken() {
    let database = database_with(TABLE);
    let mut first = flowing(&database.pipeline());
    let mut second =
        database.pipeline().set("spec.source.postgres.slot", database.slot("slot_name")).spawn();
    second
        .until("it named the other reader", |worker| worker.log().contains("is in use by process"));
    database.sql("INSERT INTO t VALUES (1)");
    first.await_records(1);
    assert!(!first.log().contains("Trying again"), "{}", first.log());
}

#[test]
fn a_server_can_shut_down_without_waiting_for_the_checkpoint_interval() {
    let (bed, database) = (Bed::shared(), own_database_with(15, TABLE));
    let mut pipeline = database.pipeline();
    let _worker =
        flowing(pipeline.to_kafka(&bed.kafka().address).set("spec.checkpoint.interval", "1h"));
    database.server.sql(FILL_A_SEGMENT);
    shut_down(&database);
}

#[test]
fn a_server_can_shut_down_while_the_sink_holds_the_worker_up() {
    let database = own_database_with(15, TABLE);
    let pipeline = database.started_pipeline();
    database.sql("INSERT INTO t SELECT n, repeat('x', 1000) FROM generate_series(1, 50000) n");
    // Nothing reads its output.
    let mut worker =
        pipeline.command().stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let output = worker.stdout.as_mut().unwrap().read(&mut [0]).unwrap();
    shut_down(&database);
    assert_eq!((output, worker.try_wait().unwrap()), (1, None));
    worker.kill().and_then(|()| worker.wait()).unwrap();
}

#[test]
fn a_server_that_was_restored_to_an_earlier_moment_is_refused() {
    let database = own_database_with(15, TABLE);
    let (pipeline, server) = (database.started_pipeline(), &database.server);
    let (data, backup) = (&server.directory, server.directory.with_extension("backup"));
    server.control("stop");
    assert!(Command::new("cp").arg("-a").args([data, &backup]).status().unwrap().success());
    server.control("start");
    server.sql(FILL_A_SEGMENT);
    database.sql("INSERT INTO t VALUES (1)");
    pipeline.catch_up();
    server.control("stop");
    fs::remove_dir_all(data).and_then(|()| fs::rename(&backup, data)).unwrap();
    server.control("start");
    pipeline.try_catch_up().expect_code(1, &["PositionUnknown: ", "as after a restore"]);
}

#[test]
fn a_slot_that_is_older_than_its_publication_is_made_again() {
    let database = own_database_with(15, &format!("{TABLE}; CREATE TABLE other (n INT)"));
    database.sql("SELECT pg_create_logical_replication_slot('old', 'pgoutput')");
    let (mut pipeline, mut open) = (database.pipeline(), database.session());
    open.sql("BEGIN; INSERT INTO other VALUES (1)");
    let mut worker = pipeline.set("spec.source.postgres.slot", "old").spawn();
    worker
        .until("it waits for the transaction", |worker| worker.log().contains("creating the slot"));
    open.sql("COMMIT");
    worker.until("changes flow", |worker| worker.log().contains("changes are flowing"));
    database.sql("INSERT INTO t VALUES (1)");
    assert_eq!(summarize(&worker.await_records(1)), "c 1");
}

/// As `pg_ctl stop` does.
fn shut_down(database: &Database) {
    let lock = database.server.directory.join("postmaster.pid");
    let pid = fs::read_to_string(&lock).unwrap();
    Command::new("kill").args(["-INT", pid.lines().next().unwrap()]).status().unwrap();
    eventually("the server has shut down", || !lock.exists());
}

#[test]
fn a_new_primary_that_lacks_what_was_delivered_and_another_cluster_are_refused() {
    let database = own_database_with(18, TABLE);
    let mut pipeline = database.started_pipeline();
    let standby = database.server.add_standby(&[]);
    let mut at = |server: &Server| {
        pipeline.set("spec.source.postgres.port", server.host_and_port().1).clone()
    };
    let mut waiting = at(&standby).spawn();
    waiting.until("it named the standby", |worker| worker.log().contains("is a standby"));
    waiting.kill();

    standby.sql("SELECT pg_promote()");
    database.sql("INSERT INTO t VALUES (1)");
    assert_eq!(summarize(&at(&database.server).catch_up().records()), "c 1");
    at(&standby)
        .try_catch_up()
        .expect_code(1, &["PositionUnknown: ", "timeline 2", "synchronized_standby_slots"]);

    let other = Server::add(18, &[]);
    other.sql(&format!("CREATE DATABASE {}", database.name));
    at(&other).try_catch_up().expect_failure("CheckpointForeign");
}
