//! The loop that reads the change stream, and between its transactions lets the snapshot deliver.

mod changes;
mod event;
mod lookups;
mod snapshot;
mod start;

use std::{collections::HashMap, future::pending, mem, sync::Arc, time::SystemTime};

use tailrace_core::{
    Backlog, Batch, Outlet, Progress, Result, Start, TableName, TableSchema, Update,
};
use tailrace_snapshot::Agenda;

use self::{event::Event, snapshot::Copying};
use crate::{
    MongodbSettings,
    copy::{Key, Standing},
    feed::{Feed, Page},
    position::ClusterTime,
    scope::Scope,
    server::{LOOKUPS, Server},
    state::{Selected, State, Stored},
};

/// Events are sent together until they take up this much.
const BATCH_BYTES: usize = 256 << 10;

pub(crate) struct Reader<'a> {
    server: Arc<Server>,
    settings: &'a MongodbSettings,
    scope: Scope,
    outlet: Outlet,

    /// As of the last event that was read.
    state: State,
    /// Until it has been sent.
    selected: Option<Selected>,
    agenda: Agenda<Key>,
    copying: Option<Copying>,
    schemas: HashMap<TableName, Arc<TableSchema>>,

    /// Read and not yet sent.
    changes: Batch,
    /// The keys of their rows in the collection that is being copied.
    keys: Vec<Key>,

    standing: Standing,
    /// The time of the latest transaction.
    transaction: Option<ClusterTime>,
    /// The last update ended inside it, so the engine waits to hear of its end.
    is_split: bool,
    /// The server's time when this connection was made.
    head: ClusterTime,
    backlog: Option<Backlog>,
}

impl Reader<'_> {
    pub(crate) async fn run(mut self, mut feed: Feed) -> Result<()> {
        while self.settings.start != Start::SnapshotOnly || !self.agenda.is_empty() || self.is_split
        {
            feed.set_awaited(self.is_split || !self.agenda.is_empty() || !self.has_reached_head());
            let copying = self.copying.as_mut().filter(|_| !self.is_split);
            let copy_changed = async {
                match copying {
                    Some(copying) => copying.copy.changed().await,
                    None => pending().await,
                }
            };
            tokio::select! {
                page = feed.next() => self.read_page(page?).await?,
                () = copy_changed => self.advance_snapshot().await?,
            }
        }
        Ok(())
    }

    async fn read_page(&mut self, page: Page) -> Result<()> {
        for some in page.events.chunks(LOOKUPS) {
            let events = some.iter().map(|(token, event)| {
                Event::read(token, event)
                    .map_err(|failure| self.server.peer.explain(failure).at(token))
            });
            let events = events.collect::<Result<Vec<_>>>()?;
            let looked_up = self.look_up_all(&events).await?;
            for (event, looked_up) in events.iter().zip(looked_up) {
                self.approach(event).await?;
                self.read(event, looked_up.as_deref())
                    .await
                    .map_err(|error| error.at(event.token))?;
                self.state.advance(event.token.clone());
                // Once its images have expired, the server would not find its last fragment again.
                self.state.is_borrowed |= event.was_split;
                self.standing.seen = event.token.time();
                self.transaction =
                    event.transaction.map(|_| event.token.time()).or(self.transaction);
            }
        }
        self.state.advance(page.token);
        self.standing.through = self.standing.through.max(page.through);
        self.backlog = page.backlog.or(self.backlog);
        self.send().await?;
        self.advance_snapshot().await
    }

    /// An event shows that all earlier times are complete, so what has been read may be sent.
    async fn approach(&mut self, event: &Event<'_>) -> Result<()> {
        self.standing.through = self.standing.through.max(event.token.time().previous());
        self.backlog =
            Some(Backlog::Since(event.wall_time.to_system_time().min(SystemTime::now())));
        if self.changes.size() >= BATCH_BYTES || self.is_split && !self.is_inside_transaction() {
            self.send().await?;
            self.release_rows().await?;
        }
        Ok(())
    }

    fn is_inside_transaction(&self) -> bool {
        self.transaction.is_some_and(|time| self.standing.through < time)
    }

    fn has_reached_head(&self) -> bool {
        self.standing.through >= self.head
    }

    /// Sends what has been read.
    async fn send(&mut self) -> Result<()> {
        let mut changes = mem::take(&mut self.changes);
        if let Some(copying) = &mut self.copying {
            copying.copy.route(&mut changes, &self.keys).await?;
        }
        self.keys.clear();
        self.deliver(changes).await;
        Ok(())
    }

    async fn deliver(&mut self, changes: Batch) {
        let mut units = self.agenda.take_unsaved();
        units.extend(self.selected.take().map(|selected| selected.entry()));
        units.push(self.state.entry());
        self.is_split = self.is_inside_transaction();
        let progress = Progress {
            units,
            inside_transaction: self.is_split,
            backlog: self.backlog,
            caught_up: self.has_reached_head() && self.agenda.is_empty(),
            ..Progress::default()
        };
        self.outlet.send(Update { changes, progress }).await;
    }
}
