//! Splits and merges.

use tailrace_tests::{
    Bed, Pipeline, Table, eventually,
    harness::{self, Fault, KafkaSink, Schedule, Upheaval, VitessSource},
    summarize, unique,
};

use crate::{
    NOTES,
    snapshot::{delivered, interrupt, is_inside, replay, snapshot_of},
};

fn table_in_own_keyspace(bed: &Bed) -> Table {
    bed.add_keyspace_with(&unique("k"), &["-80", "80-"], &[]).create_sharded_table("notes", NOTES)
}

#[track_caller]
fn is_exact(faults: [Fault; 3]) {
    let bed = Bed::shared();
    let source = VitessSource::with_own_keyspace(&bed, 1);
    let report = harness::run(&bed, &source, &mut KafkaSink::new(&bed), &Schedule::of(faults));
    assert!(report.is_exact(), "{report}");
}

#[test]
fn a_running_worker_is_exact_through_a_split_a_merge_and_a_reparent() {
    is_exact([Upheaval::Split, Upheaval::Merge, Upheaval::Reparent].map(Fault::Upheaval));
}

#[test]
fn a_worker_that_is_down_during_them_and_killed_as_it_crosses_them_is_exact() {
    is_exact([Upheaval::Reparent, Upheaval::Split, Upheaval::Merge].map(Fault::UpheavalWhileDown));
}

#[test]
fn stop_on_reshard_delivers_up_to_the_boundary_until_it_is_turned_off() {
    let bed = Bed::shared();
    let mut table = table_in_own_keyspace(&bed);
    let mut pipeline = Pipeline::of(&table);
    pipeline.set("spec.source.vitess.stopOnReshard", true).catch_up();
    let mut from_before = Pipeline::of(&table);
    from_before.start_at(&table.keyspace.vgtid());

    table.sql("INSERT INTO $T VALUES (4, 'on the old shard')");
    table.keyspace = table.keyspace.reshard(&["-80"], &["-40", "40-80"]).switch();
    table.sql("UPDATE $T SET note = 'on the new shard' WHERE id = 4");

    assert_eq!(summarize(&pipeline.spawn().wait().expect_failure("Resharded").records()), "c 4");
    assert_eq!(pipeline.spawn().wait().expect_failure("Resharded").stdout, "");
    let records = pipeline.set("spec.source.vitess.stopOnReshard", false).catch_up().records();
    assert_eq!(summarize(&records), "u 4");
    assert_eq!(records[0].value["source"]["shard"], "-40");
    assert!(!records[0].value["source"]["vgtid"].as_str().unwrap().contains(r#""-80""#));

    assert_eq!(
        summarize(&from_before.catch_up().records()),
        "c 4, u 4",
        "a VGTID of the old shards"
    );
}

#[test]
fn a_snapshot_that_a_split_overtakes_is_finished_on_the_new_shards() {
    let bed = Bed::shared();
    let mut table = table_in_own_keyspace(&bed);
    table.insert_many(20_000, 400);
    table.sql("DELETE FROM $T WHERE id % 2 = 1");
    let mut later =
        table.keyspace.create_sharded_table("orders", "id BIGINT PRIMARY KEY, note TEXT");
    later.sql("INSERT INTO $T VALUES (4, 'before')");
    let mut pipeline = snapshot_of(&[&table, &later]);
    interrupt(&mut pipeline, |snapshot| is_inside(snapshot, &table));

    table.sql("UPDATE $T SET note = 'before' WHERE id IN (4, 20000)");
    table.keyspace = table.keyspace.reshard(&["-80"], &["-40", "40-80"]).switch();
    table.sql("UPDATE $T SET note = CONCAT(note, ' and after') WHERE id IN (4, 20000)");
    let old_shard = std::mem::replace(&mut later.keyspace, table.keyspace.clone());
    later.sql("INSERT INTO $T VALUES (8, 'after')");
    eventually("the writes have flowed back", || {
        old_shard.administer("SELECT COUNT(*) FROM orders") == "2\n"
    });
    pipeline.catch_up();

    assert_eq!(summarize(&delivered(&pipeline, &later)), "r 4, r 8");

    let rows = replay(&delivered(&pipeline, &table));
    assert_eq!(rows.len(), 10_000);
    assert_eq!(rows.iter().filter(|row| row["note"] == "before and after").count(), 2);
}
