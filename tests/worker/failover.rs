//! Tablets that come and go, and logs that do not last.

use tailrace_tests::{Bed, Pipeline, Table, Worker, eventually, summarize, unique};

use crate::NOTES;

fn table_in_own_keyspace(bed: &Bed) -> (Table, String) {
    let table = bed.add_keyspace(&unique("k")).create_table("notes", NOTES);
    let shard = format!("{}/0", table.keyspace.name);
    (table, shard)
}

#[track_caller]
fn await_log(worker: &mut Worker, words: &str) {
    worker.until(&format!("it logged {words:?}"), |worker| worker.log().contains(words));
}

#[test]
fn a_shard_falls_back_while_its_tablet_is_lost_and_returns_to_it() {
    let bed = Bed::shared();
    let (table, shard) = table_in_own_keyspace(&bed);
    let rdonly = bed.add_tablet(&shard, "rdonly");
    let mut pipeline = Pipeline::of(&table);
    pipeline.set("spec.source.vitess.tabletType", "Rdonly").catch_up();
    let mut worker =
        pipeline.set("spec.source.vitess.fallbackTabletTypes", vec!["Replica", "Primary"]).spawn();
    table.sql("INSERT INTO $T VALUES (1, 'a')");
    worker.await_records(1);

    bed.control("stop", &rdonly);
    table.sql("INSERT INTO $T VALUES (2, 'b')");
    worker.await_records(2);

    bed.control("start", &rdonly);
    await_log(&mut worker, "moves from its primary to its rdonly tablets");
    table.sql("INSERT INTO $T VALUES (3, 'c')");
    assert_eq!(summarize(&worker.await_records(3)), "c 1, c 2, c 3");
}

#[test]
fn a_tablet_in_another_cell_is_used_when_the_spec_names_the_cell() {
    let bed = Bed::shared();
    let (table, shard) = table_in_own_keyspace(&bed);
    bed.add_tablet(&shard, "replica@zone2");
    let mut pipeline = Pipeline::of(&table);
    pipeline
        .set("spec.source.vitess.tabletType", "Replica")
        .set("spec.source.vitess.cells", vec!["zone1"]);
    await_log(&mut pipeline.spawn(), "has no serving replica tablet");

    pipeline.set("spec.source.vitess.cells", vec!["zone2"]).catch_up();
    table.sql("INSERT INTO $T VALUES (1, 'a')");
    assert_eq!(summarize(&pipeline.catch_up().records()), "c 1");
}

#[test]
fn a_shard_that_stalls_behind_a_live_vtgate_is_not_taken_for_idle() {
    let bed = Bed::shared();
    let (table, shard) = table_in_own_keyspace(&bed);
    let replica = bed.add_tablet(&shard, "replica");
    let mut pipeline = Pipeline::of(&table);
    pipeline.set("spec.source.vitess.tabletType", "Replica").catch_up();

    // The tablet answers as before, and its MySQL applies nothing.
    table.keyspace.replicate(&replica, false);
    table.sql("INSERT INTO $T VALUES (1, 'a')");
    let mut worker = Worker::spawn(pipeline.command().arg("--until-caught-up"));
    await_log(&mut worker, "SourceNotServing: ");

    table.keyspace.replicate(&replica, true);
    assert_eq!(summarize(&worker.wait().expect_success().records()), "c 1");
}

#[test]
fn purged_binlogs_stop_the_pipeline_with_the_remedy() {
    let bed = Bed::shared();
    let (table, _) = table_in_own_keyspace(&bed);
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();

    table.sql("INSERT INTO $T VALUES (1, 'purged')");
    eventually("the log is purged", || {
        table
            .keyspace
            .administer("FLUSH BINARY LOGS; PURGE BINARY LOGS BEFORE NOW() + INTERVAL 1 DAY");
        table.sql("SELECT @@global.gtid_purged = @@global.gtid_executed") == "1\n"
    });
    table.sql("INSERT INTO $T VALUES (2, 'kept')");

    let exit =
        pipeline.spawn().wait().expect_code(1, &["LogPurged: ", "binlog_expire_logs_seconds"]);
    assert_eq!(exit.stdout, "");
    assert!(!exit.log.contains("changes are flowing"), "{}", exit.log);
}
