//! Versions and locks, and the change events that describe them.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::sync::Arc;

use bytes::Bytes;

use super::Span;
use crate::proto::cdcpb::event::{LogType, Row, row::OpType};
use crate::proto::tikvpb::{LockInfo, Op};

/// A value up to this long is kept inside its lock and its commit record.
pub const SHORT_VALUE: usize = 255;

/// What all the locks of a transaction share.
#[derive(Default)]
pub struct Owner {
    pub start_ts: u64,
    pub primary: Bytes,
    /// Present for an async commit.
    pub secondaries: Option<Vec<Bytes>>,
    pub size: u64,
    pub source: u64,
}

#[derive(Clone)]
pub struct Lock {
    pub owner: Arc<Owner>,
    /// `None` deletes.
    pub value: Option<Bytes>,
    /// Such a lock has no data yet, so readers and the change feed do not see it.
    pub pessimistic: bool,
    pub ttl: u64,
    pub min_commit_ts: u64,
    pub generation: u64,
}

impl Lock {
    pub fn describe(&self, key: &Bytes) -> LockInfo {
        let owner = &self.owner;
        let kind = match (self.pessimistic, &self.value) {
            (true, _) => Op::PessimisticLock,
            (false, Some(_)) => Op::Put,
            (false, None) => Op::Del,
        };
        let secondaries = owner.secondaries.as_ref().filter(|_| owner.primary == key);
        LockInfo {
            primary_lock: owner.primary.clone(),
            lock_version: owner.start_ts,
            key: key.clone(),
            lock_ttl: self.ttl,
            txn_size: owner.size,
            lock_type: kind.into(),
            lock_for_update_ts: if self.pessimistic { owner.start_ts } else { 0 },
            use_async_commit: owner.secondaries.is_some(),
            min_commit_ts: self.min_commit_ts,
            secondaries: secondaries.cloned().unwrap_or_default(),
            is_txn_file: false,
        }
    }
}

pub struct Version {
    pub start_ts: u64,
    pub commit_ts: u64,
    pub value: Option<Bytes>,
    pub source: u64,
}

impl Version {
    pub fn event(&self, kind: LogType, key: &Bytes, old_value: Option<Bytes>) -> Row {
        Row {
            start_ts: self.start_ts,
            commit_ts: self.commit_ts,
            r#type: kind.into(),
            op_type: if self.value.is_some() { OpType::Put } else { OpType::Delete }.into(),
            key: key.clone(),
            value: self.value.clone().unwrap_or_default(),
            old_value: old_value.unwrap_or_default(),
            txn_source: self.source,
            generation: 0,
        }
    }
}

#[derive(Default)]
pub struct Mvcc {
    /// Oldest first.
    pub versions: BTreeMap<Bytes, Vec<Version>>,
    pub locks: BTreeMap<Bytes, Lock>,
    pub rollbacks: HashSet<(Bytes, u64)>,
}

impl Mvcc {
    pub fn read(&self, key: &Bytes, ts: u64) -> Option<Bytes> {
        self.versions.get(key)?.iter().rfind(|version| version.commit_ts <= ts)?.value.clone()
    }

    pub fn write(&mut self, key: Bytes, version: Version) {
        self.versions.entry(key).or_insert_with(|| Vec::with_capacity(1)).push(version);
    }

    pub fn lock_of(&self, key: &Bytes, start_ts: u64) -> Option<&Lock> {
        self.locks.get(key).filter(|lock| lock.owner.start_ts == start_ts)
    }

    /// The transaction's commit timestamp as recorded at this key, or zero for a rollback.
    pub fn outcome(&self, key: &Bytes, start_ts: u64) -> Option<u64> {
        let mut versions = self.versions.get(key).into_iter().flatten();
        let commit = versions.find(|version| version.start_ts == start_ts);
        let rollback = || self.rollbacks.contains(&(key.clone(), start_ts)).then_some(0);
        commit.map(|version| version.commit_ts).or_else(rollback)
    }

    pub fn prewrite_event(&self, key: &Bytes, lock: &Lock) -> Row {
        let Owner { start_ts, source, .. } = *lock.owner;
        let pending = Version { start_ts, commit_ts: 0, value: lock.value.clone(), source };
        let row = pending.event(LogType::Prewrite, key, self.read(key, u64::MAX));
        Row { generation: lock.generation, ..row }
    }

    /// What an incremental scan finds: by key, the lock and then the commits, newest first.
    pub fn changes_since(&self, span: &Span, checkpoint_ts: u64) -> VecDeque<Row> {
        let locks = self.locks.range(span.bounds()).filter(|(_, lock)| !lock.pessimistic);
        let mut rows: Vec<_> = locks.map(|(key, lock)| self.prewrite_event(key, lock)).collect();
        for (key, versions) in self.versions.range(span.bounds()) {
            let newest_first = versions.iter().enumerate().rev();
            for (index, version) in newest_first.take_while(|(_, v)| v.commit_ts > checkpoint_ts) {
                let old_value = versions[..index].last().and_then(|old| old.value.clone());
                rows.push(version.event(LogType::Committed, key, old_value));
            }
        }
        rows.sort_by(|a, b| a.key.cmp(&b.key));
        rows.into()
    }

    /// Keeps only what a read at or after the safe point can see.
    pub fn compact(&mut self, safe_point: u64) {
        self.versions.retain(|_, versions| {
            let old = versions.partition_point(|version| version.commit_ts <= safe_point);
            let visible = versions[..old].last().is_some_and(|version| version.value.is_some());
            versions.drain(..old - usize::from(visible));
            !versions.is_empty()
        });
    }

    /// Bypasses Raft in TiKV, so the change feed shows nothing.
    pub fn destroy(&mut self, span: &Span) {
        self.versions.retain(|key, _| !span.contains(key));
    }
}
