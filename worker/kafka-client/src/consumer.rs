//! Reads a topic from offsets that the caller keeps. It joins no group and writes nothing.

use std::time::Duration;

use kafka_protocol::ResponseError as Code;
use tailrace_core::{Error, Reason, Result, Tls};

use crate::{Cluster, Failure, Partitions, Patience, Sasl};
pub use crate::{
    partitions::{Fetched, Layout, Message, Seek},
    sweep::Sweep,
};

/// A topic, and how to reach it.
#[derive(Clone, Debug)]
pub struct ConsumerSettings {
    /// Each as `host:port`.
    pub bootstrap_servers: Vec<String>,
    /// The topic's name.
    pub topic: String,
    /// Plain text if absent.
    pub tls: Option<Tls>,
    /// No login if absent.
    pub sasl: Option<Sasl>,
    /// Where the spec has these settings.
    pub field: &'static str,
}

/// A reader of one topic. Its faults are a source's.
pub struct Consumer {
    settings: ConsumerSettings,
    partitions: Partitions,
}

impl Consumer {
    /// It connects when it is first used.
    pub fn new(settings: &ConsumerSettings) -> Result<Self> {
        let ConsumerSettings { bootstrap_servers, topic, tls, sasl, field } = settings;
        let cluster = Cluster::new(bootstrap_servers, tls, sasl, field)?;
        Ok(Self { partitions: Partitions::new(cluster, topic), settings: settings.clone() })
    }

    /// Asks a broker about the topic.
    pub async fn layout(&mut self) -> Result<Layout> {
        let mut patience = Patience::new();
        loop {
            match self.partitions.look_up().await {
                Ok(layout) => return Ok(layout),
                Err(failure) if failure.code() == Some(Code::UnknownTopicOrPartition) => {
                    return Err(self.explain(failure));
                }
                Err(failure) => self.bear(&mut patience, failure).await?,
            }
        }
    }

    /// The offset of a place.
    pub async fn offset(&mut self, partition: usize, seek: Seek) -> Result<i64> {
        let mut patience = Patience::new();
        loop {
            match self.partitions.offset(partition, seek).await {
                Ok(offset) => return Ok(offset),
                Err(failure) => self.bear(&mut patience, failure).await?,
            }
        }
    }

    /// Reads these partitions from these offsets. A broker with no record waits up to `wait` for one.
    pub async fn fetch(&mut self, from: &[(usize, i64)], wait: Duration) -> Result<Vec<Fetched>> {
        let mut patience = Patience::new();
        loop {
            match self.partitions.fetch(from, wait).await {
                Ok(fetched) => return Ok(fetched),
                Err(failure) => self.bear(&mut patience, failure).await?,
            }
        }
    }

    async fn bear(&mut self, patience: &mut Patience, failure: Failure) -> Result<()> {
        self.partitions.doubt();
        patience.bear(failure).await.map_err(|failure| self.explain(failure))
    }

    fn explain(&self, failure: Failure) -> Error {
        let ConsumerSettings { bootstrap_servers, topic, field, .. } = &self.settings;
        let brokers = bootstrap_servers.join(",");
        let fault =
            |reason| Error::new(reason, format!("cannot read {topic} at {brokers}: {failure}"));
        match (&failure, failure.code()) {
            (Failure::Untrusted(_) | Failure::Denied(_), _) => fault(Reason::AccessDenied)
                .remedy(format!("Check tls and sasl in {field}, and their Secrets")),
            (_, Some(Code::TopicAuthorizationFailed)) => {
                fault(Reason::AccessDenied).remedy("Allow the user Describe and Read on the topic")
            }
            (_, Some(Code::UnknownTopicOrPartition)) => {
                Error::new(Reason::SourceNotFound, format!("{brokers} has no topic {topic}"))
                    .remedy(format!("Correct {field}.topic, or start what writes it"))
            }
            _ => fault(Reason::SourceUnreachable).remedy(format!(
                "Check that the brokers are running, and bootstrapServers, tls and sasl in {field}"
            )),
        }
    }
}
