//! What the user chose.

use tailrace_core::{Seat, Tls};
use tailrace_kafka_client::Sasl;

/// Where and how to deliver.
#[derive(Clone, Debug)]
pub struct KafkaSettings {
    /// Each as `host:port`.
    pub bootstrap_servers: Vec<String>,
    /// How the names of the tables' topics begin.
    pub topic_prefix: String,
    /// The topic that holds the checkpoint. Without one there are no transactions, and delivery
    /// is at least once.
    pub checkpoint_topic: Option<String>,
    /// This worker's seat, which is part of its transactional id.
    pub seat: Seat,
    /// How batches are compressed.
    pub compression: Compression,
    /// The most bytes of key, value and header in one record.
    pub max_record_size: usize,
    /// For the topics that are missing.
    pub new_topics: NewTopics,
    /// Plain text if absent.
    pub tls: Option<Tls>,
    /// No login if absent.
    pub sasl: Option<Sasl>,
}

/// A codec, with its number in a batch's attributes.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "they are Kafka's names")]
pub enum Compression {
    None = 0,
    Gzip = 1,
    Snappy = 2,
    Lz4 = 3,
    Zstd = 4,
}

/// Settings for the topics that are created. The broker decides those that are absent.
#[derive(Clone, Debug, Default)]
pub struct NewTopics {
    /// The number of partitions.
    pub partitions: Option<i32>,
    /// The number of replicas.
    pub replication_factor: Option<i32>,
    /// A value of `cleanup.policy`.
    pub cleanup_policy: Option<&'static str>,
}
