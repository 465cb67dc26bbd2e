//! The loop that reads the log, and between its transactions lets the snapshot deliver.

mod events;
mod notices;
mod rows;
mod snapshot;
mod statements;
mod transaction;
mod xa;

use std::{future::pending, mem, sync::Arc, time::SystemTime};

use tailrace_core::{Backlog, Batch, Outlet, Progress, Recovery, Result, Update};
use tailrace_mysql_binlog::{RawKey, Scratch};
use tailrace_mysql_client::Failure;
use tokio::time::Instant;

use self::{
    rows::TableMaps,
    snapshot::{Copying, Obstacle},
    transaction::Transaction,
    xa::PreparedTransactions,
};
use crate::{
    MysqlSettings, Start,
    copy::{Pool, Visibility},
    log::Log,
    position::Place,
    server::{Head, Server},
    state::State,
    tables::Tables,
};

/// Transactions are sent together until they, or their events, take up this much.
const BATCH_BYTES: usize = 256 << 10;

pub(crate) struct Reader<'a> {
    server: Arc<Server>,
    settings: &'a MysqlSettings,
    outlet: Outlet,

    /// As of the last whole transaction.
    state: State,
    tables: Tables,

    transaction: Option<Transaction>,
    prepared: PreparedTransactions,
    maps: TableMaps,
    scratch: Scratch,
    /// Read and not yet sent.
    changes: Batch,
    /// The keys of their rows in the table that is being copied.
    keys: Vec<RawKey>,

    pool: Arc<Pool>,
    copying: Option<Copying>,
    obstacle: Option<Obstacle>,

    /// The end of the log when this connection was made.
    head: Head,
    reached_head: bool,
    /// Until then, a server that was asked for GTIDs is passing over what is already delivered.
    located: bool,
    backlog: Option<Backlog>,
    last_read: Instant,
    last_xa_commit: Option<Instant>,
    /// When the file that is being read was begun.
    file_created: Option<u32>,
}

impl<'a> Reader<'a> {
    /// Brings the tables into line with the spec, and has the start stored.
    pub(crate) async fn open(
        server: Arc<Server>,
        settings: &'a MysqlSettings,
        outlet: Outlet,
        state: State,
        head: Head,
    ) -> Result<Self> {
        let checkpoint = outlet.checkpoint();
        let mut tables = Tables::read(&checkpoint)?;
        tables.save_all(&checkpoint);
        let visibility = Visibility::new(&server, head.place.clone());
        let mut reader = Self {
            pool: Arc::new(Pool::new(Arc::clone(&server), visibility)),
            server,
            settings,
            outlet,
            state,
            tables,
            transaction: None,
            prepared: PreparedTransactions::default(),
            maps: TableMaps::default(),
            scratch: Scratch::default(),
            changes: Batch::default(),
            keys: Vec::new(),
            copying: None,
            obstacle: None,
            head,
            reached_head: false,
            located: false,
            backlog: None,
            last_read: Instant::now(),
            last_xa_commit: None,
            file_created: None,
        };
        reader.plan_snapshot(&checkpoint).await?;
        reader.send().await?;
        Ok(reader)
    }

    pub(crate) async fn run(mut self, mut log: Log) -> Result<()> {
        let outcome = self.follow(&mut log).await;
        // What came before a lasting fault is delivered, so that the position says where that is.
        if outcome.as_ref().is_err_and(|error| error.recovery() == Recovery::NeedsPerson)
            && self
                .transaction
                .take()
                .is_some_and(|open| open.discard(&mut self.changes, &mut self.keys))
            && !self.changes.is_empty()
            && !self.tables.has_unsaved()
        {
            self.send().await?;
        }
        outcome
    }

    async fn follow(&mut self, log: &mut Log) -> Result<()> {
        let mut event_bytes = 0;
        while self.settings.start != Start::SnapshotOnly || self.state.snapshot.is_some() {
            let copying = self
                .copying
                .as_mut()
                .filter(|_| self.transaction.is_none() && self.state.partial.is_empty());
            let copy_changed = async {
                match copying {
                    Some(copying) => copying.copy.changed().await,
                    None => pending().await,
                }
            };
            tokio::select! {
                filled = log.fill() => filled?,
                () = copy_changed => {}
            }
            while log.has_next() {
                let closed = || {
                    self.server
                        .explain(Failure::broken("it ended the log, as it does when it shuts down"))
                };
                let logged = log.take()?.ok_or_else(closed)?;
                event_bytes += logged.event.header.size as usize;
                self.read(logged).await.map_err(|error| error.at(log.place()))?;
                if self.transaction.is_none() {
                    self.stand_at(log.place());
                    if event_bytes.max(self.changes.size()) >= BATCH_BYTES
                        || self.tables.has_unsaved()
                    {
                        break;
                    }
                }
            }
            if self.transaction.is_none() {
                event_bytes = 0;
                self.send().await?;
                self.advance_snapshot(log.place()).await?;
            }
        }
        Ok(())
    }

    /// Notes the place, between two transactions.
    #[inline]
    fn stand_at(&mut self, place: &Place) {
        let position = &mut self.state.position;
        if !self.reached_head {
            let has_head_gtids = position
                .gtids
                .as_ref()
                .zip(self.head.gtids.as_ref())
                .is_some_and(|(read, head)| read.contains(head));
            self.reached_head = *place >= self.head.place || has_head_gtids;
            if self.reached_head {
                self.backlog = Some(Backlog::Empty(SystemTime::now()));
            }
        }
        self.located |= *place >= self.head.place;
        let is_further =
            position.gtids.is_none() && position.place.as_ref().is_none_or(|stored| place > stored);
        match &mut position.place {
            _ if !(is_further || self.located && position.gtids.is_some()) => {}
            Some(stored) if stored.file == place.file => stored.offset = place.offset,
            stored => (*stored, self.state.file_created) = (Some(place.clone()), None),
        }
        if self.state.file_created.is_none()
            && position.place.as_ref().is_some_and(|stored| stored.file == place.file)
        {
            self.state.file_created = self.file_created;
        }
    }

    /// Sends what has been read.
    async fn send(&mut self) -> Result<()> {
        if let Some(transaction) = &mut self.transaction {
            let copied = self.copying.as_ref().map(|copying| &copying.table);
            transaction.settle(&mut self.changes, &mut self.keys, copied);
            transaction.note_sent(&mut self.state.partial);
        }
        let mut changes = mem::take(&mut self.changes);
        if let Some(copying) = &mut self.copying {
            copying.copy.route(&mut changes, &self.keys).await?;
        }
        self.keys.clear();
        self.deliver(changes).await;
        Ok(())
    }

    async fn deliver(&mut self, changes: Batch) {
        // A transaction that is resumed applies its DDL again, so that is stored only at its end.
        let mut units =
            if self.transaction.is_none() { self.tables.take_unsaved() } else { Vec::new() };
        self.count_tables_remaining().await;
        units.push(self.state.entry());
        let progress = Progress {
            units,
            inside_transaction: self.transaction.as_ref().is_some_and(Transaction::is_split),
            backlog: self.backlog,
            caught_up: self.reached_head && self.state.snapshot.is_none(),
            ..Progress::default()
        };
        self.outlet.send(Update { changes, progress }).await;
    }
}
