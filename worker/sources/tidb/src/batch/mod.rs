//! Copies tables as of one TSO. Readers each take a region, and one loop sends on what they read,
//! with the checkpoint that follows from it.

mod pushdown;
mod reader;
mod state;
mod table;
mod work;

use std::{
    collections::{BTreeSet, VecDeque},
    panic,
    time::SystemTime,
};

use tailrace_core::{
    Backlog, Batch, Checkpoint, Error, Operation, Outlet, Progress, Reason, Result, TableName,
    UnitId, UnitState, Update,
};
use tokio::{sync::mpsc, task::JoinSet};

pub use self::state::copy_progress;
pub(crate) use self::state::summary;
use self::{
    reader::{Reader, Rows},
    state::{Left, Whole},
    table::Table,
    work::{Ticket, Work},
};
use crate::{
    Catalog, Listed, TidbSettings, Tso,
    check::{no_tables, version_to_read},
    origin::batch_as_of,
};

/// Tables to copy.
pub struct Copying<'a> {
    /// The version to read.
    pub tso: Tso,
    /// The tables.
    pub tables: &'a [Listed],
    /// Those that begin with a truncate event, since the sink may hold rows of an earlier version.
    pub emptied: &'a BTreeSet<TableName>,
}

struct Copier<'a> {
    settings: &'a TidbSettings,
    catalog: Catalog,
    outlet: Outlet,
    whole: Whole,
    emptied: &'a BTreeSet<TableName>,
    waiting: VecDeque<(TableName, Option<Left>)>,
    /// Only the last can have spans to hand out.
    open: Vec<Work>,
    tickets: Ticket,
}

pub(crate) async fn read(settings: &TidbSettings, outlet: Outlet) -> Result<()> {
    let checkpoint = outlet.checkpoint();
    let stored = Whole::read(&checkpoint)?;
    let tso = version(settings, stored).await?;
    let catalog = Catalog::as_of(settings.pool.clone(), tso, settings.replica);
    let tables = match catalog.tables(&settings.tables).await {
        // A finished read is not undone by the garbage collection that comes after it.
        Err(fault)
            if fault.reason() == Reason::LogPurged
                && stored.is_some_and(|whole| whole.tables_remaining == 0) =>
        {
            return finished_long_ago(settings, &checkpoint, tso, fault).await;
        }
        tables => Some(tables?).filter(|tables| !tables.is_empty()).ok_or_else(no_tables)?,
    };
    let emptied = tables.iter().filter(|_| checkpoint.was_reset()).map(|table| table.name.clone());
    copy(settings, outlet, Copying { tso, tables: &tables, emptied: &emptied.collect() }).await
}

/// Delivers what the checkpoint does not show as delivered. It keeps its progress in the unit
/// `snapshot`, and in one for each table, whose name begins with a backtick.
pub async fn copy(settings: &TidbSettings, outlet: Outlet, copying: Copying<'_>) -> Result<()> {
    let (Copying { tso, tables, emptied }, checkpoint) = (copying, outlet.checkpoint());
    let stored = Whole::read(&checkpoint)?.filter(|whole| whole.tso == tso);
    let catalog = Catalog::as_of(settings.pool.clone(), tso, settings.replica);
    let mut waiting = VecDeque::new();
    for table in tables {
        let left = Left::read(&checkpoint, &table.name, tso)?;
        if !left.as_ref().is_some_and(Left::is_nothing) {
            waiting.push_back((table.name.clone(), left));
        }
    }
    let whole = Whole {
        tso,
        tables_remaining: waiting.len() as u64,
        rows: stored.map_or(0, |whole| whole.rows),
        rows_estimated: tables.iter().map(|table| table.rows_estimated).sum(),
    };
    tracing::info!("tables to read as of TSO {tso}: {}", waiting.len());
    Copier { settings, catalog, outlet, whole, emptied, waiting, open: Vec::new(), tickets: 0 }
        .run()
        .await
}

