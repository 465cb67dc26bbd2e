//! A table without a key, read in one select.
//!
//! Its changes from the start of the select on follow its rows. Unless the source can tell which
//! of them the select saw, one that was committed just as it began is delivered twice.

use std::{future::pending, mem, sync::Arc};

use tailrace_core::{Batch, Result};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

use crate::{KeyRange, Pace, Reach, Released, Rows, TableReader, reader::Marked};

const PART_BYTES: usize = 256 << 10;
/// Beyond this, changes no longer wait for the rows that they apply to.
const MOST_HELD_BYTES: usize = 16 << 20;

pub(crate) struct Whole<T: TableReader> {
    table: Arc<T>,
    pace: Pace,
    reading: Option<Reading<T>>,
    next: Option<Result<Marked<T>>>,
    held: Batch,
    pub(crate) has_overflowed: bool,
}

struct Reading<T: TableReader> {
    parts: mpsc::Receiver<Result<Marked<T>>>,
    _task: AbortOnDropHandle<()>,
}

impl<T: TableReader> Whole<T> {
    pub(crate) fn new(table: Arc<T>, pace: Pace) -> Self {
        Self {
            table,
            pace,
            reading: None,
            next: None,
            held: Batch::default(),
            has_overflowed: false,
        }
    }

    pub(crate) async fn changed(&mut self) {
        let Some(reading) = &mut self.reading else { return };
        if self.next.is_none() {
            self.next = reading.parts.recv().await;
            if self.next.is_some() {
                return;
            }
        }
        pending().await
    }

    pub(crate) fn route(&mut self, changes: &mut Batch) {
        let name = &self.table.schema().name;
        if self.reading.is_some() {
            changes
                .changes()
                .filter(|change| change.table.name == *name)
                .for_each(|change| self.held.copy(change));
        }
        changes.revise(0, |_, table, operation| (table.name != *name).then_some(operation));
        if self.held.size() > MOST_HELD_BYTES {
            self.has_overflowed = true;
            self.let_go(changes);
        }
    }

    fn let_go(&mut self, changes: &mut Batch) {
        let held = mem::take(&mut self.held);
        let unseen = held.changes().filter(|change| !self.table.has_seen(&change.origin));
        unseen.for_each(|change| changes.copy(change));
    }

    pub(crate) fn release(&mut self, position: &T::Position) -> Result<Option<Released<T::Key>>> {
        if self.reading.is_none() {
            let (sender, parts) = mpsc::channel(1);
            let task = tokio::spawn(read(
                Arc::clone(&self.table),
                position.clone(),
                self.pace.clone(),
                sender,
            ));
            self.reading = Some(Reading { parts, _task: AbortOnDropHandle::new(task) });
        }
        let is_due = |part: &mut Result<Marked<T>>| {
            part.as_ref().map_or(true, |marked| T::has_passed(position, &marked.high))
        };
        let Some(part) = self.next.take_if(is_due) else { return Ok(None) };
        let Rows { batch: mut changes, cut_at } = part?.rows?;
        let rows = changes.len() as u64;
        if cut_at.is_some() {
            return Ok(Some(Released { changes, rows, reach: Reach::Some }));
        }
        self.let_go(&mut changes);
        Ok(Some(Released { changes, rows, reach: Reach::All }))
    }
}

async fn read<T: TableReader>(
    table: Arc<T>,
    position: T::Position,
    pace: Pace,
    parts: mpsc::Sender<Result<Marked<T>>>,
) {
    let mut cursor = table.select(&KeyRange { after: None, through: None }, &position).await;
    // No row takes less than this, so a part is never over the pace's limit by much.
    let bytes = PART_BYTES.min((pace.most_rows_at_once() as usize).saturating_mul(64));
    loop {
        let rows = match &mut cursor {
            Ok(cursor) => table.fetch(cursor, bytes).await,
            Err(error) => Err(error.clone()),
        };
        let more = rows.as_ref().is_ok_and(|rows| rows.cut_at.is_some());
        pace.spend(rows.as_ref().map_or(0, |rows| rows.batch.len()));
        if parts.send(Marked::new(&*table, rows).await).await.is_err() || !more {
            return;
        }
        pace.wait().await;
    }
}
