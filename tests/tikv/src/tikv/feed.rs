//! The change feed's streams: what is queued on each, and in which order it leaves.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::Notify;

use super::subscription::{Phase, Subscription};
use crate::options::Release;
use crate::proto::cdcpb::event::{self, Entries, LogType, Row};
use crate::proto::cdcpb::{ChangeDataEvent, Congested, Error, Event, ResolvedTs};
use crate::proto::region::RegionNotFound;
use crate::world::World;

/// More than the 4 MiB that gRPC clients accept by default.
const MESSAGE_BYTES: usize = 6 << 20;
const MESSAGE_EVENTS: usize = 64;
const SCAN_BYTES: usize = 1 << 20;

/// A request id and a region id.
type Id = (u64, u64);

#[derive(Clone, Copy)]
pub struct Features {
    batches_resolved_ts: bool,
    pub checks_cluster: bool,
}

impl Features {
    /// Anything but a semantic version, such as one with a leading `v`, counts as 0.0.0.
    pub fn of(version: &str) -> Self {
        let numbers = version.split(['-', '+']).next().unwrap_or_default().split('.');
        let numbers: Option<Vec<u64>> = numbers.map(|number| number.parse().ok()).collect();
        let version: [u64; 3] = numbers.and_then(|all| all.try_into().ok()).unwrap_or_default();
        Self { batches_resolved_ts: version >= [4, 0, 8], checks_cluster: version >= [5, 3, 0] }
    }
}

#[derive(Default)]
pub struct Feeds {
    pub streams: BTreeMap<u64, Stream>,
    pub refusals: usize,
    last_id: u64,
}

#[derive(Default)]
pub struct Stream {
    pub store: usize,
    multiplexed: bool,
    pub features: Option<Features>,
    pub subscriptions: BTreeMap<Id, Subscription>,
    pub wake: Arc<Notify>,
    live: VecDeque<(ChangeDataEvent, usize)>,
    live_bytes: usize,
    /// How many live messages were ever queued.
    pub queued: u64,
}

pub fn congested(region_id: u64) -> Error {
    Error { congested: Some(Congested { region_id }), ..Default::default() }
}

pub fn not_found(region_id: u64) -> Error {
    Error { region_not_found: Some(RegionNotFound { region_id }), ..Default::default() }
}

fn message((request_id, region_id): Id, event: event::Event) -> ChangeDataEvent {
    let event = Event { region_id, request_id, event: Some(event) };
    ChangeDataEvent { events: vec![event], resolved_ts: None }
}

fn size(row: &Row) -> usize {
    row.key.len() + row.value.len() + row.old_value.len() + 32
}

impl Stream {
    fn send(&mut self, message: ChangeDataEvent, bytes: usize) {
        self.live.push_back((message, bytes));
        self.live_bytes += bytes;
        self.queued += 1;
        self.wake.notify_one();
    }

    pub fn send_error(&mut self, id: Id, error: Error) {
        self.send(message(id, event::Event::Error(error)), 0);
    }

    fn take_live(&mut self) -> Option<ChangeDataEvent> {
        let (mut batch, mut bytes) = self.live.pop_front()?;
        while batch.resolved_ts.is_none()
            && bytes < MESSAGE_BYTES
            && batch.events.len() < MESSAGE_EVENTS
            && let Some((next, more)) = self.live.pop_front_if(|next| next.0.resolved_ts.is_none())
        {
            batch.events.extend(next.events);
            bytes += more;
        }
        self.live_bytes -= bytes;
        Some(batch)
    }

    fn take_scanned(&mut self, most_rows: usize, resume: Instant) -> Option<ChangeDataEvent> {
        let (sent, now) = (self.queued - self.live.len() as u64, Instant::now());
        self.subscriptions.iter_mut().find_map(|(&id, subscription)| {
            let Phase::Scanning { rows, not_before, barrier } = &mut subscription.phase else {
                return None;
            };
            if *barrier > sent || *not_before > now {
                return None;
            }
            *not_before = resume;
            let (mut entries, mut bytes) = (Vec::new(), 0);
            while entries.len() < most_rows
                && bytes < SCAN_BYTES
                && let Some(row) = rows.pop_front()
            {
                bytes += size(&row);
                entries.push(row);
            }
            if rows.is_empty() {
                subscription.phase = Phase::Initialized;
            }
            Some(message(id, event::Event::Entries(Entries { entries })))
        })
    }

    pub fn is_scanning(&self) -> bool {
        self.subscriptions.values().any(|each| !matches!(each.phase, Phase::Initialized))
    }

