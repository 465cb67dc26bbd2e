//! A table with a key, read in ranges.

use std::{
    collections::VecDeque,
    future::{pending, poll_fn},
    panic::resume_unwind,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    },
    task::{Context, Poll, Waker, ready},
};

use tailrace_core::{Batch, Operation, Result, Row, RowId, TableSchema, Value};
use tokio_util::task::AbortOnDropHandle;

use crate::{
    KeyRange, Reach, Released, Rows, SnapshotSettings, TableReader,
    held::{Held, has_same_key},
    planner::Planner,
    reader::Marked,
};

/// Ranges are sized to take about this much memory, and one that takes twice as much is cut short.
const CHUNK_BYTES: usize = 1 << 20;
/// Until the width of the rows is known.
const FIRST_CHUNK_ROWS: u32 = 1024;
/// With more changes than this held back, the ranges are given up, and read again in smaller ones.
const MOST_HELD_BYTES: usize = 8 << 20;

pub(crate) struct Chunked<T: TableReader> {
    table: Arc<T>,
    settings: SnapshotSettings,
    copied: Option<T::Key>,
    /// Consecutive ranges, from `copied` on.
    chunks: VecDeque<Chunk<T>>,
    planner: Planner<T::Key>,
    /// A range that is yet to be registered.
    planned: Option<Result<KeyRange<T::Key>>>,
    chunk_rows: Arc<AtomicU32>,
}

/// What a row of a change says of its key.
#[derive(Clone, Copy, PartialEq)]
enum Image {
    New,
    Gone,
    /// The two rows of an update that keeps the key.
    Superseded,
    Amended,
}

struct Chunk<T: TableReader> {
    through: Option<T::Key>,
    held: Held<T::Key>,
    reading: AbortOnDropHandle<Result<Marked<T>>>,
    read: Option<Result<Marked<T>>>,
}

impl<T: TableReader> Chunk<T> {
    /// Ready once, when the read ends.
    fn poll_read(&mut self, context: &mut Context<'_>) -> Poll<()> {
        if self.read.is_some() {
            return Poll::Pending;
        }
        let read = ready!(Pin::new(&mut self.reading).poll(context));
        self.read = Some(read.unwrap_or_else(|error| resume_unwind(error.into_panic())));
        Poll::Ready(())
    }
}

impl<T: TableReader> Chunked<T> {
    pub(crate) fn new(
        table: Arc<T>,
        copied: Option<T::Key>,
        mut settings: SnapshotSettings,
    ) -> Self {
        settings.chunk_rows = settings.chunk_rows.clamp(1, settings.pace.most_rows_at_once());
        let chunk_rows = Arc::new(AtomicU32::new(settings.chunk_rows.min(FIRST_CHUNK_ROWS)));
        let planner = Planner::start(
            Arc::clone(&table),
            copied.clone(),
            Arc::clone(&chunk_rows),
            settings.pace.clone(),
        );
        Self {
            table,
            settings,
            copied,
            chunks: VecDeque::new(),
            planner,
            planned: None,
            chunk_rows,
        }
    }

    pub(crate) async fn changed(&mut self) {
        let has_room = self.chunks.len() < self.settings.parallelism;
        if has_room && self.planned.is_some() {
            return;
        }
        let first_is_read = async {
            match self.chunks.front_mut() {
                Some(chunk) => poll_fn(|context| chunk.poll_read(context)).await,
                None => pending().await,
            }
        };
        tokio::select! {
            biased;
            () = first_is_read => {}
            range = self.planner.next(), if has_room => self.planned = Some(range),
        }
    }

    pub(crate) async fn route(&mut self, changes: &mut Batch, keys: &[T::Key]) -> Result<()> {
        if keys.is_empty() {
            return Ok(());
        }
        let ends = self.chunks.iter().filter_map(|chunk| chunk.through.as_ref());
        let bounds: Vec<_> = self.copied.iter().chain(ends).collect();
        let places = self.table.locate(&keys.iter().collect::<Vec<_>>(), &bounds).await?;
        let first_chunk = usize::from(self.copied.is_some());

        let (schema, chunks) = (self.table.schema(), &mut self.chunks);
        let mut located = keys.iter().zip(places);
        let mut incomplete = false;
        let mut passes = |table: &Arc<TableSchema>, row: Row<'_>, image: Image| {
            let (key, place) = located.next().expect("the source gives a key for each row");
            let Some(index) = place.checked_sub(first_chunk) else { return true };
            if let Some(chunk) = chunks.get_mut(index).filter(|_| image != Image::Superseded) {
                incomplete |=
                    image == Image::New && row.values().any(|value| value == Value::Unavailable);
                chunk.held.note(table, key.clone(), row, image != Image::Gone);
            }
            false
        };
        changes.revise(0, |changes, table, operation| {
            if table.name != schema.name {
                return Some(operation);
            }
            let mut passes = |row: RowId, image| passes(table, changes.row(row), image);
            match operation {
                Operation::Create(row) | Operation::Read(row) => {
                    passes(row, Image::New).then_some(operation)
                }
                Operation::Delete(row) => passes(row, Image::Gone).then_some(operation),
                Operation::Update { before, after } => {
                    let (old, new) =
                        match has_same_key(schema, changes.row(before), changes.row(after)) {
                            true => (Image::Superseded, Image::Amended),
                            false => (Image::Gone, Image::New),
                        };
                    match (passes(before, old), passes(after, new)) {
                        (true, true) => Some(operation),
                        (true, false) => Some(Operation::Delete(before)),
                        (false, true) => Some(Operation::Create(after)),
                        (false, false) => None,
                    }
                }
                Operation::Truncate => Some(operation),
            }
        });

