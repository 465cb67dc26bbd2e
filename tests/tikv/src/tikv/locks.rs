//! Percolator's steps, as one region applies them.

use bytes::Bytes;

use super::mvcc::{Lock, SHORT_VALUE, Version};
use crate::proto::cdcpb::event::{LogType, Row};
use crate::proto::tikvpb::*;
use crate::world::{LOGICAL_BITS, World};

/// How far a heartbeat pushes out the primary's TTL, in milliseconds.
const HEARTBEAT_TTL: u64 = 20_000;

impl World {
    pub fn put_lock(&mut self, key: Bytes, lock: Lock) -> Row {
        let row = self.mvcc.prewrite_event(&key, &lock);
        let (start_ts, tracked) = (lock.owner.start_ts, !lock.pessimistic);
        if self.mvcc.locks.insert(key, lock).is_none() && tracked {
            self.feeds.track(&row.key, start_ts, 1);
        }
        row
    }

    /// Commits those of the keys that the transaction has locked. Zero rolls them back.
    pub fn settle(&mut self, keys: &[Bytes], start_ts: u64, commit_ts: u64) -> u64 {
        let (mut rows, mut settled) = (Vec::new(), 0);
        for key in keys {
            let Some(lock) = self.mvcc.lock_of(key, start_ts).cloned() else { continue };
            self.mvcc.locks.remove(key);
            settled += 1;
            if !lock.pessimistic {
                self.feeds.track(key, start_ts, -1);
            }
            if commit_ts == 0 {
                rows.push(self.record_rollback(key, start_ts));
            } else if !lock.pessimistic {
                let version =
                    Version { start_ts, commit_ts, value: lock.value, source: lock.owner.source };
                let mut row = version.event(LogType::Commit, key, None);
                if row.value.len() > SHORT_VALUE {
                    row.value = Bytes::new();
                }
                rows.push(row);
                self.mvcc.write(key.clone(), version);
            }
        }
        self.publish(rows);
        settled
    }

    fn record_rollback(&mut self, key: &Bytes, start_ts: u64) -> Row {
        self.mvcc.rollbacks.insert((key.clone(), start_ts));
        Row { start_ts, key: key.clone(), r#type: LogType::Rollback.into(), ..Default::default() }
    }

    /// Bars a prewrite that has not arrived. The feed shows a rollback with no prewrite.
    fn forbid(&mut self, key: &Bytes, start_ts: u64) {
        let row = self.record_rollback(key, start_ts);
        self.publish(vec![row]);
    }

    /// Changing a lock writes it again, which the feed shows as another prewrite.
    pub fn rewrite_lock(&mut self, key: &Bytes, change: impl FnOnce(&mut Lock)) {
        let Some(lock) = self.mvcc.locks.get_mut(key) else { return };
        change(lock);
        let lock = lock.clone();
        let mut row = self.mvcc.prewrite_event(key, &lock);
        let long = row.value.len() > SHORT_VALUE;
        if long {
            row.value = Bytes::new();
        }
        // A long value is not rewritten. TiKV now drops such an event, but TiCDC still expects it.
        if !lock.pessimistic && (!long || self.strikes(2)) {
            self.counters.repeated_prewrites += 1;
            self.publish(vec![row]);
        }
    }

    pub fn heartbeat(&mut self, primary: &Bytes) {
        let now = self.clock.next();
        self.rewrite_lock(primary, |lock| {
            lock.ttl = ((now - lock.owner.start_ts) >> LOGICAL_BITS) + HEARTBEAT_TTL;
        });
    }

    /// Settles locks on a client's word. TiKV checks nothing here, so we note a wrong word.
    pub fn resolve(&mut self, keys: &[Bytes], start_ts: u64, commit_ts: u64) {
        let settled = self.settle(keys, start_ts, commit_ts);
        self.counters.locks_resolved += settled;
        let truth = self.transactions.outcome(start_ts);
        if settled > 0 && truth != Some(commit_ts) {
            self.violations.push(format!(
                "locks of {start_ts} were settled at {commit_ts}, but its outcome is {truth:?}"
            ));
        }
    }

    pub fn check_status(&mut self, request: &CheckTxnStatusRequest) -> CheckTxnStatusResponse {
        let (key, start_ts) = (&request.primary_key, request.lock_ts);
        let Some(lock) = self.mvcc.lock_of(key, start_ts).cloned() else {
            return self.check_missing_lock(request);
        };
        let mut response = CheckTxnStatusResponse::default();
        if request.verify_is_primary && lock.owner.primary != key {
            let primary_mismatch = Some(PrimaryMismatch { lock_info: Some(lock.describe(key)) });
            response.error = Some(KeyError { primary_mismatch, ..Default::default() });
            return response;
        }
        // The primary alone cannot decide an async commit, however old it is.
        if lock.owner.secondaries.is_none() || request.force_sync_commit {
            let alive = self.transactions.alive.contains(&start_ts);
            let expired = |lock: &Lock| {
                (start_ts >> LOGICAL_BITS) + lock.ttl < request.current_ts >> LOGICAL_BITS
            };
            if alive && expired(&lock) {
                self.heartbeat(key);
            }
            if self.mvcc.lock_of(key, start_ts).is_some_and(expired) {
                if lock.pessimistic && request.resolving_pessimistic_lock {
                    self.mvcc.locks.remove(key);
                    response.set_action(Action::TtlExpirePessimisticRollback);
                } else {
                    self.resolve(std::slice::from_ref(key), start_ts, 0);
                    response.set_action(Action::TtlExpireRollback);
                }
                return response;
            }
            let caller = request.caller_start_ts;
            if caller != u64::MAX && caller >= lock.min_commit_ts {
                let pushed = request.current_ts.max(caller + 1);
                self.rewrite_lock(key, |lock| lock.min_commit_ts = pushed);
            }
            if caller != 0 {
                response.set_action(Action::MinCommitTsPushed);
            }
        }
        response.lock_info = self.mvcc.lock_of(key, start_ts).map(|lock| lock.describe(key));
        response.lock_ttl = response.lock_info.as_ref().map_or(0, |lock| lock.lock_ttl);
        response
    }

    fn check_missing_lock(&mut self, request: &CheckTxnStatusRequest) -> CheckTxnStatusResponse {
        let (key, start_ts) = (&request.primary_key, request.lock_ts);
        let mut response = CheckTxnStatusResponse::default();
        if let Some(commit_ts) = self.mvcc.outcome(key, start_ts) {
            response.commit_version = commit_ts;
        } else if !request.rollback_if_not_exist {
            let txn_not_found = Some(TxnNotFound { start_ts, primary_key: key.clone() });
            response.error = Some(KeyError { txn_not_found, ..Default::default() });
        } else if request.resolving_pessimistic_lock {
            response.set_action(Action::LockNotExistDoNothing);
        } else {
            self.forbid(key, start_ts);
            response.set_action(Action::LockNotExistRollback);
        }
        response
    }

    /// Stops at the first key with no lock, which decides the transaction.
    pub fn check_secondaries(
        &mut self,
        keys: &[Bytes],
        start_ts: u64,
    ) -> CheckSecondaryLocksResponse {
        let mut response = CheckSecondaryLocksResponse::default();
        for key in keys {
            let Some(lock) = self.mvcc.lock_of(key, start_ts) else {
                match self.mvcc.outcome(key, start_ts) {
                    Some(commit_ts) => response.commit_ts = commit_ts,
                    None => self.forbid(key, start_ts),
                }
                response.locks.clear();
                break;
            };
            response.locks.push(lock.describe(key));
        }
        response
    }
}
