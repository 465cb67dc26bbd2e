//! The checkpoint in its compacted topic: one record for each unit and each claim.

use std::{collections::BTreeMap, time::Duration};

use kafka_protocol::records::Record;
use tailrace_checkpoint::{decode, encode};
use tailrace_core::{Checkpoint, Result};
use tailrace_kafka_client::{Exchange, Failure, Partitions, Patience, consumer::Seek};

use crate::{
    KafkaSettings,
    brokers::{self, Explain},
    topics,
};

/// All entries go to one partition, so that one read sees them in order.
pub(crate) const PARTITION: usize = 0;

/// The keys and values that record `entries`.
pub(crate) fn records(entries: &Checkpoint) -> Vec<(String, Vec<u8>)> {
    entries.ledger_entries().map(|(name, entry)| (name, encode(&entry))).collect()
}

/// Reads the topic, each time from where it left off.
pub(crate) struct LedgerReader {
    partitions: Partitions,
    next: Option<i64>,
    latest: BTreeMap<Vec<u8>, Vec<u8>>,
}

impl LedgerReader {
    pub(crate) fn new(settings: &KafkaSettings, topic: &str) -> Result<Self> {
        Ok(Self {
            partitions: Partitions::new(brokers::cluster(settings)?, topic),
            next: None,
            latest: BTreeMap::new(),
        })
    }

    pub(crate) async fn topic_exists(&mut self) -> Result<bool> {
        topics::exists(&mut self.partitions.cluster, &self.partitions.topic).await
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
            None => *true_end.insert(self.offset(Seek::Written).await?),
        };
        if self.offset(Seek::End).await? < end {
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
            merged.map_err(|error| error.at(format!("Kafka topic {}", *self.partitions.topic)))?;
        }
        Ok(())
    }

    /// Reads on, if `end` is not reached. A new leader names no end until it knows all that was
    /// committed, which is not so of the end that it gives with records.
    async fn fetch(&mut self, end: &mut Option<i64>) -> Exchange<()> {
        let end = match *end {
            Some(end) => end,
            None => *end.insert(self.offset(Seek::End).await?),
        };
        let from = match self.next.filter(|next| *next <= end) {
            Some(next) => next,
            None => self.offset(Seek::Start).await?,
        };
        self.next = Some(from);
        if from >= end {
            return Ok(());
        }
        let fetched = self.partitions.fetch(&[(PARTITION, from)], Duration::ZERO).await?.pop();
        let fetched = fetched.ok_or_else(Failure::incomplete)?;
        if fetched.is_out_of_range() {
            self.next = None;
            return Err(Failure::incomplete());
        }
        let keep = |Record { key, value, .. }| {
            let key = key.unwrap_or_default().to_vec();
            match value {
                Some(value) => _ = self.latest.insert(key, value.to_vec()),
                None => _ = self.latest.remove(&key),
            }
        };
        let next = fetched.records(keep)?;
        self.next = Some(next);
        if next > from { Ok(()) } else { Err(Failure::incomplete()) }
    }

    /// The leader is looked up each time, since one that was deposed would name an old end.
    async fn offset(&mut self, seek: Seek) -> Exchange<i64> {
        self.partitions.look_up().await?;
        self.partitions.offset(PARTITION, seek).await
    }

    async fn bear(&mut self, patience: &mut Patience, failure: Failure) -> Result<()> {
        self.partitions.doubt();
        let borne = patience.bear(failure).await;
        borne.map_err(|failure| {
            self.partitions.cluster.explain(&format!("read {}", *self.partitions.topic), failure)
        })
    }
}
