//! Sends events to their partitions, as TiCDC's Kafka sink does with the `index-value` dispatcher.

use std::hash::{DefaultHasher, Hash, Hasher};

use futures::executor::block_on;
use rdkafka::{
    ClientConfig, Offset, TopicPartitionList,
    admin::{AdminClient, AdminOptions, NewPartitions},
    client::DefaultClientContext,
    producer::{BaseRecord, DefaultProducerContext, Producer, ThreadedProducer},
};
use serde_json::Value;

use super::{Cell, Event, Protocol, canal, craft, open};
use crate::{Kafka, PATIENCE, eventually, unique};

/// TiCDC's `max-batch-size`.
const ROWS_A_MESSAGE: usize = 16;

/// A changefeed's topic.
pub struct Topic {
    /// Its name.
    pub name: String,
    /// Alters each message of Canal-JSON, as another setting of the changefeed would.
    pub amend: fn(&mut Value),
    pub(super) kafka: Kafka,
    pub(super) protocol: Protocol,
    /// The one that its events name.
    pub database: String,
    partitions: i32,
    producer: ThreadedProducer<DefaultProducerContext>,
}

impl Topic {
    pub(super) fn create(
        kafka: Kafka,
        protocol: Protocol,
        database: &str,
        partitions: i32,
    ) -> Self {
        let name = unique("changes");
        kafka.create_topic(&name, partitions, &[]);
        let mut config = config(&kafka);
        config.set("enable.idempotence", "true").set("compression.type", "lz4");
        let producer = config.create().expect("the settings are valid");
        Self {
            name,
            amend: |_| (),
            kafka,
            protocol,
            database: database.into(),
            partitions,
            producer,
        }
    }

    pub(super) fn send(&self, tso: u64, events: &[Event]) {
        for partition in 0..self.partitions {
            let own = events.iter().filter(|event| self.goes_to(event, partition));
            self.send_to(partition, tso, &own.collect::<Vec<_>>());
        }
    }

    /// Sends events to one partition, wherever they belong.
    pub fn send_to(&self, partition: i32, tso: u64, events: &[&Event]) {
        let is_batched = self.protocol != Protocol::CanalJson
            && events.iter().all(|event| matches!(event, Event::Row { .. }));
        for events in events.chunks(if is_batched { ROWS_A_MESSAGE } else { 1 }) {
            let (key, value) = match self.protocol {
                Protocol::CanalJson => {
                    let mut message = canal::encode(&self.database, tso, events[0]);
                    (self.amend)(&mut message);
                    (Vec::new(), message.to_string().into())
                }
                Protocol::OpenProtocol => open::encode(&self.database, tso, events),
                Protocol::Craft => (Vec::new(), craft::encode(&self.database, tso, events)),
            };
            let mut record = BaseRecord::to(&self.name).partition(partition).payload(&value);
            record.key = Some(&key).filter(|key| !key.is_empty());
            self.producer.send(record).map_err(|(error, _)| error).expect("the queue has room");
        }
    }

    fn goes_to(&self, event: &Event, partition: i32) -> bool {
        match event {
            Event::Watermark => true,
            Event::Ddl { .. } => partition == 0 || self.protocol != Protocol::CanalJson,
            Event::Row { table, before, after } => {
                let mut hasher = DefaultHasher::new();
                table.hash(&mut hasher);
                let cells = after.iter().chain(before).take(1).flatten();
                cells.filter(|cell| cell.has(Cell::HANDLE)).for_each(|cell| cell.hash(&mut hasher));
                hasher.finish() % self.partitions as u64 == partition as u64
            }
        }
    }

    /// Waits until the broker has all that was sent.
    pub fn flush(&self) {
        self.producer.flush(PATIENCE).expect("the broker takes the messages");
    }

    /// Deletes all that one partition holds, as retention would.
    pub fn expire(&self, partition: i32) {
        self.flush();
        let mut end = TopicPartitionList::new();
        end.add_partition_offset(&self.name, partition, Offset::End).expect("the offset is valid");
        block_on(self.admin().delete_records(&end, &AdminOptions::new()))
            .expect("the broker answers");
    }

    /// Adds a partition, which the changefeed writes to from now on.
    pub fn add_partition(&mut self) {
        self.flush();
        self.partitions += 1;
        let (count, options) = (self.partitions as usize, AdminOptions::new());
        let added = block_on(
            self.admin().create_partitions([&NewPartitions::new(&self.name, count)], &options),
        );
        added.expect("the broker answers").remove(0).expect("the topic can grow");
        eventually("the partition is known", || self.kafka.replicas(&self.name).len() == count);
        self.producer = config(&self.kafka)
            .set("enable.idempotence", "true")
            .create()
            .expect("the settings are valid");
    }

    fn admin(&self) -> AdminClient<DefaultClientContext> {
        config(&self.kafka).create().expect("the settings are valid")
    }
}

fn config(kafka: &Kafka) -> ClientConfig {
    let mut config = ClientConfig::new();
    config.set("bootstrap.servers", &kafka.address);
    config
}