        // Nothing can complete a row that the log gives in part under a new key.
        if incomplete
            || self.chunks.iter().map(|chunk| chunk.held.size()).sum::<usize>() > MOST_HELD_BYTES
        {
            self.chunk_rows
                .store(self.chunk_rows.load(Ordering::Relaxed).div_ceil(2), Ordering::Relaxed);
            self.plan_again();
        }
        Ok(())
    }

    pub(crate) async fn release(
        &mut self,
        position: &T::Position,
    ) -> Result<Option<Released<T::Key>>> {
        let released = match self.take_first(position)? {
            Some((chunk, rows)) => Some(self.complete(chunk, rows).await?),
            None => None,
        };
        while self.chunks.len() < self.settings.parallelism
            && let Some(range) = self.planned.take().or_else(|| self.planner.try_next())
        {
            self.register(range, position.clone());
        }
        Ok(released)
    }

    /// The first chunk, if it is read and the log has passed its mark.
    #[expect(clippy::type_complexity, reason = "it is taken apart at once")]
    fn take_first(&mut self, position: &T::Position) -> Result<Option<(Chunk<T>, Rows<T::Key>)>> {
        let is_due = |chunk: &mut Chunk<T>| {
            _ = chunk.poll_read(&mut Context::from_waker(Waker::noop()));
            chunk.read.as_ref().is_some_and(|read| {
                read.as_ref().map_or(true, |marked| T::has_passed(position, &marked.high))
            })
        };
        let Some(mut chunk) = self.chunks.pop_front_if(is_due) else { return Ok(None) };
        chunk.read.take().map(|read| Ok((chunk, read?.rows?))).transpose()
    }

    async fn complete(&mut self, chunk: Chunk<T>, rows: Rows<T::Key>) -> Result<Released<T::Key>> {
        let (Chunk { through, mut held, .. }, Rows { mut batch, cut_at }) = (chunk, rows);
        self.fit_chunks_to(&batch);
        if through.is_none() {
            self.settings.pace.spend(batch.len());
        }
        self.copied = cut_at.clone().or(through);
        if let Some(last) = &cut_at {
            let places = self.table.locate(&held.keys(), &[last]).await?;
            held.retain(places.into_iter().map(|place| place == 0));
            self.plan_again();
        }
        held.apply(self.table.schema(), &mut batch);
        let reach = self.copied.clone().map_or(Reach::All, Reach::Through);
        Ok(Released { rows: batch.len() as u64, changes: batch, reach })
    }

    fn fit_chunks_to(&self, sample: &Batch) {
        if !sample.is_empty() {
            let fitting =
                u32::try_from(CHUNK_BYTES * sample.len() / sample.size()).unwrap_or(u32::MAX);
            // Growth is gradual, so that ranges which were too busy stay small for a while.
            let most = self.chunk_rows.load(Ordering::Relaxed).saturating_mul(2);
            self.chunk_rows
                .store(fitting.clamp(1, most.min(self.settings.chunk_rows)), Ordering::Relaxed);
        }
    }

    /// Gives up the registered ranges. Their changes are lost, and later selects will see them.
    fn plan_again(&mut self) {
        self.chunks.clear();
        self.planned = None;
        let (table, rows) = (Arc::clone(&self.table), Arc::clone(&self.chunk_rows));
        self.planner = Planner::start(table, self.copied.clone(), rows, self.settings.pace.clone());
    }

    fn register(&mut self, range: Result<KeyRange<T::Key>>, position: T::Position) {
        let through = range.as_ref().ok().and_then(|range| range.through.clone());
        let table = Arc::clone(&self.table);
        let reading = tokio::spawn(async move {
            let rows = async {
                table.fetch(&mut table.select(&range?, &position).await?, 2 * CHUNK_BYTES).await
            };
            Marked::new(&*table, rows.await).await
        });
        let reading = AbortOnDropHandle::new(reading);
        self.chunks.push_back(Chunk { through, held: Held::new(), reading, read: None });
    }
}
