//! Writing to a cluster as TiDB's clients do, and asking what they would read.

use std::sync::{MutexGuard, PoisonError};

use crate::cluster::Cluster;
use crate::tidb::statement::{Change, Ddl, Row, TableName};
use crate::tidb::{Tidb, dml::Effects, keys};
use crate::tikv::transaction::{Abandon, Prewritten, Protocol, Writes};

const BACKFILL_BATCH: usize = 256;

/// A schema state that a DDL has just committed.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// Such as `write only`. `backfilled` follows the copying of rows.
    pub state: &'static str,
    /// The timestamp of the commit.
    pub tso: u64,
    /// Whether statements already see the DDL's result.
    pub visible: bool,
}

/// A transaction that is prewritten and keeps its locks alive, which holds back the resolved
/// timestamp. Dropping it rolls it back.
pub struct OpenTransaction<'a> {
    cluster: &'a Cluster,
    undecided: Option<(Prewritten, Effects)>,
    start_ts: u64,
}

impl OpenTransaction<'_> {
    /// The timestamp at which the resolved timestamp stops.
    pub fn start_ts(&self) -> u64 {
        self.start_ts
    }

    /// Extends the primary's TTL, which repeats its prewrite.
    pub fn heartbeat(&self) {
        if let Some(primary) = self.undecided.as_ref().and_then(|(locks, _)| locks.primary()) {
            self.cluster.world.lock().heartbeat(primary);
        }
    }

    /// Returns the commit timestamp.
    pub fn commit(mut self) -> u64 {
        let (locks, effects) = self.undecided.take().expect("only drop and commit decide");
        let mut tidb = self.cluster.tidb();
        let tso = self.cluster.world.commit_prewritten(locks);
        tidb.apply(effects, tso);
        tso
    }

    /// Removes the locks.
    pub fn roll_back(self) {}
}

impl Drop for OpenTransaction<'_> {
    fn drop(&mut self) {
        if let Some((locks, _)) = &self.undecided {
            self.cluster.world.roll_back(locks);
        }
        self.cluster.tidb().open.remove(&self.start_ts);
    }
}

impl Cluster {
    pub(crate) fn tidb(&self) -> MutexGuard<'_, Tidb> {
        self.tidb.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Commits the changes as one transaction, by a protocol that the seed picks, and returns the
    /// commit timestamp.
    pub fn commit(&self, changes: &[Change]) -> u64 {
        use Protocol::{Async, OnePhase, Pipelined, TwoPhase};
        let choices = [TwoPhase, TwoPhase, TwoPhase, Async, OnePhase, OnePhase, Pipelined];
        // Pipelining sends every row twice, which a large transaction should not do by chance.
        let count = choices.len() - usize::from(changes.len() > 100);
        let protocol = choices[self.world.lock().random.usize(..count)];
        self.commit_by(protocol, changes)
    }

    /// Commits by the given protocol.
    pub fn commit_by(&self, protocol: Protocol, changes: &[Change]) -> u64 {
        let mut tidb = self.tidb();
        let (writes, effects) = tidb.plan(changes);
        let tso = self.world.commit(writes, protocol, 0);
        tidb.apply(effects, tso);
        tso
    }

    /// Prewrites the changes and leaves the outcome to the caller.
    pub fn begin(&self, changes: &[Change]) -> OpenTransaction<'_> {
        let mut tidb = self.tidb();
        let (writes, effects) = tidb.plan(changes);
        let locks = self.world.prewrite(&Vec::from_iter(writes), false, 0);
        let start_ts = locks.start_ts();
        tidb.open.insert(start_ts, changes.iter().map(|change| change.table().clone()).collect());
        OpenTransaction { cluster: self, undecided: Some((locks, effects)), start_ts }
    }

    /// Leaves locks for a client to resolve, unless GC or a later write to the same rows does so
    /// first. Returns the commit timestamp if the transaction counts as committed. The points
    /// that leave out a key need two rows to leave any lock.
    pub fn abandon(&self, point: Abandon, changes: &[Change]) -> Option<u64> {
        let mut tidb = self.tidb();
        let (writes, effects) = tidb.plan(changes);
        let tso = self.world.abandon(writes, point)?;
        tidb.apply(effects, tso);
        Some(tso)
    }

    /// Runs a DDL, and returns the timestamp from which statements see its result.
    pub fn ddl(&self, ddl: &Ddl) -> u64 {
        self.ddl_with(ddl, |_| {})
    }

    /// Runs a DDL, calling `between` after each of its states but the last. That may commit rows.
    pub fn ddl_with(&self, ddl: &Ddl, mut between: impl FnMut(Step)) -> u64 {
        let (mut visible_at, mut number) = (None, 0);
        loop {
            let mut tidb = self.tidb();
            let transition = tidb.step(ddl, number);
            let mut rows = transition.backfill.into_iter().peekable();
            while rows.peek().is_some() {
                let batch: Writes = rows.by_ref().take(BACKFILL_BATCH).collect();
                self.world.commit(batch, Protocol::TwoPhase, transition.backfill_source);
            }
            for id in std::mem::take(&mut tidb.unsplit) {
                self.world.lock().split(&keys::table_span(id).start);
            }
            let tso = self.world.commit(tidb.publish(self.tso()), Protocol::TwoPhase, 0);
            tidb.date_garbage(tso);
            if transition.visible && visible_at.is_none() {
                visible_at = Some(tso);
                tidb.model.record_ddl(tso, ddl);
            }
            drop(tidb);
            if transition.last {
                return visible_at.unwrap_or(tso);
            }
            between(Step { state: transition.state, tso, visible: visible_at.is_some() });
            number += 1;
        }
    }

    /// The table's rows now, ordered by the values of the primary key, with every column in the
    /// table's order. A table that does not exist has none.
    pub fn rows(&self, table: impl Into<TableName>) -> Vec<Row> {
        self.rows_at(table, u64::MAX)
    }

    /// The rows that a read at `tso` sees under this name, whatever GC has done since.
    pub fn rows_at(&self, table: impl Into<TableName>, tso: u64) -> Vec<Row> {
        self.tidb().model.rows_at(&table.into(), tso)
    }

    /// The tables that exist at `tso`.
    pub fn tables_at(&self, tso: u64) -> Vec<TableName> {
        self.tidb().model.tables_at(tso)
    }

    /// The ids under which the table's rows are stored: its own, or those of its partitions.
    pub fn physical_ids(&self, table: impl Into<TableName>) -> Vec<i64> {
        self.tidb().table(&table.into()).physical_ids()
    }
}
