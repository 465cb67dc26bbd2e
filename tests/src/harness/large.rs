//! One large transaction, through a worker whose memory is watched.

use std::time::{Duration, Instant};

use crate::{Bed, Pipeline};

const ROW_BYTES: u64 = 1024;

/// How a large transaction passed.
pub struct Passage {
    /// The rows in it.
    pub rows: u64,
    /// From the worker's start until a consumer had the last row.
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
