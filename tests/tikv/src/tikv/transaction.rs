//! TiDB's side of a commit, with the places at which it can die.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;

use super::mvcc::{Lock, Owner, Version};
use crate::proto::cdcpb::event::LogType;
use crate::world::{LOGICAL_BITS, Shared, World};

const BATCH_BYTES: usize = 16 << 10;
const MOST_ASYNC_KEYS: usize = 256;

/// New values by key. `None` deletes.
pub type Writes = BTreeMap<Bytes, Option<Bytes>>;
type Write = (Bytes, Option<Bytes>);

/// How a transaction commits. As in TiDB, one that does not fit falls back to the next simpler.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    /// Prewrites, the primary's commit, then the others.
    TwoPhase,
    /// Committed once every key is prewritten. For up to 256 keys.
    Async,
    /// No locks at all. For a small transaction within one region.
    OnePhase,
    /// Two phases, with some keys prewritten twice and with different values.
    Pipelined,
}

/// Where a transaction's owner dies, leaving its locks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Abandon {
    /// Every key but the primary is prewritten. Not committed.
    BeforePrimary,
    /// Every key is prewritten. Not committed.
    BeforeCommit,
    /// Only the primary is committed, so the transaction is.
    AfterPrimary,
    /// An async commit with every key prewritten, so it is committed.
    AsyncPrewritten,
    /// An async commit with its last key not prewritten. Not committed.
    AsyncPartlyPrewritten,
}

#[derive(Default)]
pub struct Transactions {
    /// Start timestamps of those whose owner still sends heartbeats.
    pub alive: BTreeSet<u64>,
    committed: HashMap<u64, u64>,
    late: Vec<Prewritten>,
}

impl Transactions {
    /// The commit timestamp, zero if it can never commit, or `None` if it is undecided.
    pub fn outcome(&self, start_ts: u64) -> Option<u64> {
        let dead = (!self.alive.contains(&start_ts)).then_some(0);
        self.committed.get(&start_ts).copied().or(dead)
    }
}

pub struct Prewritten {
    start_ts: u64,
    /// The primary is first.
    keys: Vec<Bytes>,
}

impl World {
    fn begin(&mut self, writes: &[Write], asynchronous: bool, source: u64) -> Arc<Owner> {
        let mut keys = writes.iter().map(|(key, _)| key.clone());
        Arc::new(Owner {
            start_ts: self.clock.next(),
            primary: keys.next().unwrap_or_default(),
            secondaries: asynchronous.then(|| keys.collect()),
            size: writes.len() as u64,
            source,
        })
    }

    /// What a writer or GC does about a lock in its way, without the wait for its TTL.
    pub fn clear_lock(&mut self, key: &Bytes) {
        let Some(owner) = self.mvcc.locks.get(key).map(|lock| lock.owner.clone()) else { return };
        let outcome = self.transactions.outcome(owner.start_ts);
        let commit_ts = outcome.expect("this write would wait for an open transaction's lock");
        self.settle(&[owner.primary.clone(), key.clone()], owner.start_ts, commit_ts);
    }

    fn new_lock(&mut self, owner: &Arc<Owner>, value: Option<Bytes>, generation: u64) -> Lock {
        let age = (self.clock.last - owner.start_ts) >> LOGICAL_BITS;
        // An async commit lands just above every read so far, on no timestamp that PD gave it.
        let floor = if owner.secondaries.is_some() { self.clock.next() } else { owner.start_ts };
        Lock {
            owner: owner.clone(),
            value,
            pessimistic: false,
            ttl: age + (self.options.lock_ttl.as_millis() as u64).max(1),
            min_commit_ts: floor + 1,
            generation,
        }
    }

