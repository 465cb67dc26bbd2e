//! Commits the workload to a source, and remembers what it committed.

use std::{
    sync::{
        Mutex, MutexGuard,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use super::{Change, Source, Verdict, check, check_replay, workload::Workload};
use crate::Record;

const PAUSE: Duration = Duration::from_millis(80);

/// Seeded random writes to a source.
pub struct Writer<'a> {
    source: &'a dyn Source,
    after_snapshot: bool,
    written: Mutex<Written>,
}

struct Written {
    workload: Workload,
    history: Vec<Change>,
}

impl<'a> Writer<'a> {
    /// Gives each unit `initial_rows` rows, for a snapshot to find.
    pub fn new(source: &'a dyn Source, seed: u64, initial_rows: u64) -> Self {
        let mut workload = Workload::new(seed, source.units());
        for unit in (0..source.units()).filter(|_| initial_rows > 0) {
            source.load(unit, &workload.initial_rows(unit, initial_rows));
        }
        let written = Mutex::new(Written { workload, history: Vec::new() });
        Self { source, after_snapshot: initial_rows > 0, written }
    }

    /// Writes for as long as `work` runs.
    pub fn write_during(&self, work: impl FnOnce()) {
        thread::scope(|scope| {
            // Dropped on the way out, by a panic too, which ends the writes.
            let (_writing, stop) = mpsc::channel::<()>();
            scope.spawn(move || {
                let mut units = (0..self.source.units()).cycle();
                while let (Err(RecvTimeoutError::Timeout), Some(unit)) =
                    (stop.recv_timeout(PAUSE), units.next())
                {
                    let mut written = self.written();
                    let transactions: Vec<_> =
                        (0..3).map(|_| written.workload.transaction(unit)).collect();
                    self.source.commit(unit, &transactions);
                    written.history.extend(transactions.into_iter().flatten());
                }
            });
            work();
        });
    }

    /// Holds the writes back during `step`, which would cut one off with an unknown outcome.
    pub fn pause_for(&self, step: impl FnOnce()) {
        let _no_writes = self.written();
        step();
    }

    /// The greatest stamp written so far.
    pub fn stamp(&self) -> u64 {
        self.written().workload.stamp()
    }

    /// Judges all that a pipeline has delivered, once it has caught up.
    pub fn judge(&self, records: &[Record]) -> Verdict {
        match self.after_snapshot {
            true => check_replay(records, &self.source.rows()),
            false => check(&self.written().history, records, &self.source.rows()),
        }
    }

    fn written(&self) -> MutexGuard<'_, Written> {
        self.written.lock().expect("the writes have not failed")
    }
}
