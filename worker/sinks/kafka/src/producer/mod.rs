//! Gathers records into batches, compresses those on other threads, and has them sent in order.

mod batch;
mod partitioner;
mod sender;
mod transaction;

use std::{
    collections::{HashMap, VecDeque},
    mem, panic,
    sync::Arc,
    time::Duration,
};

use kafka_protocol::{ResponseError as Code, messages::TopicName};
use tailrace_core::{Content, Destination, Error, Reason, Record, Result, fault};
use tailrace_kafka_client::{Cluster, Patience, topic_name};
use tokio::{
    task::{JoinHandle, spawn_blocking},
    time::{Instant, timeout},
};

pub(crate) use self::{
    batch::Message,
    transaction::{TRANSACTION_TIMEOUT_MS, Transactions},
};
use self::{
    batch::{OpenBatch, Partition, SealedBatch, Stamp},
    sender::{Sender, Undelivered, Until},
};
use crate::{Compression, KafkaSettings, brokers::Explain};

/// Before compression, and well within what a topic takes by default.
const BATCH_BYTES: usize = 512 << 10;
/// For all partitions together.
const MOST_OPEN_BYTES: usize = 4 << 20;
/// The cores that compression may use.
const MOST_SEALING: usize = 3;
/// Partitions that are added to a topic are used from this long after.
const PARTITIONS_LIFETIME: Duration = Duration::from_secs(300);
const ABORT_LIMIT: Duration = Duration::from_millis(1500);

/// After an error, or a call that was cancelled, it can only be [aborted](Self::abort).
pub(crate) struct Producer {
    pub(crate) cluster: Cluster,
    transactions: Option<Transactions>,
    compression: Compression,
    max_record_size: usize,

    ids: HashMap<String, TopicId>,
    topics: Vec<Topic>,
    /// The partitions that have been written to since all batches were last sealed.
    open: Vec<(TopicId, usize)>,
    open_bytes: usize,
    sealing: VecDeque<JoinHandle<Vec<SealedBatch>>>,
    sender: Sender,
}

#[derive(Clone, Copy)]
pub(crate) struct TopicId(usize);

struct Topic {
    name: TopicName,
    /// Absent for the checkpoint's.
    destination: Option<Arc<Destination>>,
    partitions: Vec<Lane>,
    counted: Instant,
}

#[derive(Default)]
struct Lane {
    batch: OpenBatch,
    next_sequence: i32,
}

impl Producer {
    pub(crate) fn new(
        cluster: Cluster,
        transactions: Option<Transactions>,
        settings: &KafkaSettings,
    ) -> Self {
        Self {
            cluster,
            sender: Sender::new(
                transactions.as_ref().map(|transactions| transactions.id().clone()),
            ),
            transactions,
            compression: settings.compression,
            max_record_size: settings.max_record_size,
            ids: HashMap::new(),
            topics: Vec::new(),
            open: Vec::new(),
            open_bytes: 0,
            sealing: VecDeque::new(),
        }
    }

    pub(crate) fn knows(&self, topic: &str) -> bool {
        self.ids.contains_key(topic)
    }

    /// Prepares to write to a topic that exists, or has just been created.
    pub(crate) async fn topic(
        &mut self,
        name: &str,
        destination: Option<&Arc<Destination>>,
    ) -> Result<TopicId> {
        let id = self.ids.get(name).copied().unwrap_or_else(|| {
            self.topics.push(Topic {
                name: topic_name(name),
                destination: destination.cloned(),
                partitions: Vec::new(),
                counted: Instant::now(),
            });
            *self.ids.entry(name.into()).or_insert(TopicId(self.topics.len() - 1))
        });
        if self.topics[id.0].partitions.is_empty()
            || self.topics[id.0].counted.elapsed() > PARTITIONS_LIFETIME
        {
            self.count_partitions(id).await?;
        }
        Ok(id)
    }

    async fn count_partitions(&mut self, id: TopicId) -> Result<()> {
        let (topic, mut patience) = (&mut self.topics[id.0], Patience::new());
        let count = loop {
            match self.cluster.leaders(&topic.name).await {
                Ok(leaders) => break leaders.len(),
                Err(failure) => patience.bear(failure).await.map_err(|failure| {
                    self.cluster.explain(&format!("look up the topic {}", *topic.name), failure)
                })?,
            }
        };
        topic.partitions.resize_with(count.max(topic.partitions.len()), Lane::default);
        topic.counted = Instant::now();
        Ok(())
    }

    #[inline]
    pub(crate) async fn send(&mut self, topic: TopicId, record: Record<'_>) -> Result<()> {
        let message = Message { key: record.key, value: record.value, header: record.header };
        if message.size() > self.max_record_size {
            return Err(over_limit(record, message.size(), self.max_record_size));
        }
        if record.for_all_keys {
            self.count_partitions(topic).await?;
            for partition in 0..self.topics[topic.0].partitions.len() {
                self.append(topic, partition, message).await?;
            }
            return Ok(());
        }
        let partition = match record.destination.content {
            Content::Table { .. } => {
                partitioner::partition(record.key, self.topics[topic.0].partitions.len())
            }
            Content::Side(_) => 0,
        };
        self.append(topic, partition, message).await
    }

