//! Delivers records to Kafka.
//!
//! For exactly-once delivery, each commit is a Kafka transaction that also writes the checkpoint
//! to a compacted topic. Whatever a retry cannot mend, the producer is thrown away and a new one
//! takes its transactional id: the broker then settles the old transaction, and the topic tells
//! which way.
//!
//! - `producer` gathers records into batches, and sends those in transactions. It is our own
//!   because librdkafka's takes two thirds of a worker's time; see `docs/performance.md`.
//! - `ledger` reads the checkpoint back, and `topics` and `check` prepare the cluster.

mod brokers;
mod check;
mod holdings;
mod ledger;
mod producer;
mod settings;
mod sink;
mod topics;

pub use holdings::KafkaHoldings;
pub use settings::{Compression, KafkaSettings, NewTopics};
pub use sink::KafkaSink;
