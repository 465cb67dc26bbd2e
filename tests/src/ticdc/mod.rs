//! A double of TiCDC, written from its source: a changefeed from the double of TiDB to the real broker.

mod canal;
mod craft;
mod event;
mod open;
mod tables;
mod topic;

use std::{
    sync::{Arc, Mutex, MutexGuard, Weak},
    thread,
    time::Duration,
};

use serde_json::json;

pub use self::{
    event::{Cell, Event, Protocol, Row},
    topic::Topic,
};
use crate::{Bed, Pipeline, Tidb, proxy::lock, tidb::Clock};

const TICK: Duration = Duration::from_millis(40);

/// A cluster, and a changefeed of its database into a new topic.
pub struct Changefeed {
    /// The cluster. What is written to its database directly does not reach the topic.
    pub tidb: Tidb,
    clock: Clock,
    state: Arc<Mutex<State>>,
}

struct State {
    topic: Topic,
    is_paused: bool,
    /// The next watermark. It is a tick old, so later commits come before it.
    checkpoint: u64,
    /// The last one that a restart would remember.
    stored_checkpoint: u64,
    commits: Vec<(u64, Vec<Event>)>,
}

impl Changefeed {
    /// It begins once `statements` have run, and writes to three partitions.
    pub fn start(bed: &Bed, protocol: Protocol, statements: &str) -> Self {
        let tidb = Tidb::doubled();
        tidb.database.sql(statements);
        let clock = tidb.double().clock();
        let topic = Topic::create(bed.kafka(), protocol, &tidb.database.name, 3);
        let began = clock.commit(|| ());
        topic.send(began, &[Event::Watermark]);
        topic.flush();
        let state = Arc::new(Mutex::new(State {
            topic,
            is_paused: false,
            checkpoint: began,
            stored_checkpoint: began,
            commits: Vec::new(),
        }));
        let (ticking, ticks) = (Arc::downgrade(&state), clock.clone());
        thread::spawn(move || send_watermarks(&ticking, &ticks));
        Self { tidb, clock, state }
    }

    /// A pipeline that takes a snapshot of the database and follows it, to standard output.
    pub fn pipeline(&self) -> Pipeline {
        let mut pipeline = self.tidb.pipeline();
        let ticdc = self.with_topic(|topic| {
            let protocol = format!("{:?}", topic.protocol);
            json!({"bootstrapServers": [topic.kafka.address], "topic": topic.name, "protocol": protocol})
        });
        pipeline.set("spec.source.tidb.ticdc", ticdc).set("spec.start.mode", "Snapshot");
        pipeline
    }

    /// The same, once it has delivered the snapshot.
    #[track_caller]
    pub fn started_pipeline(&self) -> Pipeline {
        let pipeline = self.pipeline();
        pipeline.catch_up();
        pipeline
    }

    /// Runs statements as one commit, and sends what that leaves of each row, as TiKV sees it.
    pub fn sql(&self, statements: &str) -> u64 {
        self.commit(|| {
            let before = tables::rows(&self.tidb.database);
            self.tidb.database.sql(statements);
            tables::difference(before, tables::rows(&self.tidb.database))
        })
    }

    /// Makes a change, and sends the events that it returns. Returns the commit's TSO.
    pub fn commit(&self, change: impl FnOnce() -> Vec<Event>) -> u64 {
        let (mut state, mut events) = (self.state(), Vec::new());
        let tso = self.clock.commit(|| events = change());
        state.send(tso, events)
    }

    /// Runs DDL on `table`.
    pub fn ddl(&self, table: &str, statement: &str) -> u64 {
        self.ddl_as(statement, &[(table, statement)])
    }

    /// Runs DDL, which the changefeed tells as these statements about these tables.
    pub fn ddl_as(&self, run: &str, told: &[(&str, &str)]) -> u64 {
        let mut state = self.state();
        let tso = self.clock.commit_and_keep(|| _ = self.tidb.database.sql(run));
        let event = |&(table, query): &(&str, &str)| Event::Ddl {
            table: table.into(),
            query: query.into(),
        };
        state.send(tso, told.iter().map(event).collect())
    }

    /// Sends again all that followed the stored checkpoint, whose watermark comes first.
    pub fn restart(&self) {
        let state = self.state();
        state.topic.send(state.stored_checkpoint, &[Event::Watermark]);
        state.commits.iter().for_each(|(tso, events)| state.topic.send(*tso, events));
    }

    /// Stops the watermarks, or lets them go on.
    pub fn hold_watermarks(&self, holds: bool) {
        self.state().is_paused = holds;
    }

    /// Lends the topic, to which nothing else is sent meanwhile.
    pub fn with_topic<T>(&self, work: impl FnOnce(&mut Topic) -> T) -> T {
        work(&mut self.state().topic)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }
}

impl State {
    fn send(&mut self, tso: u64, events: Vec<Event>) -> u64 {
        self.topic.send(tso, &events);
        self.commits.push((tso, events));
        tso
    }
}

fn send_watermarks(state: &Weak<Mutex<State>>, clock: &Clock) {
    for tick in 1_u64.. {
        thread::sleep(TICK);
        let Some(state) = state.upgrade() else { return };
        let mut state = lock(&state);
        if !state.is_paused {
            let sent = std::mem::replace(&mut state.checkpoint, clock.commit(|| ()));
            state.topic.send(sent, &[Event::Watermark]);
            if tick % 25 == 0 {
                state.stored_checkpoint = sent;
                state.commits.retain(|(tso, _)| *tso > sent);
            }
        }
    }
}
