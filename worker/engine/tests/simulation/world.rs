//! What outlives a worker: the database, the broker and the store.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use tailrace_core::{Checkpoint, Seat, SourceId};
use tokio::time::Instant;

pub const UNITS: usize = 3;
pub const FAULTS: [&str; 10] = [
    "failure",
    "fenced",
    "frozen",
    "killed",
    "lost reply",
    "replaced",
    "rescaled",
    "stopped",
    "store wiped",
    "update in parts",
];

#[derive(Clone, Copy, PartialEq)]
pub enum SinkKind {
    Transactional,
    Plain,
    /// A broken transactional sink, to show that the checks can fail.
    NeverFences,
}

/// The change at an offset of a unit's log.
pub type Change = (usize, u64);

pub struct Transaction {
    pub committed: Instant,
    /// The offset after its last change.
    pub end: u64,
}

/// A seat's producer at the broker.
#[derive(Default)]
pub struct Producer {
    pub epoch: u64,
    pub uncommitted: Vec<Change>,
}

pub struct World {
    pub random: fastrand::Rng,
    pub sink: SinkKind,
    /// While set, no call fails.
    pub calm: bool,
    pub logs: [Vec<Transaction>; UNITS],
    pub producers: BTreeMap<Seat, Producer>,
    pub ledger: Checkpoint,
    pub store: Checkpoint,
    pub outcome: Outcome,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    pub delivered: [Vec<u64>; UNITS],
    /// The length of each log when changes were first said to flow from it.
    pub promised_from: [Option<u64>; UNITS],
    pub ends: [u64; UNITS],
    pub faults: BTreeSet<&'static str>,
    pub broken_rule: Option<String>,
}

pub fn empty_checkpoint() -> Checkpoint {
    Checkpoint::empty(SourceId("model".into()))
}

impl World {
    pub fn new(seed: u64, sink: SinkKind) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let logs = [(); UNITS].map(|()| {
            let (mut committed, mut end) = (Instant::now(), 0);
            let mut transaction = || {
                committed += Duration::from_millis(random.u64(..1500));
                end += random.u64(1..4);
                Transaction { committed, end }
            };
            (0..12).map(|_| transaction()).collect::<Vec<_>>()
        });
        let outcome = Outcome {
            ends: logs.each_ref().map(|log| log.last().unwrap().end),
            ..Outcome::default()
        };
        let (ledger, store) = (empty_checkpoint(), empty_checkpoint());
        Self { random, sink, calm: false, logs, producers: BTreeMap::new(), ledger, store, outcome }
    }

    /// The length of a unit's log now.
    pub fn head(&self, unit: usize) -> u64 {
        self.logs[unit]
            .iter()
            .rfind(|transaction| transaction.committed <= Instant::now())
            .map_or(0, |last| last.end)
    }

    pub fn ends_transaction(&self, unit: usize, offset: u64) -> bool {
        self.logs[unit].iter().any(|transaction| transaction.end == offset)
    }

    pub fn strikes(&mut self, fault: &'static str, one_in: u32) -> bool {
        let strikes = !self.calm && self.random.u32(..one_in) == 0;
        self.outcome.faults.extend(strikes.then_some(fault));
        strikes
    }

    /// Shuts out the seat's producer and aborts its transaction. Returns the next epoch.
    pub fn fence(&mut self, seat: Seat) -> u64 {
        let producer = self.producers.entry(seat).or_default();
        *producer = Producer { epoch: producer.epoch + 1, uncommitted: Vec::new() };
        producer.epoch
    }

    pub fn deliver(&mut self, changes: impl IntoIterator<Item = Change>) {
        for (unit, offset) in changes {
            self.outcome.delivered[unit].push(offset);
        }
    }
}

impl Outcome {
    pub fn without_repeats(mut self) -> Self {
        for offsets in &mut self.delivered {
            let mut seen = BTreeSet::new();
            offsets.retain(|offset| seen.insert(*offset));
        }
        self
    }

    /// Each log must be delivered without a gap or a repeat, from no later than promised to its end.
    pub fn violation(&self) -> Option<String> {
        let unit_violation = |unit: usize| {
            let (delivered, end) = (&self.delivered[unit], self.ends[unit]);
            let from = delivered.first().copied().into_iter().chain(self.promised_from[unit]).min();
            let expected = from.map(|from| Vec::from_iter(from..end));
            (expected.as_ref() != Some(delivered))
                .then(|| format!("unit {unit}: {delivered:?} for {from:?}..{end}"))
        };
        self.broken_rule.clone().or_else(|| (0..UNITS).find_map(unit_violation))
    }
}
