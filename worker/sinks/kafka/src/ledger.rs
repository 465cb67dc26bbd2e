//! The checkpoint in its compacted topic: one record for each unit and each claim.

use std::collections::BTreeMap;

use kafka_protocol::{
    ResponseError as Code,
    messages::{
        FetchRequest, ListOffsetsRequest, TopicName,
        fetch_request::{FetchPartition, FetchTopic},
        list_offsets_request::{ListOffsetsPartition, ListOffsetsTopic},
    },
    records::Record,
};
use tailrace_checkpoint::{decode, encode};
use tailrace_core::{Checkpoint, Result};
use tailrace_kafka_client::{
    Address, Cluster, Exchange, Failure, Patience,
    committed::{self, CONSUMER, EARLIEST, LATEST, READ_COMMITTED, READ_UNCOMMITTED},
    topic_name,
};

use crate::{
    KafkaSettings,
    brokers::{self, Explain},
    topics,
};

/// All entries go to one partition, so that one read sees them in order.
pub(crate) const PARTITION: usize = 0;
const FETCH_BYTES: i32 = 1 << 20;

/// The keys and values that record `entries`.
pub(crate) fn records(entries: &Checkpoint) -> Vec<(String, Vec<u8>)> {
    entries.ledger_entries().map(|(name, entry)| (name, encode(&entry))).collect()
}

/// Reads the topic, each time from where it left off.
pub(crate) struct LedgerReader {
    cluster: Cluster,
    topic: TopicName,
    next: Option<i64>,
    latest: BTreeMap<Vec<u8>, Vec<u8>>,
}

impl LedgerReader {
    pub(crate) fn new(settings: &KafkaSettings, topic: &str) -> Result<Self> {
        Ok(Self {
            cluster: brokers::cluster(settings)?,
            topic: topic_name(topic),
            next: None,
            latest: BTreeMap::new(),
        })
    }

    pub(crate) async fn topic_exists(&mut self) -> Result<bool> {
        topics::exists(&mut self.cluster, &self.topic).await
    }

    /// Waits until every transaction that has written to the topic has ended. A reader stops at
    /// the first open one, and would miss what others have committed behind it.
    pub(crate) async fn await_open_transactions(&mut self) -> Result<()> {
        let (mut patience, mut true_end) = (Patience::new(), None);
        while let Err(failure) = self.has_settled(&mut true_end).await {
            self.bear(&mut patience, failure).await?;
        }
        Ok(())
    }

    async fn has_settled(&mut self, true_end: &mut Option<i64>) -> Exchange<()> {
        let end = match *true_end {
            Some(end) => end,
            None => *true_end.insert(self.offset(READ_UNCOMMITTED, LATEST).await?),
        };
        if self.offset(READ_COMMITTED, LATEST).await? < end {
            let cause = "a worker that died left a transaction open, which Kafka ends within about a minute";
            return Err(Failure::Broken(cause.into()));
        }
        Ok(())
    }

    /// Merges what is committed into `checkpoint`.
    pub(crate) async fn read(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let (mut patience, mut end) = (Patience::new(), None);
        while end.is_none_or(|end| self.next < Some(end)) {
            match self.fetch(&mut end).await {
                Ok(()) => patience = Patience::new(),
                Err(failure) => self.bear(&mut patience, failure).await?,
            }
        }
        for value in self.latest.values() {
            let merged = decode(value).and_then(|entry| checkpoint.merge(&entry));
            merged.map_err(|error| error.at(format!("Kafka topic {}", *self.topic)))?;
        }
        Ok(())
    }

    /// Reads on, if `end` is not reached. A new leader names no end until it knows all that was
    /// committed, which is not so of the end that it gives with records.
    async fn fetch(&mut self, end: &mut Option<i64>) -> Exchange<()> {
        let end = match *end {
            Some(end) => end,
            None => *end.insert(self.offset(READ_COMMITTED, LATEST).await?),
        };
        let from = match self.next.filter(|next| *next <= end) {
            Some(next) => next,
            None => self.offset(READ_COMMITTED, EARLIEST).await?,
        };
        self.next = Some(from);
        if from >= end {
            return Ok(());
        }
        let partition =
            FetchPartition::default().with_fetch_offset(from).with_partition_max_bytes(FETCH_BYTES);
        let topic =
            FetchTopic::default().with_topic(self.topic.clone()).with_partitions(vec![partition]);
        let request =
            FetchRequest::default().with_isolation_level(READ_COMMITTED).with_topics(vec![topic]);
        let leader = self.leader().await?;
        let answer = self.cluster.call(&leader, &request).await?;
        Failure::check(answer.error_code, None)?;
        let data = answer
            .responses
            .into_iter()
            .flat_map(|topic| topic.partitions)
            .next()
            .ok_or_else(Failure::incomplete)?;
        if data.error_code == Code::OffsetOutOfRange.code() {
            self.next = None;
            return Err(Failure::incomplete());
        }
        Failure::check(data.error_code, None)?;
        let keep = |Record { key, value, .. }| {
            let key = key.unwrap_or_default().to_vec();
            match value {
                Some(value) => _ = self.latest.insert(key, value.to_vec()),
                None => _ = self.latest.remove(&key),
            }
        };
        let next = committed::read(data, from, keep)?;
        self.next = Some(next);
        if next > from { Ok(()) } else { Err(Failure::incomplete()) }
    }

    async fn offset(&mut self, isolation: i8, which: i64) -> Exchange<i64> {
        let partition = ListOffsetsPartition::default().with_timestamp(which);
        let topic = ListOffsetsTopic::default()
            .with_name(self.topic.clone())
            .with_partitions(vec![partition]);
        let request = ListOffsetsRequest::default()
            .with_replica_id(CONSUMER)
            .with_isolation_level(isolation)
            .with_topics(vec![topic]);
        let leader = self.leader().await?;
        let answer = self.cluster.call(&leader, &request).await?;
        let found = answer
            .topics
            .iter()
            .flat_map(|topic| &topic.partitions)
            .next()
            .ok_or_else(Failure::incomplete)?;
        Failure::check(found.error_code, None).map(|()| found.offset)
    }

    async fn leader(&mut self) -> Exchange<Address> {
        let leaders = self.cluster.leaders(&self.topic).await?;
        self.cluster.address(leaders[PARTITION])
    }

    async fn bear(&mut self, patience: &mut Patience, failure: Failure) -> Result<()> {
        self.cluster.change_contact();
        let borne = patience.bear(failure).await;
        borne.map_err(|failure| self.cluster.explain(&format!("read {}", *self.topic), failure))
    }
}
