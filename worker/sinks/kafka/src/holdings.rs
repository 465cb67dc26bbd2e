//! Reads the topics back.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use tailrace_core::{
    Checkpoint, Coverage, Error, Held, HeldRecord, Holdings, Reason, Result, TableSchema, Topics,
};
use tailrace_kafka_client::consumer::{Consumer, ConsumerSettings, Seek};
use tokio::sync::{Mutex, mpsc};

use crate::{KafkaSettings, ledger::LedgerReader};

/// How long one request waits for an open transaction to end.
const WAIT: Duration = Duration::from_millis(500);

/// The committed records of a pipeline's topics.
pub struct KafkaHoldings {
    settings: KafkaSettings,
    topics: Topics,
    ledger: Mutex<Option<LedgerReader>>,
}

impl KafkaHoldings {
    /// It connects when it is first used.
    pub fn new(settings: KafkaSettings, topics: Topics) -> Self {
        Self { settings, topics, ledger: Mutex::default() }
    }

    async fn replay(&self, topic: &str, parts: mpsc::Sender<Held>) -> Result<Coverage> {
        let mut consumer = Consumer::new(&ConsumerSettings {
            bootstrap_servers: self.settings.bootstrap_servers.clone(),
            topic: topic.into(),
            tls: self.settings.tls.clone(),
            sasl: self.settings.sasl.clone(),
            field: "spec.sink.kafka",
        })?;
        let partitions = match consumer.layout().await {
            Err(fault) if fault.reason() == Reason::SourceNotFound => 0,
            layout => layout?.partitions,
        };
        let (mut next, mut ends) = (Vec::new(), Vec::new());
        for partition in 0..partitions {
            next.push(consumer.offset(partition, Seek::Start).await?);
            // A transaction ends in one partition after another, and may have in the checkpoint's.
            ends.push(consumer.offset(partition, Seek::Written).await?);
        }
        let mut has_lost_records = next.iter().any(|start| *start > 0);
        loop {
            let unread = next.iter().copied().enumerate().filter(|(at, next)| *next < ends[*at]);
            let unread = Vec::from_iter(unread);
            if unread.is_empty() || parts.is_closed() {
                break;
            }
            for fetched in consumer.fetch(&unread, WAIT).await? {
                let (partition, mut records) = (fetched.partition, Vec::new());
                if fetched.is_out_of_range() {
                    next[partition] = consumer.offset(partition, Seek::Start).await?;
                    ends[partition] = consumer.offset(partition, Seek::Written).await?;
                    has_lost_records = true;
                    continue;
                }
                next[partition] = fetched.read(|message| {
                    let (key, value) = (message.key.into(), message.value.into());
                    records.push(HeldRecord {
                        partition: partition as u32,
                        written: message.timestamp,
                        key,
                        value,
                    });
                    Ok(())
                })?;
                _ = parts.send(Held::Records(records)).await;
            }
        }
        Ok(Coverage::whole(has_lost_records.then(|| {
            format!(
                "Kafka has deleted the oldest records of {topic}. Unless that was compaction, the \
                 rows that have not changed since are missing. Its cleanup.policy should be compact."
            )
        })))
    }
}

#[async_trait]
impl Holdings for KafkaHoldings {
    fn place(&self, table: &TableSchema) -> Result<String> {
        self.topics.clone().name(table)
    }

    async fn checkpoint(&self, checkpoint: &mut Checkpoint) -> Result<()> {
        let Some(topic) = &self.settings.checkpoint_topic else { return Ok(()) };
        let mut ledger = self.ledger.lock().await;
        let reader = match &mut *ledger {
            Some(reader) => reader,
            none => none.insert(LedgerReader::new(&self.settings, topic)?),
        };
        if reader.topic_exists().await? { reader.read(checkpoint).await } else { Ok(()) }
    }

    async fn read(&self, table: &Arc<TableSchema>, parts: mpsc::Sender<Held>) -> Result<Coverage> {
        self.replay(&self.place(table)?, parts).await.map_err(|fault| match fault.reason() {
            Reason::SourceUnreachable => {
                Error::new(Reason::SinkUnreachable, fault.message().trim_end_matches('.'))
            }
            _ => fault,
        })
    }
}
