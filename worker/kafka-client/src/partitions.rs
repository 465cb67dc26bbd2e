//! The requests that read a topic. Each is one attempt, which the caller may repeat.

use std::{
    collections::HashMap,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use kafka_protocol::{
    ResponseError as Code,
    messages::{
        BrokerId, FetchRequest, ListOffsetsRequest, TopicName,
        fetch_request::{FetchPartition, FetchTopic},
        fetch_response::PartitionData,
        list_offsets_request::{ListOffsetsPartition, ListOffsetsTopic},
    },
    records::Record,
};
use tailrace_core::{Error, Reason, Result};

use crate::{Address, Cluster, Exchange, Failure, committed, topic_name};

/// The replica id of a reader that is no broker.
const CONSUMER: BrokerId = BrokerId(-1);
const READ_UNCOMMITTED: i8 = 0;
/// The isolation level that stops before an open transaction.
const READ_COMMITTED: i8 = 1;
/// In place of a time, these ask for a partition's end and for its start.
const LATEST: i64 = -1;
const EARLIEST: i64 = -2;
const PARTITION_BYTES: i32 = 1 << 20;
const BROKER_BYTES: i32 = 8 << 20;

/// What a topic is now.
pub struct Layout {
    /// It differs once the topic has been deleted and created again. Brokers before 2.8 give none.
    pub id: Option<String>,
    /// The number of partitions.
    pub partitions: usize,
}

/// A place in a partition.
#[derive(Clone, Copy)]
pub enum Seek {
    /// Its oldest record.
    Start,
    /// After its latest, or before a transaction that is open.
    End,
    /// After its latest, whether or not that is committed yet.
    Written,
    /// Its first record from this time on. The offset is negative if there is none.
    Time(SystemTime),
}

/// One record. An absent key or value is empty.
#[allow(missing_docs, reason = "they are Kafka's names")]
pub struct Message<'a> {
    pub offset: i64,
    pub timestamp: Option<SystemTime>,
    pub key: &'a [u8],
    pub value: &'a [u8],
}

/// Some records of one partition, still packed.
pub struct Fetched {
    /// The partition.
    pub partition: usize,
    from: i64,
    data: PartitionData,
}

impl Fetched {
    /// Whether the partition has no such offset.
    pub fn is_out_of_range(&self) -> bool {
        self.data.error_code == Code::OffsetOutOfRange.code()
    }

    /// Where the partition ended.
    pub fn end(&self) -> i64 {
        self.data.last_stable_offset
    }

    /// Shows `keep` each committed record, as Kafka has it. Returns the offset to go on from.
    pub fn records(self, keep: impl FnMut(Record)) -> Exchange<i64> {
        committed::read(self.data, self.from, keep)
    }

    /// The same, for a source, which may fail on one.
    pub fn read(self, mut visit: impl FnMut(Message<'_>) -> Result<()>) -> Result<i64> {
        let mut outcome = Ok(());
        let next = self.records(|record| {
            if outcome.is_ok() {
                let millis = u64::try_from(record.timestamp).ok();
                outcome = visit(Message {
                    offset: record.offset,
                    timestamp: millis.map(|millis| UNIX_EPOCH + Duration::from_millis(millis)),
                    key: record.key.as_deref().unwrap_or_default(),
                    value: record.value.as_deref().unwrap_or_default(),
                });
            }
        });
        outcome.and(next.map_err(|failure| Error::new(Reason::SourceUnreachable, failure)))
    }
}

/// The partitions of one topic.
pub struct Partitions {
    /// The brokers.
    pub cluster: Cluster,
    /// The topic's name.
    pub topic: TopicName,
    leaders: Vec<BrokerId>,
}

impl Partitions {
    /// It connects when it is first used.
    pub fn new(cluster: Cluster, topic: &str) -> Self {
        Self { cluster, topic: topic_name(topic), leaders: Vec::new() }
    }