async fn version(settings: &TidbSettings, stored: Option<Whole>) -> Result<Tso> {
    let catalog = Catalog::new(settings.pool.clone());
    catalog.version().await?;
    match (stored, settings.read_at) {
        (Some(Whole { tso, .. }), Some(asked)) if asked != tso => Err(Error::new(
            Reason::InvalidSpec,
            format!("spec.source.tidb.readAt is TSO {asked}, and the pipeline began at {tso}"),
        )
        .remedy("Put it back, or read all again with `kubectl tailrace offsets reset` or spec.resetOffsets")),
        (Some(whole), _) => Ok(whole.tso),
        (None, _) => version_to_read(&catalog, settings).await,
    }
}

/// Fails with `purged` if a table that has not been read is selected now.
async fn finished_long_ago(
    settings: &TidbSettings,
    checkpoint: &Checkpoint,
    tso: Tso,
    purged: Error,
) -> Result<()> {
    for table in Catalog::new(settings.pool.clone()).tables(&settings.tables).await? {
        if Left::read(checkpoint, &table.name, tso)?.is_none() {
            return Err(purged.at(format!("reading {}", table.name)));
        }
    }
    Ok(())
}

impl Copier<'_> {
    async fn run(mut self) -> Result<()> {
        self.send(Batch::default(), None).await;
        let (output, mut input) = mpsc::channel(1);
        let reader = Reader {
            catalog: self.catalog.clone(),
            tso: self.whole.tso,
            pace: self.settings.pace.clone(),
            output,
        };
        // Planning takes the connection of the reader that it plans for.
        let most = self.settings.parallelism.min(self.settings.pool.size());
        let (mut readers, mut reading) = (JoinSet::new(), 0);
        loop {
            while reading < most && self.start_next(&reader, &mut readers).await? {
                reading += 1;
            }
            if reading == 0 {
                return Ok(());
            }
            tokio::select! {
                Some(rows) = input.recv() => {
                    let rows = rows?;
                    reading -= usize::from(rows.through.is_none());
                    self.forward(rows).await;
                }
                Some(ended) = readers.join_next() => {
                    ended.unwrap_or_else(|error| panic::resume_unwind(error.into_panic()));
                }
            }
        }
    }

    /// Returns whether anything was left to start.
    async fn start_next(&mut self, reader: &Reader, readers: &mut JoinSet<()>) -> Result<bool> {
        self.tickets += 1;
        loop {
            if let Some(work) = self.open.last_mut()
                && let Some(span) = work.take(&self.catalog, self.tickets).await?
            {
                readers.spawn(reader.clone().read(work.table.clone(), span, self.tickets));
                return Ok(true);
            }
            let Some((name, left)) = self.waiting.pop_front() else { return Ok(false) };
            let table =
                Table::open(&self.catalog, &name, self.settings.consumer.as_deref()).await?;
            let empties = self.emptied.contains(&name) && left.is_none();
            let work = Work::new(table, left)?;
            if empties {
                let mut batch = batch_as_of(self.whole.tso);
                batch.add(work.table.schema(), Operation::Truncate);
                self.send(batch, Some(work.left().unit(&name, self.whole.tso))).await;
            }
            self.open.push(work);
        }
    }

    async fn forward(&mut self, Rows { ticket, batch, through }: Rows) {
        let index = self
            .open
            .iter()
            .position(|work| work.holds(ticket))
            .expect("a table is open while it is read");
        self.open[index].advance(ticket, through);
        let left = self.open[index].left();
        let unit = left.unit(self.open[index].table.name(), self.whole.tso);
        if left.is_nothing() {
            self.open.remove(index);
            self.whole.tables_remaining -= 1;
        }
        self.whole.rows += batch.len() as u64;
        self.send(batch, Some(unit)).await;
    }

    async fn send(&self, changes: Batch, table: Option<(UnitId, UnitState)>) {
        let progress = Progress {
            units: table.into_iter().chain([self.whole.unit()]).collect(),
            // No change is owed, however long the rows take.
            backlog: Some(Backlog::Empty(SystemTime::now())),
            ..Progress::default()
        };
        self.outlet.send(Update { changes, progress }).await;
    }
}