    /// `ceilings` has the oldest lock of each region that is held back as a whole.
    fn advance(&mut self, now: u64, ceilings: &BTreeMap<u64, u64>) {
        let batched = self.features.is_some_and(|features| features.batches_resolved_ts);
        let mut groups = BTreeMap::<u64, Vec<(u64, u64)>>::new();
        for (&(request_id, region_id), subscription) in &mut self.subscriptions {
            if matches!(subscription.phase, Phase::Initialized) {
                let held = subscription.locks.keys().next().map_or(now, |&oldest| oldest.min(now));
                let held = ceilings.get(&region_id).map_or(held, |&oldest| oldest.min(held));
                subscription.resolved_ts = subscription.resolved_ts.max(held);
                let group = if batched && !self.multiplexed { 0 } else { request_id };
                groups.entry(group).or_default().push((subscription.resolved_ts, region_id));
            }
        }
        for (request_id, mut regions) in groups {
            regions.sort_unstable();
            if !batched {
                // A multiplexed stream of so old a version gets no resolved timestamps at all.
                for (ts, region_id) in
                    regions.into_iter().filter(|_| !self.multiplexed).collect::<Vec<_>>()
                {
                    self.send(message((request_id, region_id), event::Event::ResolvedTs(ts)), 256);
                }
                continue;
            }
            // A batch carries its slowest region's timestamp, so what a client hears can go back.
            let (mut rest, mut count) = (&regions[..], 8);
            while let Some(&(ts, _)) = rest.first() {
                let batch;
                (batch, rest) = rest.split_at(rest.len().min(count));
                count *= 4;
                let regions = batch.iter().map(|&(_, region_id)| region_id).collect();
                let resolved_ts = Some(ResolvedTs { regions, ts, request_id });
                self.send(ChangeDataEvent { events: Vec::new(), resolved_ts }, 256);
            }
        }
    }
}

impl Feeds {
    pub fn open(&mut self, store: usize, multiplexed: bool) -> (u64, Arc<Notify>) {
        self.last_id += 1;
        let stream = Stream { store, multiplexed, ..Default::default() };
        let wake = stream.wake.clone();
        self.streams.insert(self.last_id, stream);
        (self.last_id, wake)
    }

    /// Ends every subscription to a region, cutting short their scans. False if it had none.
    pub fn fail(&mut self, region_id: u64, error: &Error) -> bool {
        let mut struck = false;
        for stream in self.streams.values_mut() {
            let ended = stream.subscriptions.extract_if(.., |id, _| id.1 == region_id);
            for id in ended.map(|(id, _)| id).collect::<Vec<_>>() {
                stream.send_error(id, error.clone());
                struck = true;
            }
        }
        struck
    }

    pub fn track(&mut self, key: &[u8], start_ts: u64, change: i64) {
        for each in self.streams.values_mut().flat_map(|stream| stream.subscriptions.values_mut()) {
            if !matches!(each.phase, Phase::Queued { .. }) && each.span.contains(key) {
                let count = each.locks.entry(start_ts).or_default();
                *count += change;
                if *count == 0 {
                    each.locks.remove(&start_ts);
                }
            }
        }
    }
}

impl World {
    /// Sends the rows of one command, which has a row at most for each key.
    pub fn publish(&mut self, mut rows: Vec<Row>) {
        // TiKV gathers them in a hash map.
        self.random.shuffle(&mut rows);
        let mut overflowed = Vec::new();
        for stream in self.feeds.streams.values_mut() {
            let mut events = Vec::new();
            for (&id, subscription) in &stream.subscriptions {
                let wanted = rows.iter().filter(|row| subscription.wants(row));
                match subscription.phase {
                    Phase::Queued { .. } => continue,
                    Phase::Scanning { .. } => {
                        let ends = |row: &&Row| {
                            matches!(row.r#type(), LogType::Commit | LogType::Rollback)
                        };
                        self.counters.outcomes_during_scan +=
                            wanted.clone().filter(ends).count() as u64;
                    }
                    Phase::Initialized => {}
                }
                events.push((id, wanted.cloned().collect::<Vec<_>>()));
            }
            for (id, entries) in events.into_iter().filter(|(_, entries)| !entries.is_empty()) {
                let bytes = entries.iter().map(size).sum();
                if stream.live_bytes + bytes > self.options.send_quota {
                    overflowed.push(id.1);
                } else {
                    stream.send(message(id, event::Event::Entries(Entries { entries })), bytes);
                }
            }
        }
        for region in overflowed {
            self.counters.congested += u64::from(self.feeds.fail(region, &congested(region)));
        }
    }

    pub fn advance_resolved_ts(&mut self) {
        let now = self.clock.next();
        let mut ceilings = BTreeMap::new();
        if self.options.release == Release::V7 {
            for (key, lock) in self.mvcc.locks.iter().filter(|(_, lock)| !lock.pessimistic) {
                let region = self.regions.all[self.regions.index_of(key)].id;
                let oldest = ceilings.entry(region).or_insert(now);
                *oldest = lock.owner.start_ts.min(*oldest);
            }
        }
        for stream in self.feeds.streams.values_mut() {
            if stream.live_bytes < self.options.send_quota {
                stream.advance(now, &ceilings);
            }
        }
    }

    pub fn next_message(&mut self, stream_id: u64) -> Option<ChangeDataEvent> {
        let most_rows = if self.strikes(2) { self.random.usize(1..16) } else { 1024 };
        let resume = if self.strikes(4) { self.after_a_delay() } else { Instant::now() };
        let stream = self.feeds.streams.get_mut(&stream_id)?;
        if self.random.bool() {
            stream.take_live().or_else(|| stream.take_scanned(most_rows, resume))
        } else {
            stream.take_scanned(most_rows, resume).or_else(|| stream.take_live())
        }
    }
}
