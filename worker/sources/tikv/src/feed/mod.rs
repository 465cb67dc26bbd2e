//! Keeps the watched keys subscribed, whatever becomes of their regions, and queues their writes.
//!
//! Each watched key lies in exactly one [`Stretch`], subscribed or waiting. One whose subscription
//! ends is subscribed again from its resolved TSO, so a write may be queued twice and is never missed.

mod connections;
mod matcher;
mod standstill;
mod subscription;
mod waiting;

use std::{cmp::Reverse, collections::HashMap, pin::pin, sync::Arc, time::Duration};

use tailrace_core::{Error, Reason, Result};
use tailrace_source_tidb::Tso;
use tailrace_spill::{Disk, Queue};
use tokio::time::{Instant, timeout, timeout_at};

pub(crate) use self::subscription::Subject;
use self::{
    connections::{Connections, Heard, SubscriptionId},
    standstill::Standstill,
    subscription::{Stretch, Subscription},
    waiting::Waiting,
};
use crate::{
    cluster::{Cluster, not_serving},
    proto::cdcpb::{self, ChangeDataEvent, event::Event},
};

/// A store scans a few regions at a time, and holds memory for each that waits its turn.
const MOST_SCANS: usize = 256;

pub(crate) struct Feed {
    cluster: Arc<Cluster>,
    disk: Disk,
    connections: Connections,
    subscriptions: HashMap<SubscriptionId, Subscription>,
    waiting: Waiting,
    requests: u64,
    /// What the subscriptions' matchers hold in memory.
    matching_bytes: usize,
    /// How long it has waited since it last listened.
    waited: Duration,
    watermark: Tso,
    standstill: Standstill,
}

impl Feed {
    /// It watches the definitions, for what is committed `after`.
    pub(crate) fn new(cluster: Arc<Cluster>, disk: Disk, after: Tso) -> Self {
        let mut waiting = Waiting::new(cluster.limits);
        waiting.add(Stretch::whole(Subject::Definitions, after));
        Self {
            cluster,
            disk,
            connections: Connections::default(),
            subscriptions: HashMap::new(),
            waiting,
            requests: 0,
            matching_bytes: 0,
            waited: Duration::ZERO,
            watermark: after,
            standstill: Standstill::new(after),
        }
    }

    /// Every watched write that was committed up to this has been queued.
    pub(crate) fn watermark(&self) -> Tso {
        self.watermark
    }

    /// The watermark falls back to `after`.
    pub(crate) fn watch(&mut self, subject: Subject, after: Tso) {
        self.waiting.add(Stretch::whole(subject, after));
        self.watermark = self.watermark.min(after);
    }

    pub(crate) fn unwatch(&mut self, subject: Subject) {
        self.waiting.remove(subject);
        for (id, ended) in self.subscriptions.extract_if(|_, it| it.stretch.subject == subject) {
            self.connections.deregister(&self.cluster, ended.store, id);
        }
    }

    /// Waits for something else. A store keeps the events that are not read, in memory which all its
    /// subscribers share, so a long wait ends the subscriptions until the next [`listen`](Self::listen).
    pub(crate) async fn during<T>(&mut self, work: impl Future<Output = T>) -> T {
        let (mut work, began) = (pin!(work), Instant::now());
        let left = self.cluster.limits.standstill.saturating_sub(self.waited);
        let outcome = match timeout(left, &mut work).await {
            Ok(outcome) => outcome,
            Err(_) => {
                self.connections = Connections::default();
                self.subscriptions.drain().for_each(|(_, ended)| self.waiting.add(ended.stretch));
                work.await
            }
        };
        self.waited += began.elapsed();
        outcome
    }

    /// Queues what the stores send for one step, and then brings the watermark up to date.
    pub(crate) async fn listen(&mut self, writes: &mut Queue) -> Result<()> {
        self.waited = Duration::ZERO;
        self.subscribe().await?;
        self.limit_memory()?;
        let end = Instant::now() + self.cluster.limits.step;
        while let Ok(heard) = timeout_at(end, self.connections.hear(&self.cluster)).await {
            match heard {
                Heard::Events(events) => self.take_in(events, writes)?,
                Heard::Lost(store, fault) => {
                    for (_, lost) in self.subscriptions.extract_if(|_, it| it.store == store) {
                        self.waiting.add_failed(lost.stretch, &fault)?;
                    }
                }
            }
            if self.matching_bytes > self.cluster.limits.matching_bytes {
                self.limit_memory()?;
            }
            if Instant::now() >= end {
                break;
            }
        }

        let subscribed = || self.subscriptions.values().map(|it| &it.stretch);
        let resolved = subscribed().map(|stretch| stretch.resolved).chain(self.waiting.resolved());
        self.watermark = resolved.min().expect("the definitions are always watched");
        self.standstill.observe(&self.cluster, self.watermark, subscribed());
        Ok(())
    }

