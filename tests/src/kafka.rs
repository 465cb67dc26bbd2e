//! The broker, as a consumer and an administrator see it.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::{Duration, Instant},
};

use futures::executor::block_on;
use rdkafka::{
    ClientConfig, Message, Offset, TopicPartitionList,
    admin::{
        AdminClient, AdminOptions, NewPartitions, NewTopic, ResourceSpecifier, TopicReplication,
    },
    client::DefaultClientContext,
    consumer::{BaseConsumer, Consumer},
    error::KafkaError,
    message::BorrowedMessage,
    producer::{BaseProducer, BaseRecord, Producer},
};
use serde_json::Value;

use crate::{PATIENCE, Record, bed::testbed, eventually, unique, within};

/// The test bed's broker.
#[derive(Clone)]
pub struct Kafka {
    /// Its plaintext listener, as `host:port`. Those of several brokers have commas between them.
    pub address: String,
}

impl Kafka {
    pub(crate) fn new(address: String) -> Self {
        Self { address }
    }

    /// A topic's committed records, partition by partition. A missing topic has none.
    #[track_caller]
    pub fn read(&self, topic: &str) -> Vec<Record> {
        self.read_partitions(topic).into_values().flatten().collect()
    }

    /// A topic's committed records, by partition.
    #[track_caller]
    pub fn read_partitions(&self, topic: &str) -> BTreeMap<i32, Vec<Record>> {
        let mut partitions = BTreeMap::<_, Vec<_>>::new();
        self.scan(topic, |partition, record| partitions.entry(partition).or_default().push(record));
        partitions
    }

    /// Shows `visit` each committed record of a topic, and its partition, without keeping any.
    #[track_caller]
    pub fn scan(&self, topic: &str, mut visit: impl FnMut(i32, Record)) {
        self.scan_messages(topic, |message| visit(message.partition(), record(message)));
    }

    /// The same, with each key and value unparsed. An absent one is empty.
    #[track_caller]
    pub fn scan_bytes(&self, topic: &str, mut visit: impl FnMut(&[u8], &[u8])) {
        self.scan_messages(topic, |message| {
            visit(message.key().unwrap_or_default(), message.payload().unwrap_or_default())
        });
    }

    /// The committed records of a topic, once its open transactions have ended.
    #[track_caller]
    pub fn count_settled(&self, topic: &str) -> u64 {
        let mut records = 0;
        self.scan_messages(topic, |_| records += 1);
        records
    }

    /// The committed records so far of many topics of one partition each. A commit that was just
    /// answered may not count yet.
    #[track_caller]
    pub fn count(&self, topics: &[String]) -> u64 {
        let (consumer, mut partitions) =
            (self.consumer("read_committed", true), TopicPartitionList::new());
        for topic in topics {
            partitions
                .add_partition_offset(topic, 0, Offset::Beginning)
                .expect("the offset is valid");
        }
        consumer.assign(&partitions).expect("partitions can be assigned");
        let (mut records, mut ended) = (0, 0);
        while ended < topics.len() {
            match consumer.poll(PATIENCE).expect("the topics can be read to their ends") {
                Ok(_) => records += 1,
                Err(error) => ended += usize::from(matches!(error, KafkaError::PartitionEOF(_))),
            }
        }
        records
    }

    #[track_caller]
    fn scan_messages(&self, topic: &str, mut visit: impl FnMut(&BorrowedMessage)) {
        let consumer = self.consumer("read_committed", true);
        self.await_markers(&consumer, topic);
        let mut unfinished = BTreeSet::from_iter(0..assign(&consumer, topic));
        let mut heard = Instant::now();
        while !unfinished.is_empty() {
            assert!(heard.elapsed() < PATIENCE, "cannot read {topic} to its end");
            match consumer.poll(Duration::from_millis(100)) {
                Some(Ok(message)) => {
                    visit(&message);
                    heard = Instant::now();
                }
                Some(Err(KafkaError::PartitionEOF(partition))) => _ = unfinished.remove(&partition),
                Some(Err(_)) | None => {}
            }
        }
    }

