//! Words what Kafka says for the person who runs the pipeline.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rdkafka::{
    ClientContext,
    config::RDKafkaLogLevel,
    consumer::ConsumerContext,
    error::{KafkaError, RDKafkaErrorCode as Code},
};
use tailrace_core::{Error, Reason};

/// Collects what librdkafka reports in the background. A call that fails says only that it timed
/// out; the cause, such as a refused login, arrives here.
#[derive(Clone)]
pub(crate) struct Witness {
    brokers: Arc<str>,
    seen: Arc<Mutex<Seen>>,
}

#[derive(Default)]
struct Seen {
    coordinator_faults: u64,
    latest: Option<String>,
    refusal: Option<Error>,
}

impl Witness {
    pub(crate) fn new(brokers: &[String]) -> Self {
        Self { brokers: brokers.join(",").into(), seen: Arc::default() }
    }

    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// How often the connection that carries commits has broken.
    pub(crate) fn coordinator_faults(&self) -> u64 {
        self.seen().coordinator_faults
    }

    /// A refused login or certificate, which waiting will not mend.
    pub(crate) fn refusal(&self) -> Option<Error> {
        self.seen().refusal.clone()
    }

    pub(crate) fn unreachable(&self, action: &str, detail: impl std::fmt::Display) -> Error {
        let seen = self.seen();
        seen.refusal.clone().unwrap_or_else(|| {
            let latest = seen.latest.as_ref().map(|latest| format!(" ({latest})")).unwrap_or_default();
            Error::new(Reason::SinkUnreachable, format!("cannot {action} at {}: {detail}{latest}", self.brokers))
                .remedy("Check that the brokers are running, and sink.kafka's bootstrapServers, tls and sasl")
        })
    }

    /// The failure of an attempt to `action`.
    pub(crate) fn explain(&self, action: &str, error: &KafkaError) -> Error {
        let code = match error {
            KafkaError::Transaction(error) => Some(error.code()),
            KafkaError::AdminOp(code) => Some(*code),
            other => other.rdkafka_error_code(),
        };
        let refused = |reason, remedy| {
            Error::new(reason, format!("cannot {action} at {}: {error}", self.brokers))
                .remedy(remedy)
        };
        match code {
            Some(
                Code::TopicAuthorizationFailed
                | Code::ClusterAuthorizationFailed
                | Code::TransactionalIdAuthorizationFailed,
            ) => refused(
                Reason::AccessDenied,
                "Allow the user Create, Describe and Write on the pipeline's topics, Read and \
                 DescribeConfigs as well on its checkpoint topic, and Write on the transactional ids \
                 that start with that topic's name",
            ),
            Some(
                Code::UnsupportedFeature
                | Code::UnsupportedVersion
                | Code::UnsupportedForMessageFormat,
            ) => refused(
                Reason::SinkRefused,
                "If the brokers lack transactions, set sink.kafka.delivery to AtLeastOnce",
            ),
            Some(
                Code::InvalidReplicationFactor
                | Code::InvalidPartitions
                | Code::InvalidConfig
                | Code::InvalidTopic
                | Code::PolicyViolation,
            ) => refused(
                Reason::SinkRefused,
                "Correct sink.kafka.newTopics, or create the topic yourself",
            ),
            Some(Code::InvalidRecord) => refused(
                Reason::SinkRefused,
                "A compacted topic takes no records from a table without a key",
            ),
            Some(Code::InvalidTransactionTimeout) => refused(
                Reason::SinkRefused,
                "Raise the brokers' transaction.max.timeout.ms to 60000 or more",
            ),
            _ => self.unreachable(action, error),
        }
    }
}

/// The failure to make a client at all.
pub(crate) fn misconfigured(error: &KafkaError) -> Error {
    let cause = match error {
        // The error's own text holds the value, which may be a secret.
        KafkaError::ClientConfig(_, _, key, _) => {
            format!("the Kafka client refuses the value of {key}")
        }
        KafkaError::ClientCreation(cause) => format!("cannot make a Kafka client: {cause}"),
        _ => "the Kafka client refuses a setting".to_owned(),
    };
    Error::new(Reason::InvalidSpec, cause).remedy(
        "Check sink.kafka's tls and sasl; certificates and keys must be PEM, and keys unencrypted",
    )
}

impl ClientContext for Witness {
    fn log(&self, _: RDKafkaLogLevel, facility: &str, message: &str) {
        tracing::debug!("librdkafka: {facility} {message}");
        // Only the debug log has every closed connection. Errors leave most of them out.
        if facility == "FAIL" && message.contains("TxnCoordinator") {
            let mut seen = self.seen();
            seen.coordinator_faults += 1;
            seen.latest = Some(message.to_owned());
        }
    }

    fn error(&self, error: KafkaError, reason: &str) {
        tracing::debug!("librdkafka: {error}: {reason}");
        let refusal = |remedy| Some(Error::new(Reason::AccessDenied, reason).remedy(remedy));
        // A connection that breaks during a login or a handshake has the same codes as a refusal.
        let says = |words: &[&str]| words.iter().any(|word| reason.contains(word));
        let mut seen = self.seen();
        match error.rdkafka_error_code() {
            Some(Code::AllBrokersDown | Code::PartitionEOF) => return,
            Some(Code::Authentication)
                if says(&["uthentication failed", "Unsupported SASL mechanism"]) =>
            {
                seen.refusal = refusal("Check sink.kafka.sasl and the password in its Secret");
            }
            _ if says(&[
                "certificate verify failed",
                "alert bad certificate",
                "alert certificate",
                "alert unknown ca",
            ]) =>
            {
                seen.refusal = refusal("Check sink.kafka.tls and the certificates in its Secrets");
            }
            _ => {}
        }

        seen.latest = Some(reason.to_owned());
    }
}

impl ConsumerContext for Witness {}
