//! The sink's brokers, and how to word their failures for the person who runs the pipeline.

use kafka_protocol::ResponseError as Code;
use tailrace_core::{Error, Reason, Result};
use tailrace_kafka_client::{Cluster, Failure, Patience};

use crate::KafkaSettings;

/// It connects when it is first used.
pub(crate) fn cluster(settings: &KafkaSettings) -> Result<Cluster> {
    let KafkaSettings { bootstrap_servers, tls, sasl, .. } = settings;
    Cluster::new(bootstrap_servers, tls, sasl, "spec.sink.kafka")
}

/// Fails unless a broker answers.
pub(crate) async fn ping(cluster: &mut Cluster) -> Result<()> {
    let mut patience = Patience::new();
    while let Err(failure) = cluster.brokers().await {
        patience.bear(failure).await.map_err(|failure| cluster.explain("reach Kafka", failure))?;
    }
    Ok(())
}

pub(crate) trait Explain {
    /// The failure of an attempt to `action`.
    fn explain(&self, action: &str, failure: Failure) -> Error;
}

impl Explain for Cluster {
    fn explain(&self, action: &str, failure: Failure) -> Error {
        let (reason, remedy) = match (&failure, failure.code()) {
            (Failure::Untrusted(_), _) => {
                (Reason::AccessDenied, "Check sink.kafka.tls and the certificates in its Secrets")
            }
            (Failure::Denied(_), _) => {
                (Reason::AccessDenied, "Check sink.kafka.sasl and the password in its Secret")
            }
            (
                _,
                Some(
                    Code::TopicAuthorizationFailed
                    | Code::ClusterAuthorizationFailed
                    | Code::TransactionalIdAuthorizationFailed,
                ),
            ) => (
                Reason::AccessDenied,
                "Allow the user Create, Describe and Write on the pipeline's topics, Read and \
                 DescribeConfigs as well on its checkpoint topic, and Write on the transactional ids \
                 that start with that topic's name",
            ),
            (_, Some(Code::UnsupportedVersion | Code::UnsupportedForMessageFormat)) => (
                Reason::SinkRefused,
                "Tailrace needs Kafka 2.4 or later. If the brokers lack transactions, set sink.kafka.delivery to AtLeastOnce",
            ),
            (_, Some(Code::UnsupportedCompressionType)) => {
                (Reason::SinkRefused, "Choose another sink.kafka.compression")
            }
            (
                _,
                Some(
                    Code::InvalidPartitions
                    | Code::InvalidConfig
                    | Code::InvalidTopicException
                    | Code::PolicyViolation,
                ),
            ) => {
                (Reason::SinkRefused, "Correct sink.kafka.newTopics, or create the topic yourself")
            }
            // Some versions count only the brokers that are up.
            (_, Some(Code::InvalidReplicationFactor)) => (
                Reason::SinkUnreachable,
                "Start more brokers, or lower sink.kafka.newTopics.replicationFactor",
            ),
            (_, Some(Code::InvalidTimestamp)) => {
                (Reason::SinkRefused, "Correct the clock of the worker or of the broker")
            }
            (_, Some(Code::InvalidRecord)) => (
                Reason::SinkRefused,
                "A compacted topic takes no records from a table without a key",
            ),
            (_, Some(Code::InvalidTransactionTimeout)) => (
                Reason::SinkRefused,
                "Raise the brokers' transaction.max.timeout.ms to 60000 or more",
            ),
            (_, Some(Code::CoordinatorNotAvailable)) => (
                Reason::SinkUnreachable,
                "Transactions need as many brokers as transaction.state.log.replication.factor; \
                 without them, set sink.kafka.delivery to AtLeastOnce",
            ),
            (_, Some(Code::ProducerFenced | Code::InvalidProducerEpoch)) => (
                Reason::SinkUnreachable,
                "Another worker has taken this one's place, or its transaction took more than a minute",
            ),
            _ => (
                Reason::SinkUnreachable,
                "Check that the brokers are running, and sink.kafka's bootstrapServers, tls and sasl",
            ),
        };
        Error::new(reason, format!("cannot {action} at {self}: {failure}")).remedy(remedy)
    }
}
