//! A transactional id, and its one open transaction.

use std::collections::{BTreeMap, HashSet};

use kafka_protocol::{
    ResponseError as Code,
    messages::{
        AddPartitionsToTxnRequest, EndTxnRequest, FindCoordinatorRequest, InitProducerIdRequest,
        TransactionalId, add_partitions_to_txn_request::AddPartitionsToTxnTopic,
    },
};
use tailrace_core::{Result, Seat};
use tailrace_kafka_client::{Address, Call, Cluster, Exchange, Failure, Patience, text};

use super::batch::Partition;
use crate::brokers::Explain;

/// A broker aborts a transaction that stays open for longer.
pub(crate) const TRANSACTION_TIMEOUT_MS: i32 = 60_000;
const TRANSACTION_KEY: i8 = 1;

#[derive(Clone, Copy)]
pub(super) struct Identity {
    pub(super) id: i64,
    pub(super) epoch: i16,
}

pub(crate) struct Transactions {
    coordinator: Coordinator,
    pub(super) identity: Identity,
    /// Empty between transactions.
    partitions: HashSet<Partition>,
}

struct Coordinator {
    id: TransactionalId,
    address: Option<Address>,
}

#[derive(Clone, Copy, PartialEq)]
enum Unanswered {
    Repeat,
    Fail,
}

impl Transactions {
    /// Fences the seat's previous producer, and waits until the broker has committed or aborted
    /// what that one left open.
    pub(crate) async fn take_seat(
        cluster: &mut Cluster,
        checkpoint_topic: &str,
        seat: Seat,
    ) -> Result<Self> {
        let mut coordinator =
            Coordinator { id: text(&format!("{checkpoint_topic}.{seat}")).into(), address: None };
        let request = InitProducerIdRequest::default()
            .with_transactional_id(Some(coordinator.id.clone()))
            .with_transaction_timeout_ms(TRANSACTION_TIMEOUT_MS);
        let answer = coordinator
            .call(cluster, &request, Unanswered::Repeat, |answer| answer.error_code)
            .await;
        let answer = answer.map_err(|failure| cluster.explain("start transactions", failure))?;
        let identity = Identity { id: answer.producer_id.0, epoch: answer.producer_epoch };
        Ok(Self { coordinator, identity, partitions: HashSet::new() })
    }

    pub(super) fn id(&self) -> &TransactionalId {
        &self.coordinator.id
    }

    /// A partition must be part of the transaction before anything is written to it.
    pub(super) async fn include(
        &mut self,
        cluster: &mut Cluster,
        partitions: Vec<&Partition>,
    ) -> Result<()> {
        let mut new = BTreeMap::<_, Vec<_>>::new();
        for partition in partitions {
            if self.partitions.insert(partition.clone()) {
                new.entry(partition.topic.clone()).or_default().push(partition.index);
            }
        }
        if new.is_empty() {
            return Ok(());
        }
        let topics = new.into_iter().map(|(name, indexes)| {
            AddPartitionsToTxnTopic::default().with_name(name).with_partitions(indexes)
        });
        let request = AddPartitionsToTxnRequest::default()
            .with_v3_and_below_transactional_id(self.id().clone())
            .with_v3_and_below_producer_id(self.identity.id.into())
            .with_v3_and_below_producer_epoch(self.identity.epoch)
            .with_v3_and_below_topics(topics.collect());
        let added = self.coordinator.call(cluster, &request, Unanswered::Repeat, |answer| {
            let partitions = answer
                .results_by_topic_v3_and_below
                .iter()
                .flat_map(|topic| &topic.results_by_partition);
            let refusals = partitions
                .map(|partition| partition.partition_error_code)
                .filter(|code| *code != 0);
            refusals.min_by_key(|code| *code == Code::OperationNotAttempted.code()).unwrap_or(0)
        });
        added.await.map(drop).map_err(|failure| cluster.explain("begin a transaction", failure))
    }

    /// If a request to commit were repeated, the first copy could still arrive, and commit half of
    /// the next transaction (KAFKA-17754). So it fails instead, and a new epoch shuts that copy out.
    pub(super) async fn end(&mut self, cluster: &mut Cluster, commit: bool) -> Result<()> {
        if std::mem::take(&mut self.partitions).is_empty() {
            return Ok(());
        }
        let request = EndTxnRequest::default()
            .with_transactional_id(self.id().clone())
            .with_producer_id(self.identity.id.into())
            .with_producer_epoch(self.identity.epoch)
            .with_committed(commit);
        let ended = self
            .coordinator
            .call(cluster, &request, Unanswered::Fail, |answer| answer.error_code)
            .await;
        ended
            .map(drop)
            .map_err(|failure| cluster.explain(if commit { "commit" } else { "abort" }, failure))
    }
}

impl Coordinator {
    async fn call<R: Call>(
        &mut self,
        cluster: &mut Cluster,
        request: &R,
        unanswered: Unanswered,
        code: fn(&R::Response) -> i16,
    ) -> Exchange<R::Response> {
        let mut patience = Patience::new();
        loop {
            let failure = match self.find(cluster).await {
                Ok(address) => match cluster.call(&address, request).await {
                    Ok(answer) => match Failure::check(code(&answer), None) {
                        Ok(()) => return Ok(answer),
                        Err(refusal) => refusal,
                    },
                    Err(failure) if unanswered == Unanswered::Fail => return Err(failure),
                    Err(failure) => failure,
                },
                Err(failure) => failure,
            };
            if failure.code() != Some(Code::ConcurrentTransactions) {
                self.address = None;
                cluster.change_contact();
            }
            patience.bear(failure).await?;
        }
    }

    async fn find(&mut self, cluster: &mut Cluster) -> Exchange<Address> {
        if let Some(address) = &self.address {
            return Ok(address.clone());
        }
        let request = FindCoordinatorRequest::default()
            .with_key(self.id.0.clone())
            .with_key_type(TRANSACTION_KEY);
        let found = cluster.call_any(&request).await?;
        Failure::check(found.error_code, found.error_message.as_ref())?;
        Ok(self.address.insert(Address::new(&found.host, found.port)).clone())
    }
}