    #[inline]
    pub(crate) async fn append(
        &mut self,
        topic: TopicId,
        partition: usize,
        message: Message<'_>,
    ) -> Result<()> {
        let size = self.topics[topic.0].partitions[partition].batch.size();
        if self.open_bytes >= MOST_OPEN_BYTES {
            self.seal_all();
            Box::pin(self.forward(Until::Sent)).await?;
        } else if size > 0 && size + message.size() > BATCH_BYTES {
            self.seal(vec![(topic, partition)]);
            Box::pin(self.forward(Until::Sent)).await?;
        }
        let batch = &mut self.topics[topic.0].partitions[partition].batch;
        let before = batch.size();
        if before == 0 {
            self.open.push((topic, partition));
        }
        batch.push(message);
        self.open_bytes += batch.size() - before;
        Ok(())
    }

    /// Returns once everything sent is durable.
    pub(crate) async fn commit(&mut self) -> Result<()> {
        self.seal_all();
        self.forward(Until::Acknowledged).await?;
        fault::point("inside-commit");
        match &mut self.transactions {
            Some(transactions) => transactions.end(&mut self.cluster, true).await,
            None => Ok(()),
        }
    }

    /// Aborts the open transaction, which would hold consumers up until it timed out. If this
    /// fails, the next producer's start does the same.
    pub(crate) async fn abort(mut self) {
        let Some(mut transactions) = self.transactions.take() else { return };
        let abort = async {
            // A batch that arrived after the abort would join the next transaction. A new epoch shuts it out.
            match self.sender.settle().await {
                true => transactions.end(&mut self.cluster, false).await,
                false => Ok(()),
            }
        };
        if let Ok(Err(error)) = timeout(ABORT_LIMIT, abort).await {
            tracing::debug!("{error}");
        }
    }

    fn seal_all(&mut self) {
        let open = mem::take(&mut self.open);
        self.seal(open);
    }

    fn seal(&mut self, partitions: Vec<(TopicId, usize)>) {
        let mut batches = Vec::new();
        for (topic, index) in partitions {
            let Topic { name, partitions, .. } = &mut self.topics[topic.0];
            let Lane { batch, next_sequence } = &mut partitions[index];
            if batch.count() > 0 {
                let sequence = self
                    .transactions
                    .as_ref()
                    .map(|transactions| (transactions.identity, *next_sequence));
                // The numbers go on from zero after the greatest.
                *next_sequence = next_sequence.wrapping_add(batch.count()) & i32::MAX;
                self.open_bytes -= batch.size();
                let partition = Partition { topic: name.clone(), index: index as i32 };
                batches.push((
                    mem::take(batch),
                    partition,
                    Stamp { compression: self.compression, sequence },
                ));
            }
        }
        let seal = || {
            batches
                .into_iter()
                .map(|(batch, partition, stamp)| batch.seal(partition, stamp))
                .collect()
        };
        self.sealing.push_back(spawn_blocking(seal));
    }

    /// Hands the sender what is sealed, in order.
    async fn forward(&mut self, until: Until) -> Result<()> {
        let (most, mut batches) = (if until == Until::Sent { MOST_SEALING } else { 0 }, Vec::new());
        while self.sealing.len() > most || self.sealing.front().is_some_and(JoinHandle::is_finished)
        {
            if let Some(sealed) = self.sealing.pop_front() {
                batches.extend(
                    sealed.await.unwrap_or_else(|error| panic::resume_unwind(error.into_panic())),
                );
            }
        }
        if let Some(transactions) = &mut self.transactions {
            transactions
                .include(&mut self.cluster, batches.iter().map(|batch| &batch.partition).collect())
                .await?;
        }
        let delivered = self.sender.deliver(&mut self.cluster, batches, until).await;
        delivered.map_err(|undelivered| self.explain(undelivered))
    }

    fn explain(&self, Undelivered { failure, batch }: Undelivered) -> Error {
        let Some(SealedBatch { partition, largest_key, .. }) = batch else {
            return self.cluster.explain("deliver records", failure);
        };
        let topic = partition.topic.as_str();
        if !matches!(failure.code(), Some(Code::MessageTooLarge | Code::RecordListTooLarge)) {
            return self.cluster.explain(&format!("write to {topic}"), failure);
        }
        let (reason, record) =
            match self.ids.get(topic).and_then(|id| self.topics[id.0].destination.as_ref()) {
                Some(destination) => {
                    (Reason::RecordTooLarge, describe(destination, largest_key.as_deref()))
                }
                None => (Reason::CheckpointTooLarge, "the checkpoint".to_owned()),
            };
        Error::new(
            reason,
            format!("the batch with {record} is larger than the topic {topic} allows"),
        )
        .remedy(
            "Raise the topic's max.message.bytes above that record's size, and to 1048576 at least",
        )
    }
}

#[cold]
fn over_limit(record: Record<'_>, size: usize, limit: usize) -> Error {
    let cause = format!(
        "{} takes {size} bytes, and the limit is {limit}",
        describe(record.destination, record.key)
    );
    Error::new(Reason::RecordTooLarge, cause)
        .remedy(format!("Raise sink.kafka.maxRecordSize to {}Ki or more", size.div_ceil(1024) + 1))
}

fn describe(Destination { content, show_key, .. }: &Destination, key: Option<&[u8]>) -> String {
    match key.map(show_key) {
        Some(key) => format!("the record of {content} with key {key:.200}"),
        None => format!("a record of {content}, which has no key,"),
    }
}