    async fn subscribe(&mut self) -> Result<()> {
        let scanning = self.subscriptions.values().filter(|it| !it.matcher.is_scanned()).count();
        let mut room = MOST_SCANS.saturating_sub(scanning);
        // While PD does not answer, the subscriptions that are left must still be read.
        let end = Instant::now() + self.cluster.limits.answer;
        for mut stretch in self.waiting.take_due() {
            if room == 0 || Instant::now() >= end {
                self.waiting.add(stretch);
                continue;
            }
            let before = self.subscriptions.len();
            match self.subscribe_to_start_of(&mut stretch, room).await {
                Ok(()) if stretch.bounds.is_empty() => {}
                Ok(()) => self.waiting.add(stretch),
                Err(fault) => self.waiting.add_failed(stretch, &fault)?,
            }
            room = room.saturating_sub(self.subscriptions.len() - before);
        }
        Ok(())
    }

    /// Leaves in `rest` what it has not subscribed to.
    async fn subscribe_to_start_of(&mut self, rest: &mut Stretch, most: usize) -> Result<()> {
        self.requests += 1;
        for region in self.cluster.regions(&rest.bounds, most).await? {
            let end = region.end_before(&rest.bounds.end).unwrap_or(&rest.bounds.end).clone();
            let stretch =
                Stretch { bounds: rest.bounds.start.clone()..end.clone(), ..rest.clone() };
            let id = SubscriptionId { request: self.requests, region: region.id };
            if self.subscriptions.contains_key(&id) {
                break;
            }
            self.connections.register(&self.cluster, id, &region, &stretch).await?;
            let subscription = Subscription::new(stretch, region.leader.store_id, &self.disk);
            self.subscriptions.insert(id, subscription);
            rest.bounds.start = end;
        }
        Ok(())
    }

    fn take_in(&mut self, message: ChangeDataEvent, writes: &mut Queue) -> Result<()> {
        for cdcpb::Event { region_id, request_id, event } in message.events {
            let id = SubscriptionId { request: request_id, region: region_id };
            match event {
                Some(Event::Entries(rows)) => self.update(id, |subscription| {
                    rows.entries.iter().try_for_each(|row| subscription.hear(row, writes))
                })?,
                Some(Event::ResolvedTs(ts)) => {
                    self.update(id, |it| it.resolve(Tso::new(ts), writes))?
                }
                Some(Event::Error(error)) => self.end(id, &error)?,
                // News of long transactions and of splits, which says nothing that the above do not.
                None => {}
            }
        }
        let cdcpb::ResolvedTs { regions, ts, request_id } = message.resolved_ts.unwrap_or_default();
        regions.into_iter().try_for_each(|region| {
            let id = SubscriptionId { request: request_id, region };
            self.update(id, |subscription| subscription.resolve(Tso::new(ts), writes))
        })
    }

    fn update(
        &mut self,
        id: SubscriptionId,
        update: impl FnOnce(&mut Subscription) -> Result<()>,
    ) -> Result<()> {
        let Some(subscription) = self.subscriptions.get_mut(&id) else { return Ok(()) };
        self.matching_bytes -= subscription.matcher.memory();
        update(subscription).map_err(|fault| fault.at(format!("region {}", id.region)))?;
        self.matching_bytes += subscription.matcher.memory();
        Ok(())
    }

    fn end(&mut self, id: SubscriptionId, error: &cdcpb::Error) -> Result<()> {
        let Some(Subscription { mut stretch, store, made, .. }) = self.subscriptions.remove(&id)
        else {
            return Ok(());
        };
        // One that has waited long for its scan was accepted, so the failures before it are over.
        stretch.failures.take_if(|_| made.elapsed() > self.cluster.limits.standstill);
        let misfit = |cause: String, remedy| {
            Error::new(Reason::SourceMisconfigured, format!("TiKV store {store} {cause}"))
                .remedy(remedy)
        };
        let fault = match error {
            cdcpb::Error { server_is_busy: Some(_), .. }
            | cdcpb::Error { congested: Some(_), .. } => {
                self.waiting.add_refused(stretch);
                return Ok(());
            }
            cdcpb::Error { compatibility: Some(wanted), .. } => misfit(
                format!("wants a client of version {:?}", wanted.required_version),
                "Upgrade Tailrace, or use source.tidb.ticdc",
            ),
            cdcpb::Error { cluster_id_mismatch: Some(other), .. } => misfit(
                format!("belongs to cluster {}, and PD to {}", other.current, self.cluster.id),
                "Check where the address that it advertises leads",
            ),
            _ => not_serving(format!("TiKV store {store} does not lead region {}", id.region)),
        };
        self.waiting.add_failed(stretch, &fault)
    }

    /// Counts the matchers' memory anew, since ended ones are not subtracted, and spills the largest.
    fn limit_memory(&mut self) -> Result<()> {
        let limit = self.cluster.limits.matching_bytes;
        self.matching_bytes = self.subscriptions.values().map(|it| it.matcher.memory()).sum();
        if self.matching_bytes > limit {
            let mut matchers =
                Vec::from_iter(self.subscriptions.values_mut().map(|it| &mut it.matcher));
            matchers.sort_unstable_by_key(|matcher| Reverse(matcher.memory()));
            for matcher in matchers {
                if self.matching_bytes > limit / 2 {
                    self.matching_bytes -= matcher.memory();
                    matcher.spill()?;
                }
            }
        }
        Ok(())
    }
}
