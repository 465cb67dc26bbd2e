//! The sink.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use tailrace_core::{
    Accepted, Batch, Checkpoint, Destination, Durable, Encoder, Finding, Result, Seat, Sink,
    SinkLedger, Warned,
};
use tokio::time::Instant;

use crate::{
    KafkaSettings,
    brokers::{self},
    check,
    ledger::{self, LedgerReader},
    producer::{Message, Producer, TopicId, Transactions},
    topics::{Creation, Topics},
};

/// How often an idle sink checks that Kafka is still there, and lets go of a reader it has not used.
const IDLE_CHECK: Duration = Duration::from_secs(5);

/// Delivers records to Kafka.
pub struct KafkaSink {
    settings: KafkaSettings,
    encoder: Box<dyn Encoder>,
    producer: Option<Producer>,
    last_answer: Instant,
    reader: Option<(LedgerReader, Instant)>,
    warned: Warned,
    /// The cluster has passed its checks, which need not hold up the return from an outage.
    cluster_passed: bool,
}

impl KafkaSink {
    /// A sink that has not connected yet.
    pub fn new(settings: KafkaSettings, encoder: Box<dyn Encoder>) -> Self {
        Self {
            settings,
            encoder,
            producer: None,
            last_answer: Instant::now(),
            reader: None,
            warned: Warned::default(),
            cluster_passed: false,
        }
    }

    /// The reader is kept only after success, so that none is used after a failure.
    async fn read_ledger(&mut self, checkpoint: &mut Checkpoint, to_true_end: bool) -> Result<()> {
        let Some(topic) = &self.settings.checkpoint_topic else { return Ok(()) };
        let mut reader = match self.reader.take() {
            Some((reader, _)) => reader,
            None => LedgerReader::new(&self.settings, topic)?,
        };
        if to_true_end {
            reader.await_open_transactions().await?;
        } else if !reader.topic_exists().await? {
            // Opening the sink creates it again.
            return Ok(());
        }
        reader.read(checkpoint).await?;
        self.reader = Some((reader, Instant::now()));
        Ok(())
    }

    fn release_idle_reader(&mut self) {
        self.reader.take_if(|(_, used)| used.elapsed() > IDLE_CHECK);
    }
}

fn opened(producer: &mut Option<Producer>) -> &mut Producer {
    producer.as_mut().expect("the engine opens a sink before it uses it")
}

async fn prepare(
    producer: &mut Producer,
    settings: &KafkaSettings,
    destination: &Arc<Destination>,
) -> Result<TopicId> {
    if !producer.knows(&destination.topic) {
        Topics { cluster: &mut producer.cluster, settings: &settings.new_topics }
            .ensure(destination)
            .await?;
    }
    producer.topic(&destination.topic, Some(destination)).await
}

#[async_trait]
impl Sink for KafkaSink {
    async fn check(&mut self) -> Vec<Finding> {
        let (cluster, format) = tokio::join!(check::all(&self.settings), self.encoder.check());
        [cluster, format].concat()
    }

    async fn open(&mut self) -> Result<()> {
        (self.producer, self.reader) = (None, None);
        self.encoder.restart().await?;
        let (settings, mut cluster, mut transactions) =
            (&self.settings, brokers::cluster(&self.settings)?, None);
        brokers::ping(&mut cluster).await?;
        let mut topics = Topics { cluster: &mut cluster, settings: &settings.new_topics };
        if !self.cluster_passed {
            self.warned.heed(check::cluster(&mut topics, settings).await)?;
            self.cluster_passed = true;
        }
        if let Some(topic) = &settings.checkpoint_topic {
            transactions =
                Some(Transactions::take_seat(topics.cluster, topic, settings.seat).await?);
            self.warned.heed([check::ledger(&mut topics, topic, Creation::Real).await])?;
        }
        self.producer = Some(Producer::new(cluster, transactions, settings));
        Ok(())
    }

    async fn write(&mut self, changes: &Batch) -> Result<Accepted> {
        let (producer, mut changes) = (opened(&mut self.producer), changes.changes());
        let mut accepted = Accepted::default();
        while let Some(records) = self.encoder.encode(&mut changes).await? {
            accepted.count(records);
            let mut latest = None;
            for record in records.iter() {
                let topic = match latest {
                    Some((destination, topic)) if Arc::ptr_eq(destination, record.destination) => {
                        topic
                    }
                    _ => prepare(producer, &self.settings, record.destination).await?,
                };
                latest = Some((record.destination, topic));
                producer.send(topic, record).await?;
            }
        }
        Ok(accepted)
    }

    async fn commit(&mut self, entries: &Checkpoint) -> Result<Durable> {
        self.release_idle_reader();
        let producer = opened(&mut self.producer);
        if let Some(topic) = &self.settings.checkpoint_topic {
            let topic = producer.topic(topic, None).await?;
            for (key, value) in ledger::records(entries) {
                let message =
                    Message { key: Some(key.as_bytes()), value: Some(&value), header: None };
                producer.append(topic, ledger::PARTITION, message).await?;
            }
        }
        producer.commit().await?;
        Ok(Durable)
    }

    async fn tend(&mut self) -> Result<()> {
        self.release_idle_reader();
        if self.last_answer.elapsed() > IDLE_CHECK {
            brokers::ping(&mut opened(&mut self.producer).cluster).await?;
            self.last_answer = Instant::now();
        }
        Ok(())
    }

    async fn close(&mut self) -> Result<()> {
        self.reader = None;
        if let Some(producer) = self.producer.take() {
            producer.abort().await;
        }
        Ok(())
    }

    fn ledger(&mut self) -> Option<&mut dyn SinkLedger> {
        self.settings.checkpoint_topic.is_some().then_some(self)
    }
}

#[async_trait]
impl SinkLedger for KafkaSink {
    async fn read(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        self.read_ledger(checkpoint, true).await
    }

    async fn peek(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        self.read_ledger(checkpoint, false).await
    }

    async fn fence(&mut self, seat: Seat) -> Result<()> {
        let Some(topic) = &self.settings.checkpoint_topic else { return Ok(()) };
        Transactions::take_seat(&mut opened(&mut self.producer).cluster, topic, seat)
            .await
            .map(drop)
    }
}
