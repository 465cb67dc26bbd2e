//! Reads the topics back.

use std::sync::Arc;

use async_trait::async_trait;
use tailrace_core::{
    Checkpoint, Coverage, Error, Held, HeldRecord, Holdings, Reason, Result, TableSchema, Topics,
};
use tailrace_kafka_client::consumer::{Consumer, ConsumerSettings, Message, Sweep};
use tokio::sync::{Mutex, mpsc};

use crate::{KafkaSettings, ledger::LedgerReader};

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
        let consumer = Consumer::new(&ConsumerSettings {
            bootstrap_servers: self.settings.bootstrap_servers.clone(),
            topic: topic.into(),
            tls: self.settings.tls.clone(),
            sasl: self.settings.sasl.clone(),
            field: "spec.sink.kafka",
        })?;
        let mut sweep = match Sweep::begin(consumer).await {
            Err(fault) if fault.reason() == Reason::SourceNotFound => {
                return Ok(Coverage::whole(None));
            }
            sweep => sweep?,
        };
        while !sweep.is_done() && !parts.is_closed() {
            let mut records = Vec::new();
            let keep = |partition, message: Message<'_>| {
                records.push(HeldRecord {
                    partition: partition as u32,
                    written: message.timestamp,
                    key: message.key.into(),
                    value: message.value.into(),
                });
                Ok(())
            };
            sweep.advance(keep).await?;
            _ = parts.send(Held::Records(records)).await;
        }
        Ok(Coverage::whole(sweep.has_lost_records().then(|| {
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
