//! Finishes the transactions of clients that have died, as any client of TiKV must.
//!
//! A transaction's fate is that of its primary key. TiKV itself decides whether the primary's lock
//! has expired, so one whose client is alive is never disturbed.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use tailrace_core::Result;
use tailrace_source_tidb::Tso;
use tonic::transport::Channel;

use super::{Cluster, Region, not_serving};
use crate::{
    proto::tikvpb::{
        CheckSecondaryLocksRequest, CheckTxnStatusRequest, CheckTxnStatusResponse, LockInfo, Op,
        ResolveLockRequest, ScanLockRequest, tikv_client::TikvClient,
    },
    span::{Key, Span},
};

const LOCKS_A_PAGE: u32 = 1024;

/// By its start, the last key that each transaction has locked.
type OpenLocks = BTreeMap<Tso, Key>;

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    /// Its client is alive, or may be.
    Open,
    Committed(Tso),
    RolledBack,
}

impl Fate {
    fn of(commit_version: u64) -> Self {
        match commit_version {
            0 => Self::RolledBack,
            version => Self::Committed(Tso::new(version)),
        }
    }
}

impl Cluster {
    /// Clears the locks of the transactions that began up to `old`, and returns one of each that is
    /// still open. Before TiKV 8.3 any lock holds back its whole region, so this takes all that the
    /// regions of `span` have.
    pub(crate) async fn clear_locks(&self, mut span: Span, old: Tso) -> Result<OpenLocks> {
        let mut open = OpenLocks::new();
        loop {
            let (region, border) = self.first_region(&span.start, &span.end).await?;
            self.clear_region(&region, old, &mut open).await?;
            match border {
                Some(next) => span.start = next,
                None => return Ok(open),
            }
        }
    }

    async fn clear_region(&self, region: &Region, old: Tso, open: &mut OpenLocks) -> Result<()> {
        let mut rest = region.span();
        loop {
            let (start_key, end_key) = (rest.start.0.clone(), rest.end.0.clone());
            let request = |mut store: TikvClient<Channel>, context| async move {
                let (max_version, limit) = (old.number(), LOCKS_A_PAGE);
                let request = ScanLockRequest { context, max_version, start_key, limit, end_key };
                store.kv_scan_lock(request).await
            };
            let locks = self.ask_leader(region, request, |it| &it.region_error).await?.locks;
            // The other kinds write nothing, and hold nothing up.
            let writes =
                |lock: &&LockInfo| [Op::Put, Op::Del].map(i32::from).contains(&lock.lock_type);
            let mut cleared = BTreeSet::new();
            for lock in locks.iter().filter(writes) {
                let start = Tso::new(lock.lock_version);
                if open.contains_key(&start)
                    || cleared.insert(start) && !self.clear_lock(lock).await?
                {
                    open.insert(start, Key(lock.key.clone()));
                }
            }
            match locks.last() {
                Some(last) if locks.len() >= LOCKS_A_PAGE as usize => {
                    rest.start = Key::after(&last.key)
                }
                _ => return Ok(()),
            }
        }
    }

    /// Clears all that the lock's transaction has locked in its region, unless that is still open.
    pub(super) async fn clear_lock(&self, lock: &LockInfo) -> Result<bool> {
        let commit_version = match self.fate(lock).await? {
            Fate::Open => return Ok(false),
            Fate::Committed(commit) => commit.number(),
            Fate::RolledBack => 0,
        };
        let region = self.region_of(&Key(lock.key.clone()).bound()).await?;
        let request = |mut store: TikvClient<Channel>, context| async move {
            let request = ResolveLockRequest {
                context,
                start_version: lock.lock_version,
                commit_version,
                is_txn_file: lock.is_txn_file,
                ..ResolveLockRequest::default()
            };
            store.kv_resolve_lock(request).await
        };
        match self.ask_leader(&region, request, |answer| &answer.region_error).await?.error {
            None => Ok(true),
            Some(_) => Err(refused(lock)),
        }
    }

    async fn fate(&self, lock: &LockInfo) -> Result<Fate> {
        let now = self.now().await?;
        let mut is_two_phase = false;
        loop {
            let status = self.status(lock, now, is_two_phase).await?;
            return Ok(match (status.error, status.lock_info) {
                // The primary's prewrite may be on its way.
                (Some(error), _) if error.txn_not_found.is_some() => Fate::Open,
                (Some(_), _) => return Err(refused(lock)),
                (None, None) if status.lock_ttl == 0 => Fate::of(status.commit_version),
                (None, Some(primary))
                    if primary.use_async_commit && !is_two_phase && has_expired(&primary, now) =>
                {
                    let Some(fate) = self.async_fate(&primary).await? else {
                        is_two_phase = true;
                        continue;
                    };
                    fate
                }
                (None, _) => Fate::Open,
            });
        }
    }

    async fn status(
        &self,
        lock: &LockInfo,
        now: Tso,
        force_sync_commit: bool,
    ) -> Result<CheckTxnStatusResponse> {
        let region = self.region_of(&Key(lock.primary_lock.clone()).bound()).await?;
        let request = |mut store: TikvClient<Channel>, context| async move {
            let request = CheckTxnStatusRequest {
                context,
                primary_key: lock.primary_lock.clone(),
                lock_ts: lock.lock_version,
                current_ts: now.number(),
                rollback_if_not_exist: has_expired(lock, now),
                force_sync_commit,
                verify_is_primary: true,
                is_txn_file: lock.is_txn_file,
                ..CheckTxnStatusRequest::default()
            };
            store.kv_check_txn_status(request).await
        };
        self.ask_leader(&region, request, |answer| &answer.region_error).await
    }

    /// An async commit has happened if every key was prewritten, and asking about a key that was
    /// not rolls it back for good. `None` if the client fell back on two phases.
    async fn async_fate(&self, primary: &LockInfo) -> Result<Option<Fate>> {
        let mut commit = primary.min_commit_ts;
        for key in &primary.secondaries {
            let region = self.region_of(&Key(key.clone()).bound()).await?;
            let request = |mut store: TikvClient<Channel>, context| async move {
                let (keys, start_version) = (vec![key.clone()], primary.lock_version);
                let request = CheckSecondaryLocksRequest { context, keys, start_version };
                store.kv_check_secondary_locks(request).await
            };
            let answer = self.ask_leader(&region, request, |it| &it.region_error).await?;
            match answer.locks.first() {
                _ if answer.error.is_some() => return Err(refused(primary)),
                None => return Ok(Some(Fate::of(answer.commit_ts))),
                Some(lock) if !lock.use_async_commit => return Ok(None),
                Some(lock) => commit = commit.max(lock.min_commit_ts),
            }
        }
        Ok(Some(Fate::Committed(Tso::new(commit))))
    }
}

fn has_expired(lock: &LockInfo, now: Tso) -> bool {
    let age = now.system_time().duration_since(Tso::new(lock.lock_version).system_time());
    age.is_ok_and(|age| age > Duration::from_millis(lock.lock_ttl))
}

/// What TiKV says can quote a key, which holds the user's data.
fn refused(lock: &LockInfo) -> tailrace_core::Error {
    not_serving(format!("TiKV refuses to clear a lock of the transaction {}", lock.lock_version))
}