    /// The broker answers a commit before it has marked the records as committed, so a reader
    /// who came straight after a worker's exit could find the topic's end too early.
    fn await_markers(&self, committed: &BaseConsumer, topic: &str) {
        let written = self.consumer("read_uncommitted", false);
        for partition in 0..replicas(committed, topic).len() as i32 {
            // A new partition has no leader for a moment.
            let end = |consumer: &BaseConsumer| {
                let ask = || consumer.fetch_watermarks(topic, partition, PATIENCE).ok();
                within(PATIENCE, ask).expect("the broker answers").1
            };
            let last_written = end(&written);
            eventually("the open transactions have ended", || end(committed) >= last_written);
        }
    }

    /// Follows a topic from its start. It need not exist yet.
    pub fn follow(&self, topic: &str) -> TopicReader {
        TopicReader {
            consumer: self.consumer("read_committed", false),
            topic: topic.into(),
            assigned: false,
        }
    }

    /// The number of replicas of each partition of a topic. A missing topic has no partitions.
    pub fn replicas(&self, topic: &str) -> Vec<usize> {
        replicas(&self.consumer("read_committed", false), topic)
    }

    /// One setting of a topic, such as `cleanup.policy`.
    pub fn topic_setting(&self, topic: &str, name: &str) -> String {
        let topic = [ResourceSpecifier::Topic(topic)];
        let described = block_on(self.admin().describe_configs(&topic, &AdminOptions::new()));
        let settings = described.expect("the broker answers").remove(0).expect("the topic exists");
        settings.get(name).and_then(|entry| entry.value.clone()).expect("the setting exists")
    }

    /// Creates a topic.
    pub fn create_topic(&self, name: &str, partitions: i32, settings: &[(&str, &str)]) {
        let mut topic = NewTopic::new(name, partitions, TopicReplication::Fixed(1));
        topic.config = settings.to_vec();
        let created = block_on(self.admin().create_topics([&topic], &AdminOptions::new()));
        created.expect("the broker answers").remove(0).expect("the topic can be created");
        eventually("the topic is known", || !self.replicas(name).is_empty());
    }

    /// Gives a topic more partitions.
    pub fn widen_topic(&self, name: &str, partitions: usize) {
        let wider = NewPartitions::new(name, partitions);
        let widened = block_on(self.admin().create_partitions([&wider], &AdminOptions::new()));
        widened.expect("the broker answers").remove(0).expect("the topic can be widened");
        eventually("the partitions are known", || self.replicas(name).len() == partitions);
    }

    /// Deletes all records of a topic's first partition, as retention does.
    pub fn delete_records(&self, topic: &str) {
        let mut before = TopicPartitionList::new();
        before.add_partition_offset(topic, 0, Offset::End).expect("the offset is valid");
        let deleted = block_on(self.admin().delete_records(&before, &AdminOptions::new()));
        deleted.expect("the broker answers").elements()[0].error().expect("they can be deleted");
    }

    /// Deletes a topic.
    pub fn delete_topic(&self, name: &str) {
        let deleted = block_on(self.admin().delete_topics(&[name], &AdminOptions::new()));
        deleted.expect("the broker answers").remove(0).expect("the topic can be deleted");
        eventually("the topic is gone", || self.replicas(name).is_empty());
    }

    /// Sends records with Kafka's own Java client. Each line is a key, a tab and a value.
    #[track_caller]
    pub fn produce_with_java(&self, topic: &str, lines: &str) {
        let target = ["--bootstrap-server", &self.address, "--topic", topic];
        let tool = ["kafka-tool", "ConsoleProducer", "--reader-property", "parse.key=true"];
        testbed(&[&tool[..], &target].concat(), lines);
    }

