//! Gets batches to their partitions' leaders, in order, through changes of leader.
//!
//! After any failure, every batch that is not acknowledged is sent again. A broker knows a
//! transactional producer's last five batches for each partition, and takes none of them twice.
//! It refuses one that skips ahead, but only once it has taken a first.

use std::{
    collections::{HashMap, HashSet, VecDeque},
    time::Duration,
};

use kafka_protocol::{
    ResponseError as Code,
    messages::{
        BrokerId, ProduceRequest, ProduceResponse, TopicName, TransactionalId,
        produce_request::{PartitionProduceData, TopicProduceData},
    },
};

use tailrace_core::Warned;
use tailrace_kafka_client::{
    Address, Cluster, Connection, Exchange, Failure, Patience, REQUEST_LIMIT,
};
use tokio::time::timeout;

use super::batch::{Partition, SealedBatch};

const BATCHES_A_BROKER_REMEMBERS: usize = 5;
const REQUEST_BYTES: usize = 1 << 20;
/// Over all brokers together.
const MOST_BYTES_IN_FLIGHT: usize = 16 << 20;
const LAST_ANSWER_LIMIT: Duration = Duration::from_secs(3);
const NOTABLE_THROTTLE: Duration = Duration::from_secs(1);
const ALL_REPLICAS: i16 = -1;

pub(super) struct Sender {
    transactional_id: Option<TransactionalId>,
    /// A partition's leader stays as it is here until everything in flight has been taken back.
    leaders: HashMap<Partition, Address>,
    /// One is taken out while it is used, and so is lost if that fails or is cancelled.
    connections: HashMap<Address, Connection>,
    waiting: VecDeque<SealedBatch>,
    /// Oldest first.
    in_flight: VecDeque<Flight>,
    /// The partitions that have taken a batch of this producer's.
    begun: HashSet<Partition>,
    /// A request that was given up on may yet arrive.
    has_abandoned: bool,
    warned: Warned,
}

/// One request, with no more than one batch for any partition.
struct Flight {
    broker: Address,
    batches: Vec<SealedBatch>,
    is_answered: bool,
}

/// A failure that trying again did not mend, and the batch that it befell.
pub(super) struct Undelivered {
    pub(super) failure: Failure,
    pub(super) batch: Option<SealedBatch>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Until {
    Sent,
    Acknowledged,
}

impl Sender {
    pub(super) fn new(transactional_id: Option<TransactionalId>) -> Self {
        let (leaders, connections, waiting, in_flight, begun, warned) = Default::default();
        Self {
            transactional_id,
            leaders,
            connections,
            waiting,
            in_flight,
            begun,
            has_abandoned: false,
            warned,
        }
    }

    /// Sends nothing more, and waits for what is in flight. Returns whether no request can still arrive.
    pub(super) async fn settle(&mut self) -> bool {
        self.collect_answers().await;
        !self.has_abandoned
    }

    pub(super) async fn deliver(
        &mut self,
        cluster: &mut Cluster,
        batches: Vec<SealedBatch>,
        until: Until,
    ) -> Result<(), Undelivered> {
        self.waiting.extend(batches);
        let mut patience = Patience::new();
        while !self.waiting.is_empty() || until == Until::Acknowledged && !self.in_flight.is_empty()
        {
            let step = match self.send_next(cluster).await {
                Ok(true) => Ok(()),
                Ok(false) => self.await_oldest().await.inspect(|()| patience = Patience::new()),
                Err(failure) => Err(failure),
            };
            if let Err(failure) = step {
                self.take_back().await;
                cluster.change_contact();
                patience
                    .bear(failure)
                    .await
                    .map_err(|failure| Undelivered { failure, batch: self.waiting.pop_front() })?;
            }
        }
        if self.in_flight.is_empty() {
            self.connections
                .drain()
                .for_each(|(address, connection)| cluster.give_back(address, connection));
        }
        Ok(())
    }

    /// Returns false if there is nothing to send, or no room.
    async fn send_next(&mut self, cluster: &mut Cluster) -> Exchange<bool> {
        self.find_leaders(cluster).await?;
        let held = self.awaiting_first_answers();
        let Some(next) = self.waiting.front().filter(|batch| !held.contains(&batch.partition))
        else {
            return Ok(false);
        };
        let broker = self.leaders[&next.partition].clone();
        // Without sequence numbers, a batch that is sent again would land behind a later one.
        let most = if self.transactional_id.is_some() { BATCHES_A_BROKER_REMEMBERS } else { 1 };
        let bytes: usize = self.batches_in_flight().map(|batch| batch.bytes.len()).sum();
        if bytes >= MOST_BYTES_IN_FLIGHT
            || self.in_flight.iter().filter(|flight| flight.broker == broker).count() >= most
        {
            return Ok(false);
        }

        let mut connection = match self.connections.remove(&broker) {
            Some(open) => open,
            None => cluster.take(&broker).await?,
        };
        let batches = self.take_for(&broker, held);
        let request = self.request(&batches);
        self.in_flight.push_back(Flight { broker: broker.clone(), batches, is_answered: false });
        connection.send(&request).await?;
        self.connections.insert(broker, connection);
        Ok(true)
    }

    fn batches_in_flight(&self) -> impl Iterator<Item = &SealedBatch> {
        self.in_flight.iter().flat_map(|flight| &flight.batches)
    }

