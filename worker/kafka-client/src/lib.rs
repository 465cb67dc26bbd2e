//! Speaks to Kafka's brokers, in the messages of the kafka-protocol crate.
//!
//! A [`Cluster`] knows the brokers and lends connections to them. The Kafka sink builds its producer
//! on that, and reads its checkpoint through [`Partitions`]. A source takes the [`consumer`].

mod cluster;
mod committed;
mod connection;
pub mod consumer;
mod failure;
mod login;
mod partitions;
mod patience;
mod sweep;

pub use cluster::{Address, Cluster, text, topic_name};
pub use connection::{Call, Connection};
pub use failure::{Exchange, Failure};
pub use login::{Mechanism, Sasl};
pub use partitions::Partitions;
pub use patience::{Patience, REQUEST_LIMIT};
