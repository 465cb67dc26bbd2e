//! What the sink has accepted and not yet committed, and when to commit it.

use std::{
    collections::BTreeMap,
    time::{Duration, SystemTime},
};

use tailrace_core::{Accepted, Backlog, Batch, Progress, UnitId, UnitState};
use tokio::time::Instant;

/// A source that never falls idle is committed this often, between its transactions, unless the
/// sink says otherwise.
pub(crate) const BUSY_COMMIT_AGE: Duration = Duration::from_millis(250);
/// A source that pauses has fallen idle only if its changes came more slowly than this. A faster
/// one is working off a backlog, and a commit in each of its pauses would hold it up.
const BUSY_BYTES_A_SECOND: f64 = 16e6;
/// A source transaction is split once it has been open this long, well inside the time after
/// which a broker would abort it.
const SPLIT_AGE: Duration = Duration::from_secs(10);
/// It is also split at this size, which bounds what a crash makes the worker send again.
const SPLIT_SIZE: usize = 64 << 20;

#[derive(Default)]
pub(crate) struct Uncommitted {
    /// When the first change was accepted. Absent while there are only positions.
    first_change: Option<Instant>,
    size: usize,
    pub(crate) accepted: Accepted,
    /// When the source transaction that is still open began to arrive, and its size so far.
    open_transaction: Option<(Instant, usize)>,
    pub(crate) oldest_change: Option<SystemTime>,
    pub(crate) units: BTreeMap<UnitId, UnitState>,
    pub(crate) backlog: Option<Backlog>,
    pub(crate) urgent: bool,
    /// The rest of an update follows, so no position fits what the sink has.
    pub(crate) is_partial: bool,
}

impl Uncommitted {
    pub(crate) fn add_changes(&mut self, changes: &Batch, accepted: Accepted) {
        self.accepted += accepted;
        self.first_change.get_or_insert_with(Instant::now);
        self.size += changes.size();
        let committed = changes.changes().next().map(|change| change.origin.committed);
        self.oldest_change = self.oldest_change.into_iter().chain(committed).min();
    }

    pub(crate) fn add_progress(&mut self, progress: Progress, size: usize) {
        self.is_partial = progress.is_partial;
        if self.is_partial {
            self.open_transaction.iter_mut().for_each(|(_, so_far)| *so_far += size);
            return;
        }
        self.units.extend(progress.units);
        self.backlog = progress.backlog.or(self.backlog);
        self.urgent |= progress.urgent;
        self.open_transaction = progress.inside_transaction.then(|| {
            let (began, so_far) = self.open_transaction.unwrap_or((Instant::now(), 0));
            (began, so_far + size)
        });
    }

    pub(crate) fn has_changes(&self) -> bool {
        self.first_change.is_some()
    }

    pub(crate) fn is_empty(&self) -> bool {
        !self.has_changes() && self.units.is_empty()
    }

    pub(crate) fn inside_transaction(&self) -> bool {
        self.open_transaction.is_some() || self.is_partial
    }

    /// The size so far of the source transaction that is still open.
    pub(crate) fn transaction_size(&self) -> usize {
        self.open_transaction.map_or(0, |(_, size)| size)
    }

    /// When the changes are to be committed if no more come.
    pub(crate) fn idle_deadline(&self, busy_age: Duration) -> Option<Instant> {
        let wait = Duration::from_secs_f64(self.size as f64 / BUSY_BYTES_A_SECOND).min(busy_age);
        // A timer cannot wait for less.
        let wait = Duration::from_millis(wait.as_millis() as u64);
        self.first_change.filter(|_| !self.inside_transaction()).map(|first| first + wait)
    }

    /// A position that moves without changes, as other tables are written, can wait for the
    /// interval: nothing is lost if it is read again.
    pub(crate) fn is_due(
        &self,
        busy_age: Duration,
        source_paused: bool,
        interval_passed: bool,
    ) -> bool {
        match (self.open_transaction, self.first_change) {
            _ if self.is_partial => false,
            (Some((began, size)), _) => began.elapsed() >= SPLIT_AGE || size >= SPLIT_SIZE,
            (None, Some(first)) => {
                let is_idle = source_paused
                    && self
                        .idle_deadline(busy_age)
                        .is_some_and(|deadline| Instant::now() >= deadline);
                is_idle || self.urgent || first.elapsed() >= busy_age
            }
            (None, None) => !self.units.is_empty() && (self.urgent || interval_passed),
        }
    }
}
