//! One request's view of one region, from its registration to its first resolved timestamp.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use super::Span;
use super::feed::{Features, not_found};
use crate::memcomparable::decode_bound;
use crate::proto::cdcpb::change_data_request::Request;
use crate::proto::cdcpb::event::{LogType, Row};
use crate::proto::cdcpb::*;
use crate::proto::region::ServerIsBusy;
use crate::world::World;

pub struct Subscription {
    pub span: Span,
    checkpoint_ts: u64,
    filter_loop: bool,
    pub phase: Phase,
    /// How many locks each start timestamp holds in the span.
    pub locks: BTreeMap<u64, i64>,
    pub resolved_ts: u64,
}

pub enum Phase {
    /// Waits for its turn to scan, and sees no live events yet.
    Queued {
        until: Instant,
    },
    /// Live events flow, in no order with the rows of the snapshot.
    Scanning {
        rows: VecDeque<Row>,
        not_before: Instant,
        /// The live messages that must be sent first: those from before the snapshot.
        barrier: u64,
    },
    Initialized,
}

impl Subscription {
    pub fn wants(&self, row: &Row) -> bool {
        // The low byte names a TiCDC. The bits above mark DDL backfills and physical imports.
        let hidden = row.txn_source >> 8 != 0 || (self.filter_loop && row.txn_source != 0);
        !hidden && self.span.contains(&row.key)
    }
}

impl World {
    pub fn handle_request(&mut self, stream_id: u64, request: &ChangeDataRequest) {
        let Some(stream) = self.feeds.streams.get_mut(&stream_id) else { return };
        let version = request.header.as_ref().map_or("", |header| &header.ticdc_version);
        let features = *stream.features.get_or_insert_with(|| Features::of(version));
        let (store, id) = (stream.store, (request.request_id, request.region_id));
        if let Some(Request::Deregister(_)) = request.request {
            let ids = stream.subscriptions.keys().copied();
            let ended: Vec<_> = ids.filter(|s| s.0 == id.0 && [0, s.1].contains(&id.1)).collect();
            for id in ended {
                stream.subscriptions.remove(&id);
                stream.send_error(id, not_found(id.1));
            }
            return;
        }
        let duplicate = stream.subscriptions.contains_key(&id);
        self.counters.registrations += 1;
        let outcome = self.register(store, features, duplicate, request);
        let Some(stream) = self.feeds.streams.get_mut(&stream_id) else { return };
        match outcome {
            Ok(subscription) => drop(stream.subscriptions.insert(id, subscription)),
            Err(error) => stream.send_error(id, *error),
        }
        self.start_scans();
    }

    fn register(
        &mut self,
        store: usize,
        features: Features,
        duplicate: bool,
        request: &ChangeDataRequest,
    ) -> Result<Subscription, Box<Error>> {
        let mut error = Box::<Error>::default();
        let (current, region_id) = (self.cluster_id, request.region_id);
        let given = request.header.as_ref().map_or(0, |header| header.cluster_id);
        if features.checks_cluster && given != current {
            error.cluster_id_mismatch = Some(ClusterIdMismatch { current, request: given });
        } else if self.feeds.refusals > 0 || self.strikes(16) {
            self.feeds.refusals = self.feeds.refusals.saturating_sub(1);
            self.counters.busy += 1;
            let reason = "too many pending incremental scans".into();
            error.server_is_busy = Some(ServerIsBusy { reason, backoff_ms: 0 });
        } else if duplicate {
            error.duplicate_request = Some(DuplicateRequest { region_id });
        } else {
            match self.route(store, region_id, request.region_epoch) {
                Ok(region) => return Ok(self.subscribe(&region.span, request)),
                Err(refusal) => {
                    error.not_leader = refusal.not_leader;
                    error.epoch_not_match = refusal.epoch_not_match;
                    error.region_not_found = refusal.region_not_found;
                }
            }
        }
        Err(error)
    }

    fn subscribe(&mut self, region: &Span, request: &ChangeDataRequest) -> Subscription {
        // One badly encoded bound silently widens the subscription to the whole region.
        let bounds = decode_bound(&request.start_key).zip(decode_bound(&request.end_key));
        let asked = bounds.map(|(start, end)| Span { start, end }).unwrap_or_default();
        Subscription {
            span: asked.intersect(region),
            checkpoint_ts: request.checkpoint_ts,
            filter_loop: request.filter_loop,
            phase: Phase::Queued { until: self.after_a_delay() },
            locks: BTreeMap::new(),
            resolved_ts: 0,
        }
    }

    pub fn after_a_delay(&mut self) -> Instant {
        let micros = if self.strikes(2) { self.random.u64(..3000) } else { 0 };
        Instant::now() + Duration::from_micros(micros)
    }

    pub fn start_scans(&mut self) {
        let not_before = self.after_a_delay();
        for stream in self.feeds.streams.values_mut() {
            for subscription in stream.subscriptions.values_mut() {
                if !matches!(subscription.phase, Phase::Queued { until } if until <= Instant::now())
                {
                    continue;
                }
                let mut rows =
                    self.mvcc.changes_since(&subscription.span, subscription.checkpoint_ts);
                for lock in rows.iter().filter(|row| row.r#type() == LogType::Prewrite) {
                    *subscription.locks.entry(lock.start_ts).or_default() += 1;
                }
                rows.retain(|row| subscription.wants(row));
                rows.push_back(Row { r#type: LogType::Initialized.into(), ..Default::default() });
                subscription.phase = Phase::Scanning { rows, not_before, barrier: stream.queued };
                stream.wake.notify_one();
            }
        }
    }
}
