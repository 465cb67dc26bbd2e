//! Reads a topic from offsets that the caller keeps. It joins no group and writes nothing.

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
};
use tailrace_core::{Error, Reason, Result, Tls};

use crate::{
    Address, Cluster, Exchange, Failure, Patience, Sasl,
    committed::{self, CONSUMER, EARLIEST, LATEST, READ_COMMITTED, READ_UNCOMMITTED},
    topic_name,
};

const PARTITION_BYTES: i32 = 1 << 20;
const BROKER_BYTES: i32 = 8 << 20;

/// A topic, and how to reach it.
#[derive(Clone, Debug)]
pub struct ConsumerSettings {
    /// Each as `host:port`.
    pub bootstrap_servers: Vec<String>,
    /// The topic's name.
    pub topic: String,
    /// Plain text if absent.
    pub tls: Option<Tls>,
    /// No login if absent.
    pub sasl: Option<Sasl>,
    /// Where the spec has these settings.
    pub field: &'static str,
}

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

    /// Shows `visit` each committed record. Returns the offset to go on from.
    pub fn read(self, mut visit: impl FnMut(Message<'_>) -> Result<()>) -> Result<i64> {
        let mut outcome = Ok(());
        let next = committed::read(self.data, self.from, |record| {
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

/// A reader of one topic. Its faults are a source's.
pub struct Consumer {
    settings: ConsumerSettings,
    cluster: Cluster,
    topic: TopicName,
    leaders: Vec<BrokerId>,
}

impl Consumer {
    /// It connects when it is first used.
    pub fn new(settings: &ConsumerSettings) -> Result<Self> {
        let ConsumerSettings { bootstrap_servers, topic, tls, sasl, field } = settings;
        Ok(Self {
            cluster: Cluster::new(bootstrap_servers, tls, sasl, field)?,
            topic: topic_name(topic),
            leaders: Vec::new(),
            settings: settings.clone(),
        })
    }

    /// Asks a broker about the topic.
    pub async fn layout(&mut self) -> Result<Layout> {
        let mut patience = Patience::new();
        loop {
            match self.look_up().await {
                Ok(layout) => return Ok(layout),
                Err(failure) if failure.code() == Some(Code::UnknownTopicOrPartition) => {
                    return Err(self.explain(failure));
                }
                Err(failure) => self.bear(&mut patience, failure).await?,
            }
        }
    }

    /// The offset of a place.
    pub async fn offset(&mut self, partition: usize, seek: Seek) -> Result<i64> {
        let mut patience = Patience::new();
        loop {
            match self.list_offset(partition, seek).await {
                Ok(offset) => return Ok(offset),
                Err(failure) => self.bear(&mut patience, failure).await?,
            }
        }
    }

    /// Reads these partitions from these offsets. A broker with no record waits up to `wait` for one.
    pub async fn fetch(&mut self, from: &[(usize, i64)], wait: Duration) -> Result<Vec<Fetched>> {
        let mut patience = Patience::new();
        loop {
            match self.ask_leaders(from, wait).await {
                Ok(fetched) => return Ok(fetched),
                Err(failure) => self.bear(&mut patience, failure).await?,
            }
        }
    }

    async fn look_up(&mut self) -> Exchange<Layout> {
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

    async fn list_offset(&mut self, partition: usize, seek: Seek) -> Exchange<i64> {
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

    /// All are asked before any is heard, so that they wait at the same time.
    async fn ask_leaders(
        &mut self,
        from: &[(usize, i64)],
        wait: Duration,
    ) -> Exchange<Vec<Fetched>> {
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

    async fn bear(&mut self, patience: &mut Patience, failure: Failure) -> Result<()> {
        self.cluster.change_contact();
        self.leaders.clear();
        patience.bear(failure).await.map_err(|failure| self.explain(failure))
    }

    fn explain(&self, failure: Failure) -> Error {
        let ConsumerSettings { bootstrap_servers, topic, field, .. } = &self.settings;
        let brokers = bootstrap_servers.join(",");
        let fault =
            |reason| Error::new(reason, format!("cannot read {topic} at {brokers}: {failure}"));
        match (&failure, failure.code()) {
            (Failure::Untrusted(_) | Failure::Denied(_), _) => fault(Reason::AccessDenied)
                .remedy(format!("Check tls and sasl in {field}, and their Secrets")),
            (_, Some(Code::TopicAuthorizationFailed)) => {
                fault(Reason::AccessDenied).remedy("Allow the user Describe and Read on the topic")
            }
            (_, Some(Code::UnknownTopicOrPartition)) => {
                Error::new(Reason::SourceNotFound, format!("{brokers} has no topic {topic}"))
                    .remedy(format!("Correct {field}.topic, or start what writes it"))
            }
            _ => fault(Reason::SourceUnreachable).remedy(format!(
                "Check that the brokers are running, and bootstrapServers, tls and sasl in {field}"
            )),
        }
    }
}
