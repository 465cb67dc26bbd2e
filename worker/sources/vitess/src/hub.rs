//! Where the shards' readers meet. Whoever holds the hub sends, so the transactions of different
//! shards never interleave, and each event's VGTID holds only what was sent before it.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::SystemTime,
};

use tailrace_core::{Backlog, Batch, Outlet, Progress, Result, UnitId, UnitState, Update, Value};

use crate::{
    Vgtid,
    freshness::{Freshness, worse},
    position::{Position, Shard},
    state::ShardState,
};

pub(crate) struct Hub {
    outlet: Outlet,
    pub(crate) vgtid: Vgtid,
    /// The shards being read.
    pub(crate) reading: BTreeMap<Shard, Freshness>,
    /// Those of them that have tables to copy.
    copying: BTreeSet<Shard>,
    /// The shard whose transaction is sent in part. It stays set if that shard's reader fails.
    split: Option<Shard>,
    /// A shard has ended, and what follows it is not being read yet.
    pub(crate) between_shards: bool,
    /// Since when a shard that has ended has waited for the others of its reshard.
    pub(crate) held_up_since: Option<SystemTime>,
}

impl Hub {
    pub(crate) fn new(outlet: Outlet, keyspace: String) -> Self {
        Self {
            outlet,
            vgtid: Vgtid { keyspace, shards: BTreeMap::new() },
            reading: BTreeMap::new(),
            copying: BTreeSet::new(),
            split: None,
            between_shards: true,
            held_up_since: None,
        }
    }

    /// Begins, in `batch`, the changes that bring `shard` to `position`.
    pub(crate) fn begin(
        &mut self,
        batch: &mut Batch,
        shard: &Shard,
        position: &Position,
        committed: SystemTime,
    ) {
        let before = self.vgtid.shards.insert(shard.clone(), position.clone());
        batch.begin(committed, &[Value::Text(&shard.0), Value::Text(&self.vgtid.to_json())]);
        self.vgtid.shards.extend(before.map(|before| (shard.clone(), before)));
    }

    /// Notes a shard's new state, and returns it for the checkpoint.
    pub(crate) fn note(
        &mut self,
        shard: &Shard,
        state: &ShardState,
    ) -> Result<(UnitId, UnitState)> {
        self.vgtid.shards.insert(shard.clone(), state.log.position.clone());
        if state.snapshot.is_some() {
            self.copying.insert(shard.clone());
        } else if self.copying.remove(shard) && self.copying.is_empty() {
            tracing::info!("no tables are left to copy");
        }
        if let Some(freshness) =
            self.reading.get_mut(shard).filter(|freshness| freshness.is_behind())
        {
            freshness.reached(&state.log.position.gtids()?);
        }
        Ok((UnitId(shard.0.clone()), UnitState::new(state)))
    }

    pub(crate) fn is_copying(&self, shard: &Shard) -> bool {
        self.copying.contains(shard)
    }

    pub(crate) fn finish(&mut self, shard: &Shard) {
        self.reading.remove(shard);
        self.copying.remove(shard);
        self.between_shards = true;
    }

    pub(crate) fn is_caught_up(&self) -> bool {
        !self.between_shards
            && self.copying.is_empty()
            && self.reading.values().all(|shard| shard.caught_up)
    }

    pub(crate) fn stream_moved(&mut self, shard: &Shard, committed: Option<SystemTime>) {
        if let Some(freshness) = self.reading.get_mut(shard) {
            freshness.stream_moved(committed);
        }
    }

    pub(crate) fn set_split(&mut self, shard: &Shard, split: bool) {
        if self.split.as_ref().is_none_or(|held| held == shard) {
            self.split = split.then(|| shard.clone());
        }
    }

    /// Sends changes, and adds to `progress` what is known of all the shards.
    pub(crate) async fn send(&self, changes: Batch, progress: Progress) {
        let mut backlogs = self.reading.values().map(Freshness::backlog);
        let between = self.held_up_since.map_or(Backlog::Empty(SystemTime::now()), Backlog::Since);
        let backlog = backlogs.try_fold(between, |all, one| Some(worse(all, one?)));
        let caught_up = self.is_caught_up();
        let inside_transaction = self.split.is_some();
        let progress = Progress { backlog, caught_up, inside_transaction, ..progress };
        self.outlet.send(Update { changes, progress }).await;
    }
}
