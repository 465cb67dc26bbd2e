//! One large transaction or table, through a worker whose memory is watched.

use std::{
    process::Command,
    time::{Duration, Instant},
};

use crate::{Bed, Pipeline, process};

const ROW_BYTES: u64 = 1024;

/// How it passed.
pub struct Passage {
    /// The rows in it.
    pub rows: u64,
    /// From the worker's start until the last row had passed.
    pub took: Duration,
    /// The worker's peak resident memory, in bytes.
    pub peak_memory: u64,
}

/// Streams a transaction of this size from Vitess to Kafka. Each row must arrive once, in order.
pub fn pass_large_transaction(bed: &Bed, mebibytes: u64) -> Passage {
    let rows = (mebibytes << 20) / ROW_BYTES;
    let (table, kafka) = (bed.table("id BIGINT PRIMARY KEY, note TEXT"), bed.kafka());
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_kafka(&kafka.address).catch_up();
    table.insert_many(rows, ROW_BYTES as usize);

    let began = Instant::now();
    let mut worker = pipeline.spawn();
    let mut reader = kafka.follow(&pipeline.topic(&table));
    let mut delivered = 0;
    while delivered < rows {
        worker.until("more rows arrived", |_| {
            let arrivals = reader.arrivals();
            for record in &arrivals {
                delivered += 1;
                assert_eq!((record.op(), record.key["id"].as_u64()), ("c", Some(delivered)));
                assert_eq!(
                    record.value["after"]["note"].as_str().map(str::len),
                    Some(ROW_BYTES as usize)
                );
            }
            !arrivals.is_empty()
        });
    }
    let passage = Passage { rows, took: began.elapsed(), peak_memory: worker.peak_memory() };
    worker.terminate().expect_success();
    table.sql_everywhere("DROP TABLE $T");
    passage
}

/// Copies a table of this many rows from Vitess to Kafka. Each row must arrive once.
pub fn copy_large_table(bed: &Bed, rows: u64) -> Passage {
    let (table, kafka) = (bed.table("id BIGINT PRIMARY KEY, note VARCHAR(40)"), bed.kafka());
    table.insert_many(rows.min(1000), 40);
    for held in (0..).map(|doublings| 1000 << doublings).take_while(|held| *held < rows) {
        let double = format!(
            "INSERT INTO {0} SELECT id + {held}, note FROM {0} WHERE id + {held} <= {rows}",
            table.name
        );
        table.keyspace.administer(&double);
    }
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_kafka(&kafka.address).set("spec.start.mode", "Snapshot");

    let began = Instant::now();
    let mut worker = pipeline.spawn();
    let copied = |worker: &crate::Worker| worker.log().contains("no tables are left to copy");
    worker.until_within(Duration::from_secs(3600), "it had copied the table", copied);
    let passage = Passage { rows, took: began.elapsed(), peak_memory: worker.peak_memory() };
    worker.terminate().expect_success();
    pipeline.catch_up();

    // Parsing millions of events would take longer than the copy, so only the keys are read.
    let mut consumer = Command::new("kcat");
    let keys = process::output(
        consumer.args([
            "-C",
            "-e",
            "-q",
            "-f",
            "%k\\n",
            "-b",
            &kafka.address,
            "-t",
            &pipeline.topic(&table),
        ]),
        "",
    );
    assert!(
        keys.lines().eq((1..=rows).map(|id| format!(r#"{{"id":{id}}}"#))),
        "the {} keys are not 1 to {rows}",
        keys.lines().count()
    );
    table.sql_everywhere("DROP TABLE $T");
    passage
}
