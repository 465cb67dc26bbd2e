//! Creates the topics that are missing.

use rdkafka::{
    admin::{AdminClient, AdminOptions, NewTopic, ResourceSpecifier, TopicReplication},
    error::{KafkaError, RDKafkaErrorCode as Code},
};
use tailrace_core::{Destination, Error, Reason, Result};

use crate::{
    KafkaSettings, NewTopics,
    client::Client,
    failure::{Witness, misconfigured},
    settings::{RECORD_OVERHEAD, REQUEST_LIMIT},
};

const BROKER_DEFAULT: i32 = -1;
/// The most that `maxRecordSize` can be raised to.
const LARGEST_RECORD: usize = 64 << 20;

pub(crate) struct Topics {
    admin: Client<AdminClient<Witness>>,
    settings: NewTopics,
}

impl Topics {
    pub(crate) fn connect(settings: &KafkaSettings) -> Result<Self> {
        let witness = Witness::new(&settings.bootstrap_servers);
        let admin = settings
            .client()
            .create_with_context(witness.clone())
            .map_err(|error| misconfigured(&error))?;
        Ok(Self { admin: Client::new(admin, &witness), settings: settings.new_topics.clone() })
    }

    pub(crate) async fn ensure(&self, destination: &Destination) -> Result<()> {
        if self.exists(&destination.topic).await? {
            return Ok(());
        }
        let policy = if destination.keyed { self.settings.cleanup_policy } else { Some("delete") };
        let config = policy.map(|policy| ("cleanup.policy", policy));
        self.create(
            &destination.topic,
            self.settings.partitions.unwrap_or(BROKER_DEFAULT),
            config.as_slice(),
        )
        .await
    }

    pub(crate) async fn ensure_ledger(&self, topic: &str) -> Result<()> {
        if self.exists(topic).await? {
            return self.check_compacted(topic).await;
        }
        // Only closed segments are compacted, and a starting worker reads all that is left.
        let config = [
            ("cleanup.policy", "compact"),
            ("segment.bytes", "67200000"),
            ("segment.ms", "600000"),
        ];
        self.create(topic, 1, &config).await
    }

    /// Asked first, so that a user who may not create topics can use those that exist.
    async fn exists(&self, topic: &str) -> Result<bool> {
        let topic = topic.to_owned();
        self.admin.call(move |admin, witness| exists(admin.inner(), witness, &topic)).await
    }

    async fn create(&self, topic: &str, partitions: i32, config: &[(&str, &str)]) -> Result<()> {
        // With the topic's own limit out of the way, raising maxRecordSize is all that a large
        // record needs. Some hosted brokers refuse that, and then their defaults stand.
        let largest = (LARGEST_RECORD + RECORD_OVERHEAD).to_string();
        let roomy = [config, &[("max.message.bytes", &largest)]].concat();
        let mut outcome = self.request(topic, partitions, roomy).await;
        if let Err(KafkaError::AdminOp(Code::InvalidConfig | Code::PolicyViolation)) = outcome {
            let essential = config.iter().copied().filter(|(name, _)| *name == "cleanup.policy");
            outcome = self.request(topic, partitions, essential.collect()).await;
        }
        match outcome {
            Ok(()) => tracing::info!("created the topic {topic}"),
            Err(KafkaError::AdminOp(Code::TopicAlreadyExists)) => {}
            Err(error) => {
                return Err(self
                    .admin
                    .witness()
                    .explain(&format!("create the topic {topic}"), &error));
            }
        }
        Ok(())
    }

    async fn request(
        &self,
        name: &str,
        partitions: i32,
        config: Vec<(&str, &str)>,
    ) -> Result<(), KafkaError> {
        let replication =
            TopicReplication::Fixed(self.settings.replication_factor.unwrap_or(BROKER_DEFAULT));
        let topic = NewTopic { name, num_partitions: partitions, replication, config };
        let created = self.admin.create_topics([&topic], &options());
        created.await?.into_iter().try_for_each(|outcome| {
            outcome.map(drop).map_err(|(_, code)| KafkaError::AdminOp(code))
        })
    }

    async fn check_compacted(&self, topic: &str) -> Result<()> {
        let resource = ResourceSpecifier::Topic(topic);
        let described = self.admin.describe_configs([&resource], &options());
        let action = format!("read the settings of the topic {topic}");
        let configs =
            described.await.map_err(|error| self.admin.witness().explain(&action, &error))?;
        let policy = configs
            .iter()
            .flatten()
            .find_map(|config| config.get("cleanup.policy")?.value.as_deref());
        match policy {
            Some("compact") => Ok(()),
            None => {
                tracing::warn!("cannot {action}; make sure that its cleanup.policy is compact");
                Ok(())
            }
            Some(policy) => {
                let cause = format!(
                    "the topic {topic} has cleanup.policy {policy}, so Kafka would delete the checkpoint"
                );
                Err(Error::new(Reason::SinkRefused, cause)
                    .remedy("Set its cleanup.policy to compact"))
            }
        }
    }
}

/// Blocks while it asks.
pub(crate) fn exists(
    client: &rdkafka::client::Client<Witness>,
    witness: &Witness,
    topic: &str,
) -> Result<bool> {
    let failed = |error| witness.explain(&format!("look up the topic {topic}"), &error);
    let metadata = client.fetch_metadata(Some(topic), REQUEST_LIMIT).map_err(failed)?;
    let Some(found) = metadata.topics().first() else { return Ok(false) };
    match found.error().map(Code::from) {
        None | Some(Code::LeaderNotAvailable) => Ok(true),
        Some(Code::UnknownTopicOrPartition) => Ok(false),
        Some(code) => Err(failed(KafkaError::MetadataFetch(code))),
    }
}

fn options() -> AdminOptions {
    AdminOptions::new().request_timeout(Some(REQUEST_LIMIT)).operation_timeout(Some(REQUEST_LIMIT))
}
