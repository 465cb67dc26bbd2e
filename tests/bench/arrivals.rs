//! Times the records as they reach a topic, and checks that they are the right ones.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    thread,
    time::{Duration, Instant},
};

use tailrace_tests::{Kafka, PATIENCE, Worker, orders};

use crate::figures::{CPU, FIRST_RECORD, Figures, PEAK, RATE, WHOLE_RATE, mebibytes};

const LOOK: Duration = Duration::from_millis(20);
const TOMBSTONE: u8 = b'-';

/// A set of records, each known by its id and its operation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Digest {
    pub records: u64,
    sum: u64,
}

impl Digest {
    pub fn of_snapshot(rows: u64) -> Self {
        Self::of_each(rows, b'r')
    }

    pub fn of_inserts(rows: u64) -> Self {
        Self::of_each(rows, b'c')
    }

    fn of_each(rows: u64, operation: u8) -> Self {
        let mut digest = Self::default();
        (1..=rows).for_each(|id| digest.add(id, operation));
        digest
    }

    pub fn of_changes(rows: u64, changes: u64) -> Self {
        let mut digest = Self::default();
        for hundred in 0..changes / 100 {
            let kinds = orders::first_ids(rows, hundred).into_iter().zip(orders::MIX);
            for ((first, count), operations) in kinds.zip([&b"c"[..], b"u", &[b'd', TOMBSTONE]]) {
                for id in first..first + count {
                    operations.iter().for_each(|operation| digest.add(id, *operation));
                }
            }
        }
        digest
    }

    fn add(&mut self, id: u64, operation: u8) {
        let mut hasher = DefaultHasher::new();
        (id, operation).hash(&mut hasher);
        *self = Self { records: self.records + 1, sum: self.sum.wrapping_add(hasher.finish()) };
    }

    /// Panics unless the topic holds just these records. Shows `visit` each key and value.
    pub fn check(self, kafka: &Kafka, topic: &str, mut visit: impl FnMut(&[u8], &[u8])) {
        let mut found = Self::default();
        kafka.scan_bytes(topic, |key, value| {
            let id = str::from_utf8(key)
                .ok()
                .and_then(|key| key.rsplit_once(r#"{"id":"#)?.1.trim_end_matches('}').parse().ok());
            let operation = value.windows(7).rfind(|text| text.starts_with(br#""op":""#));
            found.add(id.expect("a key is an id"), operation.map_or(TOMBSTONE, |text| text[6]));
            visit(key, value);
        });
        assert_eq!(found, self, "{topic} does not hold the records that were expected");
    }
}

#[derive(Clone, Copy)]
struct Moment {
    after: Duration,
    records: u64,
    cpu: Duration,
}

/// One program's delivery of some records.
pub struct Passage {
    /// When the first, the middle and the last record were first seen.
    moments: [Moment; 3],
    peak_memory: u64,
}

impl Passage {
    /// Starts a program, and stops it once a read-committed consumer can have `records`.
    pub fn watch(kafka: &Kafka, topic: &str, records: u64, start: impl FnOnce() -> Worker) -> Self {
        let gauge = kafka.follow(topic);
        let (began, mut worker) = (Instant::now(), start());
        let (mut seen, mut moved) = (0, began);
        let moments = [1, records / 2, records].map(|awaited| {
            while seen < awaited {
                assert!(
                    worker.is_running() && moved.elapsed() < PATIENCE,
                    "{topic} stopped at {seen} records"
                );
                thread::sleep(LOOK);
                let now = gauge.committed_end();
                if now > seen {
                    (seen, moved) = (now, Instant::now());
                }
            }
            Moment { after: moved - began, records: seen.min(records), cpu: worker.cpu_time() }
        });
        let peak_memory = worker.peak_memory();
        // Offsets count the markers of transactions too, so a few records may be yet to come.
        thread::sleep(50 * LOOK);
        worker.terminate();
        Self { moments, peak_memory }
    }

    /// The rate and the CPU are those of the second half, by when a JVM has warmed up.
    pub fn add_to(&self, figures: &mut Figures, work: &str, subject: &'static str) {
        let [first, middle, last] = self.moments;
        let records = (last.records - middle.records) as f64;
        for (unit, sample) in [
            (RATE, records / (last.after - middle.after).as_secs_f64()),
            (WHOLE_RATE, last.records as f64 / last.after.as_secs_f64()),
            (CPU, (last.cpu - middle.cpu).as_secs_f64() * 1e6 / records),
            (PEAK, mebibytes(self.peak_memory)),
            (FIRST_RECORD, first.after.as_secs_f64()),
        ] {
            figures.add(work, subject, unit, sample);
        }
    }
}
