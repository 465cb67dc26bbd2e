//! Speaks to Kafka's brokers, in the messages of the kafka-protocol crate.
//!
//! A [`Cluster`] knows the brokers and lends connections to them. The Kafka sink builds its producer
//! on that, and a source that reads a topic takes the [`consumer`].

mod cluster;
pub mod committed;
mod connection;
pub mod consumer;
mod failure;
mod login;
mod patience;

pub use cluster::{Address, Cluster, text, topic_name};
pub use connection::{Call, Connection};
pub use failure::{Exchange, Failure};
pub use login::{Mechanism, Sasl};
pub use patience::{Patience, REQUEST_LIMIT};
