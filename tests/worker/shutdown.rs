//! SIGTERM. `Worker::terminate` fails unless the worker is gone within 10 s.

use tailrace_tests::{Bed, Pipeline, Proxy, files, summarize};

use crate::NOTES;

#[test]
fn sigterm_stores_the_position_so_that_nothing_is_printed_twice() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let mut pipeline = Pipeline::of(&table);
    pipeline.set("spec.checkpoint.interval", "1h").catch_up();
    let mut worker = pipeline.spawn();
    table.sql("INSERT INTO $T VALUES (1, 'a')");
    worker.await_records(1);

    worker.terminate().expect_success();

    table.sql("INSERT INTO $T VALUES (2, 'b')");
    assert_eq!(summarize(&pipeline.catch_up().records()), "c 2");
}

#[test]
fn sigterm_finishes_the_open_files() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_files().catch_up();
    let directory = pipeline.output().join(table.qualified());
    let mut worker = pipeline.spawn();
    table.sql("INSERT INTO $T VALUES (1, 'a')");
    worker.until("a file was begun", |_| !files::unfinished(&directory).is_empty());

    worker.terminate().expect_success();

    assert_eq!(summarize(&files::read_all(&directory)), "c 1");
    assert!(files::unfinished(&directory).is_empty());
}

#[test]
fn sigterm_ends_a_worker_whose_vtgate_hangs() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let vtgate = Proxy::new(&table.keyspace.address());
    let mut pipeline = Pipeline::of(&table);
    pipeline.set("spec.source", table.keyspace.source(&vtgate.address())).catch_up();
    let mut worker = pipeline.spawn();
    table.sql("INSERT INTO $T VALUES (1, 'a')");
    worker.await_records(1);

    assert!(vtgate.hang_for_good() > 0);

    worker.terminate().expect_success();
}

#[test]
fn sigterm_ends_a_worker_whose_broker_hangs_and_the_next_run_delivers_the_rest_once() {
    let bed = Bed::shared();
    let (table, kafka) = (bed.table(NOTES), bed.kafka());
    let broker = Proxy::for_kafka(&kafka.address);
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_kafka(&broker.address()).catch_up();
    let topic = pipeline.topic(&table);
    table.sql("INSERT INTO $T VALUES (1, 'a')");
    let mut worker = pipeline.spawn();
    worker.until("the first row arrived", |_| kafka.read(&topic).len() == 1);

    broker.hang_for_good();
    table.sql("INSERT INTO $T VALUES (2, 'b')");
    worker.until("it is waiting for the broker", |_| broker.swallowed() > 0);
    worker.terminate().expect_success();

    pipeline.to_kafka(&kafka.address).catch_up();
    assert_eq!(summarize(&kafka.read(&topic)), "c 1, c 2");
}

#[test]
fn sigterm_ends_a_worker_whose_broker_has_never_answered() {
    let bed = Bed::shared();
    let broker = Proxy::for_kafka(&bed.kafka().address);
    broker.hang_for_good();
    let mut pipeline = Pipeline::of(&bed.table(NOTES));
    let mut worker = pipeline.to_kafka(&broker.address()).spawn();
    worker.until("it is waiting for the broker", |_| broker.swallowed() > 0);

    worker.terminate().expect_success();
}