    /// After a failure, has the next request ask another broker who the leaders are.
    pub fn doubt(&mut self) {
        self.cluster.change_contact();
        self.leaders.clear();
    }

    /// Asks a broker about the topic, and who leads each partition now.
    pub async fn look_up(&mut self) -> Exchange<Layout> {
        let topic = self.cluster.describe(&self.topic).await?;
        self.leaders = topic.partitions.iter().map(|partition| partition.leader_id).collect();
        let id = (!topic.topic_id.is_nil()).then(|| topic.topic_id.to_string());
        Ok(Layout { id, partitions: self.leaders.len() })
    }

    async fn leader(&mut self, partition: usize) -> Exchange<Address> {
        if self.leaders.is_empty() {
            self.look_up().await?;
        }
        self.cluster.address(*self.leaders.get(partition).ok_or_else(Failure::incomplete)?)
    }

    /// The offset of a place.
    pub async fn offset(&mut self, partition: usize, seek: Seek) -> Exchange<i64> {
        let timestamp = match seek {
            Seek::Start => EARLIEST,
            Seek::End | Seek::Written => LATEST,
            Seek::Time(time) => {
                time.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis() as i64
            }
        };
        let asked = ListOffsetsPartition::default()
            .with_partition_index(partition as i32)
            .with_timestamp(timestamp);
        let topic =
            ListOffsetsTopic::default().with_name(self.topic.clone()).with_partitions(vec![asked]);
        let request = ListOffsetsRequest::default()
            .with_replica_id(CONSUMER)
            .with_isolation_level(match seek {
                Seek::Written => READ_UNCOMMITTED,
                _ => READ_COMMITTED,
            })
            .with_topics(vec![topic]);
        let leader = self.leader(partition).await?;
        let answer = self.cluster.call(&leader, &request).await?;
        let found = answer.topics.iter().flat_map(|topic| &topic.partitions).next();
        let found = found.ok_or_else(Failure::incomplete)?;
        Failure::check(found.error_code, None).map(|()| found.offset)
    }

    /// Reads these partitions from these offsets. A broker with no record waits up to `wait` for
    /// one. All are asked before any is heard, so that they wait at the same time.
    pub async fn fetch(&mut self, from: &[(usize, i64)], wait: Duration) -> Exchange<Vec<Fetched>> {
        let mut by_leader = HashMap::<_, Vec<_>>::new();
        for &(partition, offset) in from {
            let asked = FetchPartition::default()
                .with_partition(partition as i32)
                .with_fetch_offset(offset)
                .with_partition_max_bytes(PARTITION_BYTES);
            by_leader.entry(self.leader(partition).await?).or_default().push(asked);
        }
        let mut asked = Vec::new();
        for (leader, partitions) in by_leader {
            let topic =
                FetchTopic::default().with_topic(self.topic.clone()).with_partitions(partitions);
            let request = FetchRequest::default()
                .with_isolation_level(READ_COMMITTED)
                .with_min_bytes(1)
                .with_max_bytes(BROKER_BYTES)
                .with_max_wait_ms(wait.as_millis() as i32)
                .with_topics(vec![topic]);
            let mut connection = self.cluster.take(&leader).await?;
            connection.send(&request).await?;
            asked.push((leader, connection));
        }
        let mut fetched = Vec::new();
        for (leader, mut connection) in asked {
            let answer = connection.receive::<FetchRequest>().await?;
            self.cluster.give_back(leader, connection);
            Failure::check(answer.error_code, None)?;
            for data in answer.responses.into_iter().flat_map(|topic| topic.partitions) {
                let asked = from.iter().find(|(index, _)| *index as i32 == data.partition_index);
                let &(partition, from) = asked.ok_or_else(Failure::incomplete)?;
                let part = Fetched { partition, from, data };
                if !part.is_out_of_range() {
                    Failure::check(part.data.error_code, None)?;
                }
                fetched.push(part);
            }
        }
        Ok(fetched)
    }
}
