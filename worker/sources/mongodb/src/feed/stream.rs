//! The task that asks the server for pages, and tells how far each one reaches.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, SystemTime},
};

use futures::TryStreamExt;
use mongodb::{
    bson::oid::ObjectId,
    raw_batch_cursor::{RawBatch, RawBatchCursor},
};
use tailrace_core::{Backlog, Error, Reason, Result};
use tokio::{
    sync::mpsc,
    time::{Instant, timeout},
};

use super::{
    Opening, Page,
    fragments::Fragments,
    request::{self, token_after},
};
use crate::{
    ResumeToken,
    failure::{Exchange, Failure},
    position::ClusterTime,
    scope::Scope,
    server::{SILENCE, Server, documents},
};

/// An idle server moves the token every 10 or 20 s.
const STANDSTILL: Duration = Duration::from_secs(30);
/// How often the clocks of shards are moved while nothing is known to wait for them.
const CLOCK_INTERVAL: Duration = Duration::from_secs(1);
/// A router that has not passed a time by then has a shard that is behind.
const ROUTER_DELAY: Duration = Duration::from_secs(5);

pub(super) struct Stream {
    server: Arc<Server>,
    scope: Scope,
    /// Marks its requests in `$currentOp`.
    comment: String,
    cursor: RawBatchCursor,
    opening: Opening,
    head: ClusterTime,
    /// The token that it began after.
    pub(super) first: ResumeToken,
    token: ResumeToken,
    fragments: Fragments,
    /// The event that ended the cursor, as a drop or a rename of its target does.
    invalidated: Option<ResumeToken>,
    was_empty: bool,
    is_awaited: Arc<AtomicBool>,
    clocks_moved: Instant,
    /// The first time that they were moved to and that the token has yet to reach, and when.
    moved_to: Option<(ClusterTime, Instant)>,
    still_since: Instant,
    /// The primary's time when the token was last found standing still.
    owed: Option<ClusterTime>,
}

impl Stream {
    pub(super) async fn open(
        server: &Arc<Server>,
        scope: &Scope,
        opening: Opening,
        head: ClusterTime,
        is_awaited: Arc<AtomicBool>,
    ) -> Result<Self> {
        let comment = format!("tailrace {}", ObjectId::new());
        let opened = opening.open(server, scope, head, &comment).await;
        let (cursor, token) =
            opened.map_err(|failure| server.peer.explain_stream(failure, &opening))?;
        Ok(Self {
            is_awaited,
            clocks_moved: Instant::now(),
            moved_to: None,
            was_empty: false,
            server: Arc::clone(server),
            scope: scope.clone(),
            comment,
            cursor,
            head,
            first: token.clone(),
            token,
            opening,
            fragments: Fragments::default(),
            invalidated: None,
            still_since: Instant::now(),
            owed: None,
        })
    }

    pub(super) async fn run(mut self, pages: mpsc::Sender<Result<Page>>) {
        while let Ok(room) = pages.reserve().await {
            let page = match self.watch_for_standstill().await {
                Ok(()) => self.next_page().await.map_err(|failure| self.explain(failure)),
                Err(error) => Err(error),
            };
            let has_failed = page.is_err();
            room.send(page);
            if has_failed {
                return;
            }
        }
    }

    fn explain(&self, failure: Failure) -> Error {
        match self.token == self.first {
            true => self.server.peer.explain_stream(failure, &self.opening),
            false => self.server.peer.explain_stream(failure, &self.token),
        }
    }

    async fn next_page(&mut self) -> Exchange<Page> {
        if let Some(token) = self.invalidated.take() {
            let opening = Opening::After(token);
            self.cursor =
                opening.open(&self.server, &self.scope, self.head, &self.comment).await?.0;
        }
        let is_due = self.is_awaited.load(Ordering::Relaxed)
            || self.clocks_moved.elapsed() >= CLOCK_INTERVAL;
        if self.server.is_sharded() && self.was_empty && is_due {
            let head = request::move_shard_clocks(&self.server, &self.scope).await?;
            self.clocks_moved = Instant::now();
            self.moved_to.get_or_insert((head, self.clocks_moved));
        }
        let asked = SystemTime::now();
        let batch = self.next_batch().await?;
        let (mut events, mut last) = (Vec::new(), None);
        for document in documents(&batch)? {
            let document = document?;
            let token = ResumeToken::in_field(document, "_id")
                .ok_or_else(|| Failure::malformed("an event has no resume token"))?;
            last = Some(token.clone());
            let Some(event) = self.fragments.join(document)? else { continue };
            if event.get_str("operationType")? == "invalidate" {
                self.invalidated = Some(token.clone());
            }
            if !self.opening.passes_over(&token) {
                events.push((token, event));
            }
        }
        self.was_empty = last.is_none();

        // The server goes beyond the last event's token only when it has run out of events.
        let scanned = token_after(&batch)?;
        let is_drained = last.as_ref() != Some(&scanned) && !self.fragments.is_open();
        let reached = match self.fragments.is_open() {
            true => events.last().map(|(token, _)| token.clone()),
            false => Some(scanned),
        };
        if let Some(reached) = reached.filter(|reached| *reached > self.token) {
            (self.token, self.still_since, self.owed) = (reached, Instant::now(), None);
        }
        let time = self.token.time();
        let through = match is_drained && !self.server.is_sharded() {
            // More of a transaction may follow, or another shard's event of the same time.
            false => time.previous(),
            // A stream may begin at a time that is yet to come.
            true if self.token == self.first => time.min(self.head),
            true => time,
        };
        // A router gives empty pages while a shard scans entries that the filter leaves out.
        self.moved_to.take_if(|(head, _)| *head <= time);
        let backlog = match self.moved_to {
            Some((_, moved)) if moved.elapsed() > ROUTER_DELAY => {
                Backlog::Since(time.date_time().to_system_time())
            }
            _ => Backlog::Empty(asked),
        };
        Ok(Page {
            events,
            token: self.token.clone(),
            through,
            backlog: is_drained.then_some(backlog),
        })
    }

    /// The server does not reply while it scans entries that the filter leaves out.
    async fn next_batch(&mut self) -> Exchange<RawBatch> {
        let asked = Instant::now();
        loop {
            match timeout(SILENCE, self.cursor.try_next()).await {
                Ok(batch) => return batch?.ok_or(Failure::Ended),
                Err(_)
                    if request::is_running(&self.server, &self.comment, asked.elapsed()).await => {}
                Err(_) => return Err(Failure::Silent(SILENCE)),
            }
        }
    }

    /// A member that is cut off from its replica set goes on answering that nothing is new.
    async fn watch_for_standstill(&mut self) -> Result<()> {
        let is_scanning = self.server.is_sharded() && self.token.time() < self.head;
        if self.still_since.elapsed() < STANDSTILL || is_scanning {
            return Ok(());
        }
        let head = self.server.head().await.map_err(|failure| self.server.peer.explain(failure))?;
        self.still_since = Instant::now();
        if self.owed.replace(head).is_some_and(|owed| owed > self.token.time()) {
            let cause = format!(
                "the change stream of {} stands still behind the primary",
                self.server.peer.hosts
            );
            return Err(Error::new(Reason::SourceNotServing, cause)
                .remedy("Check that a majority of the members is up and replicating"));
        }
        Ok(())
    }
}
