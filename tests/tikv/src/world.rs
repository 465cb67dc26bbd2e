//! Everything that PD and the stores know. One lock around it stands in for Raft.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{SystemTime, UNIX_EPOCH};

use crate::chaos::Counters;
use crate::node::Node;
use crate::options::Options;
use crate::pd::safe_points::SafePoints;
use crate::tikv::{feed::Feeds, mvcc::Mvcc, regions::Regions, transaction::Transactions};

pub const LOGICAL_BITS: u32 = 18;

pub struct World {
    pub options: Options,
    pub cluster_id: u64,
    pub random: fastrand::Rng,
    pub clock: Clock,
    pub members: Vec<Node>,
    pub pd_leader: Option<usize>,
    pub safe_points: SafePoints,
    pub stores: Vec<Node>,
    pub regions: Regions,
    pub mvcc: Mvcc,
    pub transactions: Transactions,
    pub feeds: Feeds,
    pub counters: Counters,
    pub violations: Vec<String>,
}

#[derive(Clone)]
pub struct Shared(Arc<Mutex<World>>);

impl Shared {
    pub fn new(options: Options) -> Self {
        let mut random = fastrand::Rng::with_seed(options.seed);
        Self(Arc::new(Mutex::new(World {
            options,
            // Not seeded: a client that outlives its cluster may meet another on the same port.
            cluster_id: fastrand::u64(1 << 62..1 << 63),
            random: random.fork(),
            clock: Clock::default(),
            members: Vec::new(),
            pd_leader: Some(0),
            safe_points: SafePoints::default(),
            stores: Vec::new(),
            regions: Regions::new(),
            mvcc: Mvcc::default(),
            transactions: Transactions::default(),
            feeds: Feeds::default(),
            counters: Counters::default(),
            violations: Vec::new(),
        })))
    }

    /// Ignores poison, so that a failing test reports its own panic and no other.
    pub fn lock(&self) -> MutexGuard<'_, World> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The timestamp oracle.
#[derive(Default)]
pub struct Clock {
    pub last: u64,
}

impl Clock {
    pub fn next(&mut self) -> u64 {
        self.allocate(1)
    }

    /// Returns the last of `count` timestamps.
    pub fn allocate(&mut self, count: u32) -> u64 {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        self.last = self.last.max((now.as_millis() as u64) << LOGICAL_BITS) + u64::from(count);
        self.last
    }
}
