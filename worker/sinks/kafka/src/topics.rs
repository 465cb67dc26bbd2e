//! Creates the topics that are missing, and reads settings.

use std::collections::HashMap;

use kafka_protocol::{
    ResponseError as Code,
    messages::{
        BrokerId, CreateTopicsRequest, DescribeConfigsRequest,
        create_topics_request::{CreatableTopic, CreatableTopicConfig},
        describe_configs_request::DescribeConfigsResource,
    },
};
use tailrace_core::{Content, Destination, Result, SideTopic};
use tailrace_kafka_client::{
    Cluster, Exchange, Failure, Patience, REQUEST_LIMIT, text, topic_name,
};

use crate::{NewTopics, brokers::Explain};

const BROKER_DEFAULT: i32 = -1;
/// The most that `maxRecordSize` can be raised to, and what Kafka adds to a record in a batch.
const LARGEST_BATCH: usize = (64 << 20) + 1024;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Creation {
    Real,
    /// The broker answers as it would, and creates nothing.
    Trial,
}

#[derive(Clone, Copy)]
pub(crate) enum Resource<'a> {
    Topic(&'a str),
    Broker(BrokerId),
}

pub(crate) struct Topics<'a> {
    pub(crate) cluster: &'a mut Cluster,
    pub(crate) settings: &'a NewTopics,
}

impl Topics<'_> {
    pub(crate) async fn ensure(&mut self, destination: &Destination) -> Result<()> {
        if exists(self.cluster, &destination.topic).await? {
            return Ok(());
        }
        match destination.content {
            Content::Table { keyed, .. } => {
                self.create_for_table(&destination.topic, keyed, Creation::Real).await
            }
            Content::Side(side) => self.create_side(&destination.topic, side).await,
        }
    }

    /// Compaction would keep only a database's last statement, and only a transaction's end.
    async fn create_side(&mut self, topic: &str, side: SideTopic) -> Result<()> {
        let mut config = vec![("cleanup.policy", "delete")];
        config.extend((side == SideTopic::SchemaChanges).then_some(("retention.ms", "-1")));
        self.create(topic, 1, &config, Creation::Real).await
    }

    pub(crate) async fn create_for_table(
        &mut self,
        topic: &str,
        keyed: bool,
        creation: Creation,
    ) -> Result<()> {
        let policy = if keyed { self.settings.cleanup_policy } else { Some("delete") };
        let config = policy.map(|policy| ("cleanup.policy", policy));
        let partitions = self.settings.partitions.unwrap_or(BROKER_DEFAULT);
        self.create(topic, partitions, config.as_slice(), creation).await
    }

    pub(crate) async fn create_ledger(&mut self, topic: &str, creation: Creation) -> Result<()> {
        // Only closed segments are compacted, and a starting worker reads all that is left.
        let config = [
            ("cleanup.policy", "compact"),
            ("segment.bytes", "67200000"),
            ("segment.ms", "600000"),
        ];
        self.create(topic, 1, &config, creation).await
    }

    /// A user who may not read the settings gets none.
    pub(crate) async fn describe(
        &mut self,
        resource: Resource<'_>,
        action: &str,
    ) -> Result<HashMap<String, String>> {
        let mut patience = Patience::new();
        loop {
            match self.try_describe(resource).await {
                Ok(settings) => return Ok(settings),
                Err(failure) => patience
                    .bear(failure)
                    .await
                    .map_err(|failure| self.cluster.explain(action, failure))?,
            }
        }
    }

    async fn try_describe(&mut self, resource: Resource<'_>) -> Exchange<HashMap<String, String>> {
        let request = |kind, name: &str| {
            let resource = DescribeConfigsResource::default()
                .with_resource_type(kind)
                .with_resource_name(text(name));
            DescribeConfigsRequest::default()
                .with_resources(vec![resource.with_configuration_keys(None)])
        };
        let answer = match resource {
            Resource::Topic(name) => self.cluster.call_any(&request(2, name)).await?,
            Resource::Broker(id) => {
                self.cluster.call(&self.cluster.address(id)?, &request(4, &id.to_string())).await?
            }
        };
        let entries = answer.results.iter().flat_map(|result| &result.configs);
        Ok(entries
            .filter_map(|entry| Some((entry.name.to_string(), entry.value.as_ref()?.to_string())))
            .collect())
    }

    async fn create(
        &mut self,
        topic: &str,
        partitions: i32,
        config: &[(&str, &str)],
        creation: Creation,
    ) -> Result<()> {
        let replicas = self.settings.replication_factor.unwrap_or(BROKER_DEFAULT);
        let request = |config: Vec<(&str, &str)>| {
            let entry = |(name, value)| {
                CreatableTopicConfig::default().with_name(text(name)).with_value(Some(text(value)))
            };
            let topic = CreatableTopic::default()
                .with_name(topic_name(topic))
                .with_num_partitions(partitions)
                .with_replication_factor(replicas.try_into().unwrap_or(i16::MAX))
                .with_configs(config.into_iter().map(entry).collect());
            CreateTopicsRequest::default()
                .with_topics(vec![topic])
                .with_timeout_ms((REQUEST_LIMIT * 2 / 3).as_millis() as i32)
                .with_validate_only(creation == Creation::Trial)
        };
        // With the topic's own limit out of the way, raising maxRecordSize is all that a large
        // record needs. Some hosted brokers refuse that, and then their defaults stand.
        let largest = LARGEST_BATCH.to_string();
        let mut outcome =
            self.request(&request([config, &[("max.message.bytes", &largest)]].concat())).await;
        if matches!(
            outcome.as_ref().map_err(Failure::code),
            Err(Some(Code::InvalidConfig | Code::PolicyViolation))
        ) {
            let essential = config
                .iter()
                .copied()
                .filter(|(name, _)| matches!(*name, "cleanup.policy" | "retention.ms"));
            outcome = self.request(&request(essential.collect())).await;
        }
        match outcome {
            Ok(()) if creation == Creation::Real => tracing::info!("created the topic {topic}"),
            Err(failure) if failure.code() != Some(Code::TopicAlreadyExists) => {
                return Err(self.cluster.explain(&format!("create the topic {topic}"), failure));
            }
            _ => {}
        }
        Ok(())
    }

    async fn request(&mut self, request: &CreateTopicsRequest) -> Exchange<()> {
        let mut patience = Patience::new();
        while let Err(failure) = self.try_request(request).await {
            patience.bear(failure).await?;
        }
        Ok(())
    }

    async fn try_request(&mut self, request: &CreateTopicsRequest) -> Exchange<()> {
        let (_, controller) = self.cluster.brokers().await?;
        let answer = self.cluster.call(&self.cluster.address(controller)?, request).await?;
        let topic = answer.topics.first().ok_or_else(Failure::incomplete)?;
        Failure::check(topic.error_code, topic.error_message.as_ref())
    }
}

/// Asked before creating one, so that a user who may not create topics can use those that exist.
pub(crate) async fn exists(cluster: &mut Cluster, topic: &str) -> Result<bool> {
    let mut patience = Patience::new();
    while let Err(failure) = cluster.leaders(&topic_name(topic)).await {
        match failure.code() {
            Some(Code::UnknownTopicOrPartition) => return Ok(false),
            Some(Code::LeaderNotAvailable) => break,
            _ => patience.bear(failure).await.map_err(|failure| {
                cluster.explain(&format!("look up the topic {topic}"), failure)
            })?,
        }
    }
    Ok(true)
}
