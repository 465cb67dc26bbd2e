//! Faults that may pass: each is reported within 30 s, and needs no help once it is mended.

use std::{net::TcpListener, time::Duration};

use tailrace_tests::{Bed, Keyspace, Pipeline, Proxy, Table, Worker, summarize, unique};

use crate::NOTES;

/// An address that refuses connections. The listener keeps others from taking its port.
fn vacant_address() -> (String, TcpListener) {
    let reserved = TcpListener::bind("127.0.0.1:0").unwrap();
    (format!("127.0.0.2:{}", reserved.local_addr().unwrap().port()), reserved)
}

#[track_caller]
fn await_report(worker: &mut Worker, reason: &str, subject: &str) {
    worker.until_within(
        Duration::from_secs(30),
        &format!("it reported {reason} for {subject}"),
        |worker| {
            let log = worker.log().to_lowercase();
            let [reason, subject] = [&format!("{reason}: "), subject].map(str::to_lowercase);
            log.lines().any(|line| line.contains(&reason) && line.contains(&subject))
        },
    );
}

#[track_caller]
fn await_recovery(worker: &mut Worker, table: &Table) {
    worker.until("it is streaming", |worker| worker.log().contains("changes are flowing"));
    table.sql("INSERT INTO $T VALUES (1, 'mended')");
    assert_eq!(summarize(&worker.await_records(1)), "c 1");
}

#[test]
fn a_vtgate_that_refuses_connections_is_reported_until_it_appears() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let (address, _reserved) = vacant_address();
    let mut pipeline = Pipeline::of(&table);
    let mut worker = pipeline.set("spec.source", table.keyspace.source(&address)).spawn();
    await_report(&mut worker, "SourceUnreachable", &address);

    let _vtgate = Proxy::at(&address, &table.keyspace.address());

    await_recovery(&mut worker, &table);
}

#[test]
fn a_vtgate_that_accepts_and_never_answers_is_reported() {
    let bed = Bed::shared();
    let proxy = Proxy::new(&bed.commerce().address());
    proxy.hang_for_good();
    let pipeline = Pipeline::new(bed.commerce().source(&proxy.address()));

    await_report(&mut pipeline.spawn(), "SourceUnreachable", &proxy.address());
}

#[test]
fn a_broker_that_refuses_connections_is_reported_until_it_appears() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let (address, _reserved) = vacant_address();
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_kafka(&address).start_at(&table.keyspace.vgtid());
    table.sql("INSERT INTO $T VALUES (1, 'while it was down')");
    let mut worker = pipeline.spawn();
    await_report(&mut worker, "SinkUnreachable", &address);

    let _broker = Proxy::at(&address, &kafka.address);

    worker.until("the row arrived", |_| summarize(&kafka.read(&pipeline.topic(&table))) == "c 1");
}

#[test]
fn an_unknown_keyspace_is_reported_until_it_is_created() {
    let bed = Bed::shared();
    let missing = Keyspace::new(&unique("late"), &[]);
    let pipeline = Pipeline::new(missing.source(&missing.address()));
    let mut worker = pipeline.spawn();
    await_report(&mut worker, "SourceNotFound", &missing.name);

    let keyspace = bed.add_keyspace(&missing.name);

    await_recovery(&mut worker, &keyspace.create_table("notes", NOTES));
}

#[test]
fn an_unknown_shard_is_reported() {
    let bed = Bed::shared();
    let mut pipeline = Pipeline::of(&bed.table(NOTES));
    let mut worker = pipeline.set("spec.source.vitess.shards", vec!["-40"]).spawn();
    await_report(&mut worker, "SourceNotFound", "-40");
}

#[test]
fn a_shard_without_a_tablet_of_the_type_is_reported_until_it_has_one() {
    let bed = Bed::shared();
    let table = bed.add_keyspace(&unique("lone")).create_table("notes", NOTES);
    let mut pipeline = Pipeline::of(&table);
    let mut worker = pipeline.set("spec.source.vitess.tabletType", "Rdonly").spawn();
    await_report(&mut worker, "SourceNotServing", "Rdonly");

    bed.add_tablet(&format!("{}/0", table.keyspace.name), "rdonly");

    await_recovery(&mut worker, &table);
}

#[test]
fn a_run_with_a_time_limit_gives_up_and_says_why() {
    let bed = Bed::shared();
    let (address, _reserved) = vacant_address();
    let pipeline = Pipeline::new(bed.commerce().source(&address));

    let exit = Worker::spawn(pipeline.command().args(["--give-up-after", "1s"])).wait();

    exit.expect_failure("SourceUnreachable");
}