    /// Returns the least timestamp at which these keys may commit.
    fn prewrite(&mut self, owner: &Arc<Owner>, writes: &[Write], generation: u64) -> u64 {
        let (mut rows, mut min_commit_ts) = (Vec::new(), 0);
        for (key, value) in writes {
            if self.mvcc.lock_of(key, owner.start_ts).is_none() {
                self.clear_lock(key);
            }
            let lock = self.new_lock(owner, value.clone(), generation);
            min_commit_ts = lock.min_commit_ts;
            rows.push(self.put_lock(key.clone(), lock));
        }
        self.publish(rows);
        self.stir();
        min_commit_ts
    }

    fn commit_in_one_phase(&mut self, writes: &[Write], source: u64) -> u64 {
        writes.iter().for_each(|(key, _)| self.clear_lock(key));
        let start_ts = self.clock.next();
        let commit_ts = start_ts + 1;
        let mut rows = Vec::new();
        for (key, value) in writes {
            let version = Version { start_ts, commit_ts, value: value.clone(), source };
            rows.push(version.event(LogType::Committed, key, self.mvcc.read(key, u64::MAX)));
            self.mvcc.write(key.clone(), version);
        }
        self.publish(rows);
        self.stir();
        commit_ts
    }

    fn prewrite_async(&mut self, writes: &[Write], source: u64) -> (Prewritten, u64) {
        let owner = self.begin(writes, true, source);
        let commit_ts = self.prewrite(&owner, writes, 0);
        self.transactions.committed.insert(owner.start_ts, commit_ts);
        (Prewritten::new(&owner, writes), commit_ts)
    }

    fn commit_primary(&mut self, transaction: &Prewritten) -> u64 {
        let (start_ts, commit_ts) = (transaction.start_ts, self.clock.next());
        self.transactions.alive.remove(&start_ts);
        self.transactions.committed.insert(start_ts, commit_ts);
        let primary = &transaction.keys[..transaction.keys.len().min(1)];
        let settled = self.settle(primary, start_ts, commit_ts);
        assert_eq!(settled, primary.len() as u64, "a client rolled back a live transaction");
        commit_ts
    }

    pub fn commit_late_secondaries(&mut self) {
        for transaction in std::mem::take(&mut self.transactions.late) {
            if self.strikes(2) {
                self.transactions.late.push(transaction);
            } else if let Some(commit_ts) = self.transactions.outcome(transaction.start_ts) {
                self.settle(&transaction.keys, transaction.start_ts, commit_ts);
            }
        }
    }

    /// The remains of a `DELETE` whose TiDB died.
    pub fn leave_stray_lock(&mut self, key: Bytes) {
        if self.mvcc.locks.contains_key(&key) {
            return;
        }
        let owner = self.begin(&[(key.clone(), None)], false, 0);
        let pessimistic = self.strikes(3);
        let lock = Lock { pessimistic, ..self.new_lock(&owner, None, 0) };
        let row = self.put_lock(key, lock);
        if !pessimistic {
            self.publish(vec![row]);
        }
        self.counters.abandoned += 1;
    }
}

impl Prewritten {
    fn new(owner: &Owner, writes: &[Write]) -> Self {
        Self { start_ts: owner.start_ts, keys: writes.iter().map(|(key, _)| key.clone()).collect() }
    }

    pub fn start_ts(&self) -> u64 {
        self.start_ts
    }

    pub fn primary(&self) -> Option<&Bytes> {
        self.keys.first()
    }
}

fn batches(mut writes: &[Write]) -> impl Iterator<Item = &[Write]> {
    std::iter::from_fn(move || {
        let mut size = 0;
        let full = writes.iter().position(|(key, value)| {
            size += key.len() + value.as_ref().map_or(0, Bytes::len);
            size >= BATCH_BYTES
        });
        let count = full.map_or(writes.len(), |last| last + 1);
        writes.split_off(..count).filter(|batch| !batch.is_empty())
    })
}

