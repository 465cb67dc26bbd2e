//! The loop that reads the log, and between its transactions lets the snapshot deliver.

mod changes;
mod snapshot;
mod tables;
mod transaction;

use std::{
    collections::{HashMap, HashSet},
    future::pending,
    mem,
    sync::Arc,
    time::SystemTime,
};

use tailrace_core::{Backlog, Batch, Outlet, Progress, Result, Update};
use tailrace_snapshot::Agenda;

pub(crate) use self::snapshot::Reached;
use self::{changes::Described, snapshot::Copying, transaction::Transaction};
use crate::{
    Lsn, Start,
    captured::Captured,
    catalog::Survey,
    copy::Key,
    definitions::Definitions,
    log::{Event, Log},
    marks::Awaited,
    pgoutput::Oid,
    server::Server,
    state::State,
    values::Scratch,
    watcher::{News, Watcher},
};

/// Transactions are sent together until they take up this much.
const BATCH_BYTES: usize = 256 << 10;

/// Why a reader has stopped. All that it has sent is durable.
#[derive(PartialEq)]
pub(crate) enum Ending {
    /// A SnapshotOnly has sent its last row.
    Complete,
    Reconnect,
}

pub(crate) struct Reader {
    server: Arc<Server>,
    outlet: Outlet,

    /// As of the last whole transaction.
    state: State,
    pub(crate) captured: Captured,
    definitions: Definitions,
    agenda: Agenda<Reached>,

    transaction: Option<Transaction>,
    /// The end of the last commit, and its time.
    previous: Option<(Lsn, SystemTime)>,
    described: HashMap<Oid, Described>,
    /// The partitioned table that the last message described. One of its partitions may follow.
    parent: Option<Oid>,
    /// Each parent and partition whose replica identity the log gives as other than FULL.
    keyed_partitions: HashSet<(Oid, Oid)>,
    scratch: Scratch,
    /// Room for the `sequence` field of an origin.
    sequence: String,
    /// Read and not yet sent.
    changes: Batch,
    copying: Option<Copying>,
    /// The keys of their rows in the table that is being copied.
    keys: Vec<Key>,

    surveys: Awaited<Survey>,
    /// The log has passed a survey of this connection, and that withheld no table.
    is_current: bool,
    must_reconnect: bool,
    probes: Awaited<SystemTime>,
    /// The time of the latest probe that the log has passed.
    checked: Option<SystemTime>,
    connected: SystemTime,
    /// The position that was last committed at once because the server asked.
    hurried: Lsn,
}

impl Reader {
    pub(crate) fn new(server: Arc<Server>, outlet: Outlet, state: State) -> Result<Self> {
        let checkpoint = outlet.checkpoint();
        Ok(Self {
            server,
            outlet,
            state,
            captured: Captured::read(&checkpoint)?,
            definitions: Definitions::read(&checkpoint)?,
            agenda: Agenda::read(&checkpoint)?,
            transaction: None,
            previous: None,
            described: HashMap::new(),
            parent: None,
            keyed_partitions: HashSet::new(),
            scratch: Scratch::default(),
            sequence: String::new(),
            changes: Batch::default(),
            copying: None,
            keys: Vec::new(),
            surveys: Awaited::new(),
            is_current: false,
            must_reconnect: false,
            probes: Awaited::new(),
            checked: None,
            connected: SystemTime::now(),
            hurried: Lsn::default(),
        })
    }

    /// `head` is a mark that was taken after `survey`.
    pub(crate) async fn run(
        mut self,
        mut log: Log,
        mut watcher: Watcher,
        head: Lsn,
        survey: Survey,
    ) -> Result<Ending> {
        self.surveys.push(head, survey);
        self.probes.push(head, self.connected);
        let mut is_due = true;
        loop {
            if self.transaction.is_none() {
                self.step_between_transactions(mem::take(&mut is_due)).await?;
                let is_complete =
                    self.server.settings.start == Start::SnapshotOnly && self.is_done();
                if is_complete || self.must_reconnect {
                    self.hurry().await;
                    self.outlet.refresh().await;
                    return Ok(if is_complete { Ending::Complete } else { Ending::Reconnect });
                }
                log.set_eager(!self.is_done() || self.surveys.len() > 0);
            }
            let is_whole = self.transaction.is_none() && self.state.partial.is_none();
            let copy_changed = async {
                match self.copying.as_mut().filter(|_| is_whole) {
                    Some(copying) => copying.copy.changed().await,
                    None => pending().await,
                }
            };
            tokio::select! {
                filled = log.fill() => filled?,
                () = copy_changed => {}
                news = watcher.next() => match news? {
                    News::Survey(mark, survey) => self.surveys.push(mark, survey),
                    News::Probe(mark, time) => {
                        self.probes.push(mark, time);
                        is_due = true;
                    }
                },
            }
            self.read_arrivals(&mut log).await?;
        }
    }

