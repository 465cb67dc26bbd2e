//! A table under writes, and a pipeline that trails it, as a source and as holdings.

use std::{
    collections::{BTreeMap, VecDeque},
    ops::Range,
    sync::{Arc, LazyLock, Mutex, MutexGuard},
    time::{Duration, SystemTime},
};

use async_trait::async_trait;
use fastrand::Rng;
use tailrace_core::{
    Backlog, Batch, Checkpoint, Column, ColumnType, Coverage, Description, Error, Finding, Held,
    Holdings, Operation, Outlet, Progress, Reason, Result, Revision, RowId, SnapshotProgress,
    Source, SourceId, Summary, TableName, TableSchema, TableSelection, Unit, UnitId, UnitState,
    Update, Value, short_of,
};
use tokio::{sync::mpsc, time::sleep};

pub const KEYS: i64 = 12;

static TABLE: LazyLock<Arc<TableSchema>> = LazyLock::new(|| {
    let kind = ColumnType::Integer { bits: 64, unsigned: false };
    let columns = ["id", "n"].map(|name| Column::new(name, kind, false));
    Arc::new(TableSchema::new(TableName::new("shop", "t"), columns.into(), vec![0]))
});

#[derive(Default)]
pub struct State {
    pub random: Rng,
    /// Each change: a key, and whether it has a row afterwards. That row's `n` is the index here.
    pub log: Vec<(i64, bool)>,
    pub delivered: usize,
    /// The sink's rows for these keys stay so, whatever is delivered.
    pub stuck: BTreeMap<i64, Option<i64>>,
    /// The worker of this table has stopped. The pipeline's other worker moves all the time.
    pub is_stopped: bool,
    /// As each reading of the sink begins, the pipeline empties the table and copies it again from
    /// the next of these keys. A key below zero makes the copy last longer.
    pub copies_again: VecDeque<i64>,
    /// The keys that it has yet to copy.
    pub uncopied: Range<i64>,
    pub caveats: Vec<String>,
    /// What [`Settings`](tailrace_verify::Settings) says of the source.
    pub looks_rows_up: bool,
}

impl State {
    pub fn row(&self, key: i64, position: usize) -> Option<i64> {
        let index = self.log[..position].iter().rposition(|(changed, _)| *changed == key)?;
        self.log[index].1.then_some(index as i64)
    }
}

pub struct World(pub Mutex<State>);

impl World {
    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    pub async fn pause(&self, most_millis: u64) {
        let millis = self.state().random.u64(..most_millis);
        sleep(Duration::from_millis(millis)).await;
    }
}

fn batch(key: i64, n: i64, operation: fn(RowId) -> Operation<RowId>) -> Batch {
    let mut batch = Batch::default();
    batch.begin(SystemTime::now(), &[]);
    [key, n].into_iter().for_each(|number| batch.push(Value::Int(number)));
    let row = batch.end_row();
    batch.add(&TABLE, operation(row));
    batch
}

fn unit(name: &str, number: usize) -> (UnitId, UnitState) {
    (UnitId(name.into()), UnitState::new(&number))
}

fn position(checkpoint: &Checkpoint) -> Option<usize> {
    number(checkpoint, "log")
}

fn number(checkpoint: &Checkpoint, unit: &str) -> Option<usize> {
    checkpoint.units.get(&UnitId(unit.into())).map(|unit| unit.state.read().unwrap())
}

#[async_trait]
impl Source for World {
    fn id(&self) -> SourceId {
        SourceId("world".into())
    }

    async fn check(&self) -> Vec<Finding> {
        Vec::new()
    }

    async fn describe(&self, _: &TableSelection) -> Result<Description> {
        Ok(Description { tables: vec![TableSchema::clone(&TABLE)], lower_case_names: false })
    }

    /// It trails the log by chance, so it may be ahead of the pipeline or behind it.
    async fn read(&self, outlet: Outlet) -> Result<()> {
        let resumed = position(&outlet.checkpoint());
        let mut at = resumed.unwrap_or(self.state().log.len());
        for key in (0..KEYS).filter(|_| resumed.is_none()) {
            let Some(n) = self.state().row(key, at) else { continue };
            let progress = Progress { is_partial: true, ..Progress::default() };
            outlet.send(Update { changes: batch(key, n, Operation::Read), progress }).await;
            self.pause(200).await;
        }
        loop {
            let (next, end) = {
                let state = self.state();
                (state.log.get(at).copied(), state.log.len())
            };
            let changes = next.map(|(key, has_row)| {
                at += 1;
                batch(
                    key,
                    at as i64 - 1,
                    if has_row { Operation::Create } else { Operation::Delete },
                )
            });
            // A source's clock that is far ahead must not pass for having caught up.
            let ahead = SystemTime::now() + Duration::from_secs(3600);
            let backlog =
                if at == end { Backlog::Empty(SystemTime::now()) } else { Backlog::Since(ahead) };
            let progress = Progress {
                units: vec![unit("log", at)],
                backlog: Some(backlog),
                caught_up: true,
                ..Progress::default()
            };
            outlet.send(Update { changes: changes.unwrap_or_default(), progress }).await;
            self.pause(60).await;
            if self.state().random.u8(..100) == 0 {
                return Err(Error::new(Reason::SourceUnreachable, "the connection broke"));
            }
        }
    }

    fn summarize(&self, checkpoint: &Checkpoint) -> Summary {
        let snapshot =
            number(checkpoint, "uncopied").filter(|keys| *keys > 0).map(|keys| SnapshotProgress {
                tables_remaining: 1,
                rows: u64::MAX - keys as u64,
                rows_estimated: 0,
            });
        let caveats = self.state().caveats.clone();
        Summary { position: position(checkpoint).map(|at| at.to_string()), snapshot, caveats }
    }

    fn short_of(&self, position: &str, mark: &str) -> Option<String> {
        short_of::<usize>(position, mark)
    }
}

#[async_trait]
impl Holdings for World {
    fn place(&self, table: &TableSchema) -> Result<String> {
        Ok(table.name.to_string())
    }

    async fn checkpoint(&self, checkpoint: &mut Checkpoint) -> Result<()> {
        let state = &mut *self.state();
        let other = state.is_stopped.then(|| unit("other", state.random.usize(..)));
        let own = [unit("log", state.delivered), unit("uncopied", state.uncopied.clone().count())];
        for (id, state) in own.into_iter().chain(other) {
            checkpoint.units.insert(id, Unit { revision: Revision::default(), state });
        }
        Ok(())
    }

    /// Each row is read at a moment of its own.
    async fn read(&self, _: &Arc<TableSchema>, parts: mpsc::Sender<Held>) -> Result<Coverage> {
        let first_key = self.state().copies_again.pop_front();
        if let Some(first_key) = first_key {
            self.state().uncopied = first_key..KEYS;
        }
        for key in 0..KEYS {
            self.pause(300).await;
            let row = {
                let state = self.state();
                let row =
                    state.row(key, state.delivered).filter(|_| !state.uncopied.contains(&key));
                state.stuck.get(&key).copied().unwrap_or(row)
            };
            if let Some(n) = row {
                parts.send(Held::Rows(batch(key, n, Operation::Read))).await.unwrap();
            }
        }
        Ok(Coverage::whole([]))
    }
}