/// These take the lock batch by batch, so that the servers answer during a large transaction.
impl Shared {
    pub fn prewrite(&self, writes: &[Write], pipelined: bool, source: u64) -> Prewritten {
        let owner = self.lock().begin(writes, false, source);
        self.lock().transactions.alive.insert(owner.start_ts);
        let mut generations = 1..;
        let mut generation = || generations.next().filter(|_| pipelined).unwrap_or(0);
        for batch in batches(writes) {
            if pipelined {
                // The first flush gives each key another key's value, which must never show.
                let values = batch.iter().cycle().skip(1).map(|(_, value)| value.clone());
                let draft: Vec<_> = batch.iter().map(|(key, _)| key.clone()).zip(values).collect();
                self.lock().prewrite(&owner, &draft, generation());
            }
            self.lock().prewrite(&owner, batch, generation());
        }
        Prewritten::new(&owner, writes)
    }

    pub fn commit_prewritten(&self, transaction: Prewritten) -> u64 {
        let commit_ts = self.lock().commit_primary(&transaction);
        self.commit_secondaries(transaction, commit_ts);
        commit_ts
    }

    pub fn roll_back(&self, transaction: &Prewritten) {
        self.lock().transactions.alive.remove(&transaction.start_ts);
        self.settle(transaction, 0);
    }

    fn settle(&self, transaction: &Prewritten, commit_ts: u64) {
        for keys in transaction.keys.chunks(MOST_ASYNC_KEYS) {
            let mut world = self.lock();
            world.stir();
            world.settle(keys, transaction.start_ts, commit_ts);
        }
    }

    fn commit_secondaries(&self, transaction: Prewritten, commit_ts: u64) {
        let mut world = self.lock();
        if world.strikes(16) {
            world.counters.abandoned += 1;
        } else if transaction.keys.len() <= MOST_ASYNC_KEYS && world.strikes(3) {
            world.counters.late_secondaries += 1;
            world.transactions.late.push(transaction);
        } else {
            drop(world);
            self.settle(&transaction, commit_ts);
        }
    }

    pub fn commit(&self, writes: Writes, protocol: Protocol, source: u64) -> u64 {
        let writes: Vec<_> = writes.into_iter().collect();
        let small = writes.len() <= MOST_ASYNC_KEYS && !writes.is_empty();
        if small && self.lock().strikes(12) {
            // A first attempt, lost to a write conflict.
            self.roll_back(&self.prewrite(&writes, false, source));
        }
        if small && matches!(protocol, Protocol::OnePhase | Protocol::Async) {
            let mut world = self.lock();
            let region = |write: &Write| world.regions.index_of(&write.0);
            let local = writes.first().map(region) == writes.last().map(region);
            if protocol == Protocol::OnePhase && local && batches(&writes).count() == 1 {
                return world.commit_in_one_phase(&writes, source);
            }
            let (transaction, commit_ts) = world.prewrite_async(&writes, source);
            drop(world);
            self.commit_secondaries(transaction, commit_ts);
            return commit_ts;
        }
        let transaction = self.prewrite(&writes, protocol == Protocol::Pipelined, source);
        if small && self.lock().strikes(6) {
            self.lock().heartbeat(&writes[0].0);
            std::thread::sleep(Duration::from_micros(500));
        }
        self.commit_prewritten(transaction)
    }

    /// Returns the commit timestamp if the transaction counts as committed.
    pub fn abandon(&self, writes: Writes, point: Abandon) -> Option<u64> {
        let writes: Vec<_> = writes.into_iter().collect();
        let mut world = self.lock();
        world.counters.abandoned += 1;
        let last = writes.len().checked_sub(1)?;
        let written = match point {
            Abandon::AsyncPrewritten => return Some(world.prewrite_async(&writes, 0).1),
            Abandon::BeforePrimary => &writes[1..],
            Abandon::AsyncPartlyPrewritten => &writes[..last],
            Abandon::BeforeCommit | Abandon::AfterPrimary => &writes[..],
        };
        let owner = world.begin(&writes, point == Abandon::AsyncPartlyPrewritten, 0);
        for batch in batches(written) {
            world.prewrite(&owner, batch, 0);
        }
        let transaction = Prewritten::new(&owner, &writes);
        (point == Abandon::AfterPrimary).then(|| world.commit_primary(&transaction))
    }
}