    async fn read_arrivals(&mut self, log: &mut Log) -> Result<()> {
        while let Some(event) = log.take()? {
            match event {
                Event::Message(lsn, message) => {
                    self.read(lsn, &message).await.map_err(|error| error.at(format!("at {lsn}")))?
                }
                Event::Reached { .. } if self.transaction.is_some() => {}
                Event::Reached { position, is_awaited } => {
                    self.stand_at(position);
                    if is_awaited && self.hurried < self.state.position {
                        self.send().await?;
                        self.hurry().await;
                    }
                }
            }
            if self.transaction.is_none() && self.changes.size() >= BATCH_BYTES {
                break;
            }
        }
        Ok(())
    }

    /// A position that moves without changes is sent only when `is_due`.
    async fn step_between_transactions(&mut self, is_due: bool) -> Result<()> {
        let position = self.state.position;
        let passed = self.probes.take(position);
        self.checked = passed.or(self.checked);
        if is_due || passed.is_some() || !self.changes.is_empty() {
            self.send().await?;
        }
        // The rest of a transaction must be routed as its first part was.
        if self.state.partial.is_none() {
            if let Some(survey) = self.surveys.take(position) {
                self.follow_survey(survey).await?;
            }
            self.advance_snapshot().await?;
        }
        Ok(())
    }

    fn stand_at(&mut self, position: Lsn) {
        self.state.position = self.state.position.max(position);
        self.state.partial.take_if(|partial| partial.commit < position);
    }

    fn is_done(&self) -> bool {
        self.is_current && self.agenda.is_empty()
    }

    /// Sends what has been read.
    pub(crate) async fn send(&mut self) -> Result<()> {
        let mut changes = mem::take(&mut self.changes);
        if let Some(copying) = &mut self.copying {
            copying.route(&mut changes, &self.keys, &mut self.captured).await?;
        }
        self.keys.clear();
        if let Some(transaction) = &self.transaction {
            self.state.partial = Some(transaction.partial());
        }
        self.deliver(changes).await;
        Ok(())
    }

    async fn deliver(&mut self, changes: Batch) {
        let mut units = [self.agenda.take_unsaved(), self.definitions.take_unsaved()].concat();
        units.extend(self.captured.take_unsaved().into_iter().chain([self.state.entry()]));
        let progress = Progress {
            units,
            inside_transaction: self.transaction.is_some(),
            backlog: self.backlog(),
            // A SnapshotOnly has yet to drop its slot.
            caught_up: self.is_done() && self.server.settings.start != Start::SnapshotOnly,
            ..Progress::default()
        };
        self.outlet.send(Update { changes, progress }).await;
    }

    /// Has the position committed at once. Everything before it has been sent.
    async fn hurry(&mut self) {
        self.hurried = self.state.position;
        let progress =
            Progress { units: vec![self.state.entry()], urgent: true, ..Progress::default() };
        self.outlet.send(Update { changes: Batch::default(), progress }).await;
    }

    /// The latest probe is often a moment ahead. A reader is behind once two are.
    fn backlog(&self) -> Option<Backlog> {
        let open = self.transaction.as_ref().map(|transaction| transaction.committed);
        let committed = open.or(self.previous.map(|(_, committed)| committed));
        match (self.checked, self.probes.len()) {
            (Some(checked), 0 | 1) => Some(Backlog::Empty(checked)),
            (None, 0 | 1) => committed.map(Backlog::Since),
            (checked, _) => Some(Backlog::Since(committed.max(checked).unwrap_or(self.connected))),
        }
    }
}