    /// A new topic refuses batches for a moment. If it then took a later one, the first could
    /// never follow, and the transaction would have to be aborted (KAFKA-14359).
    fn awaiting_first_answers(&self) -> HashSet<Partition> {
        let partitions = self.batches_in_flight().map(|batch| &batch.partition);
        partitions.filter(|partition| !self.begun.contains(partition)).cloned().collect()
    }

    async fn find_leaders(&mut self, cluster: &mut Cluster) -> Exchange<()> {
        let mut asked = HashMap::<&TopicName, Vec<BrokerId>>::new();
        for SealedBatch { partition, .. } in &self.waiting {
            if !self.leaders.contains_key(partition) {
                if !asked.contains_key(&partition.topic) {
                    asked.insert(&partition.topic, cluster.leaders(&partition.topic).await?);
                }
                let leader = asked[&partition.topic]
                    .get(partition.index as usize)
                    .ok_or(Code::UnknownTopicOrPartition)?;
                self.leaders.insert(partition.clone(), cluster.address(*leader)?);
            }
        }
        Ok(())
    }

    /// The next batch of each partition that `broker` leads, unless it is `held`.
    fn take_for(&mut self, broker: &Address, mut held: HashSet<Partition>) -> Vec<SealedBatch> {
        let (mut taken, mut bytes) = (Vec::new(), 0);
        for batch in std::mem::take(&mut self.waiting) {
            if bytes < REQUEST_BYTES
                && self.leaders[&batch.partition] == *broker
                && held.insert(batch.partition.clone())
            {
                bytes += batch.bytes.len();
                taken.push(batch);
            } else {
                self.waiting.push_back(batch);
            }
        }
        taken.sort_by(|one, other| one.partition.topic.cmp(&other.partition.topic));
        taken
    }

    fn request(&self, batches: &[SealedBatch]) -> ProduceRequest {
        let data = |batch: &SealedBatch| {
            PartitionProduceData::default()
                .with_index(batch.partition.index)
                .with_records(Some(batch.bytes.clone()))
        };
        let topics = batches
            .chunk_by(|one, other| one.partition.topic == other.partition.topic)
            .map(|batches| {
                TopicProduceData::default()
                    .with_name(batches[0].partition.topic.clone())
                    .with_partition_data(batches.iter().map(data).collect())
            });
        ProduceRequest::default()
            .with_transactional_id(self.transactional_id.clone())
            .with_acks(ALL_REPLICAS)
            .with_timeout_ms((REQUEST_LIMIT * 2 / 3).as_millis() as i32)
            .with_topic_data(topics.collect())
    }

    async fn await_oldest(&mut self) -> Exchange<()> {
        self.await_answer(0).await?;
        self.in_flight.pop_front();
        Ok(())
    }

    /// Leaves in a flight the batches that were not taken, with the one at fault first. The
    /// earlier flights to its broker have had their answers.
    async fn await_answer(&mut self, index: usize) -> Exchange<()> {
        let flight = &mut self.in_flight[index];
        let mut connection =
            self.connections.remove(&flight.broker).ok_or_else(Failure::incomplete)?;
        let answer = connection.receive::<ProduceRequest>().await?;
        let pause = Duration::from_millis(answer.throttle_time_ms.try_into().unwrap_or(0));
        if pause > NOTABLE_THROTTLE {
            self.warned.warn(
                "A Kafka quota holds this pipeline back, and a transaction that it draws out to a minute \
                 is aborted. Raise the user's producer_byte_rate.",
            );
        }
        connection.note_throttle(pause);
        self.connections.insert(flight.broker.clone(), connection);
        flight.is_answered = true;

        let outcomes = outcomes(answer);
        let outcome = |batch: &SealedBatch| {
            outcomes.get(&batch.partition).cloned().unwrap_or_else(|| Err(Failure::incomplete()))
        };
        let taken = flight.batches.extract_if(.., |batch| outcome(batch).is_ok());
        self.begun.extend(taken.map(|batch| batch.partition));
        flight
            .batches
            .sort_by_key(|batch| outcome(batch).is_err_and(|failure| failure.is_transient()));
        flight.batches.first().map_or(Ok(()), outcome)
    }

    /// Hears out the brokers that are well, so that nothing sent to them can arrive after its own repeat.
    async fn collect_answers(&mut self) {
        for index in 0..self.in_flight.len() {
            if !self.in_flight[index].is_answered {
                _ = timeout(LAST_ANSWER_LIMIT, self.await_answer(index)).await;
                self.has_abandoned |= !self.in_flight[index].is_answered;
            }
        }
    }

    async fn take_back(&mut self) {
        self.collect_answers().await;
        for batch in self.in_flight.drain(..).flat_map(|flight| flight.batches).rev() {
            self.waiting.push_front(batch);
        }
        self.leaders.clear();
    }
}

fn outcomes(answer: ProduceResponse) -> HashMap<Partition, Exchange<()>> {
    let topics = answer.responses.iter();
    let partitions = topics.flat_map(|topic| {
        topic.partition_responses.iter().map(move |partition| (topic, partition))
    });
    partitions
        .map(|(topic, partition)| {
            let outcome = Failure::check(partition.error_code, partition.error_message.as_ref());
            (Partition { topic: topic.name.clone(), index: partition.index }, outcome)
        })
        .collect()
}