    /// Sends a record in a transaction, which stays open until the returned function commits it.
    pub fn produce_uncommitted(
        &self,
        topic: &str,
        key: &str,
        value: &str,
    ) -> impl FnOnce() + use<> {
        let producer: BaseProducer = self
            .config()
            .set("transactional.id", unique("open"))
            .create()
            .expect("the settings are valid");
        producer.init_transactions(PATIENCE).expect("the broker answers");
        producer.begin_transaction().expect("no transaction is open");
        producer.send(BaseRecord::to(topic).key(key).payload(value)).expect("the queue has room");
        producer.flush(PATIENCE).expect("the broker takes the record");
        move || producer.commit_transaction(PATIENCE).expect("the transaction commits")
    }

    fn config(&self) -> ClientConfig {
        let mut config = ClientConfig::new();
        config.set("bootstrap.servers", &self.address).set("reconnect.backoff.max.ms", "500");
        config
    }

    fn admin(&self) -> AdminClient<DefaultClientContext> {
        self.config().create().expect("the settings are valid")
    }

    fn consumer(&self, isolation: &str, report_end: bool) -> BaseConsumer {
        let mut config = self.config();
        config.set("group.id", "tests").set("enable.auto.commit", "false");
        config.set("isolation.level", isolation).set("fetch.wait.max.ms", "50");
        config.set("enable.partition.eof", report_end.to_string());
        config.set("fetch.queue.backoff.ms", "10").set("auto.offset.reset", "error");
        config.create().expect("the settings are valid")
    }
}

/// A consumer that stays connected, as an application's does.
pub struct TopicReader {
    consumer: BaseConsumer,
    topic: String,
    assigned: bool,
}

impl TopicReader {
    /// The offset up to which the first partition is committed. It counts transactions' markers too.
    pub fn committed_end(&self) -> u64 {
        if replicas(&self.consumer, &self.topic).is_empty() {
            return 0;
        }
        self.consumer
            .fetch_watermarks(&self.topic, 0, PATIENCE)
            .map_or(0, |(_, end)| end.unsigned_abs())
    }

    /// The next committed record, as soon as it arrives.
    pub fn next_within(&mut self, limit: Duration) -> Option<Record> {
        if !self.assigned {
            self.assigned =
                within(limit, || (assign(&self.consumer, &self.topic) > 0).then_some(true))?;
        }
        std::iter::from_fn(|| self.consumer.poll(limit))
            .flatten()
            .next()
            .map(|message| record(&message))
    }

    /// The committed records that have arrived since the last call.
    pub fn arrivals(&mut self) -> Vec<Record> {
        self.assigned = self.assigned || assign(&self.consumer, &self.topic) > 0;
        // Errors here are lost connections, which the consumer mends by itself.
        let messages =
            std::iter::from_fn(|| self.consumer.poll(Duration::from_millis(5))).flatten();
        messages.map(|message| record(&message)).collect()
    }
}

fn replicas(consumer: &BaseConsumer, topic: &str) -> Vec<usize> {
    let metadata = consumer.fetch_metadata(Some(topic), PATIENCE).expect("the broker answers");
    let partitions = metadata.topics().iter().flat_map(|topic| topic.partitions());
    partitions.map(|partition| partition.replicas().len()).collect()
}

/// Returns the number of partitions.
fn assign(consumer: &BaseConsumer, topic: &str) -> i32 {
    let count = replicas(consumer, topic).len() as i32;
    let mut partitions = TopicPartitionList::new();
    for partition in 0..count {
        partitions
            .add_partition_offset(topic, partition, Offset::Beginning)
            .expect("the offset is valid");
    }
    consumer.assign(&partitions).expect("partitions can be assigned");
    count
}

fn record(message: &BorrowedMessage) -> Record {
    // Kafka's null is what compaction and partitioning go by. The text `null` is not it.
    let parse = |bytes: Option<&[u8]>| match bytes.map(serde_json::from_slice) {
        None => Value::Null,
        Some(Ok(Value::Object(fields))) => fields.into(),
        Some(other) => panic!("a key or value is neither absent nor a JSON object: {other:?}"),
    };
    Record {
        topic: message.topic().into(),
        key: parse(message.key()),
        value: parse(message.payload()),
    }
}
