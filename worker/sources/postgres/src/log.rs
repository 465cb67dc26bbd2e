//! The stream from the slot, and the confirmations that go back.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, UNIX_EPOCH},
};

use bytes::Bytes;
use pgwire_replication::protocol::{
    ReplicationCopyData, encode_standby_status_update, framing::write_copy_data, parse_copy_data,
    unix_to_pg_timestamp,
};
use postgres_protocol::escape::escape_identifier;
use tailrace_core::{Checkpoint, Result};
use tokio::{
    io::AsyncWriteExt,
    sync::watch,
    time::{Instant, sleep_until, timeout_at},
};
use tokio_util::{sync::CancellationToken, task::AbortOnDropHandle};

use crate::{
    Lsn, PostgresSettings,
    connection::{Connection, Input, Output, Peer, malformed},
    state::State,
};

/// How often the server is asked how far it has sent, while something waits for that and otherwise.
const EAGER_PING: Duration = Duration::from_millis(25);
const PING: Duration = Duration::from_secs(1);
/// The server says nothing while it passes over a large transaction. The watcher notices sooner
/// that it has gone.
const SILENCE_LIMIT: Duration = Duration::from_secs(900);

pub(crate) struct Log {
    input: Input,
    peer: Peer,
    heard: Instant,
    is_eager: Arc<AtomicBool>,
    lifeline: CancellationToken,
    _confirming: AbortOnDropHandle<()>,
}

pub(crate) enum Event {
    /// One of pgoutput's, and where its record is.
    Message(Lsn, Bytes),
    /// Every commit before `position` has been sent. A server that shuts down waits to hear that
    /// it is confirmed.
    Reached { position: Lsn, is_awaited: bool },
}

impl Log {
    /// The slot is confirmed up to the position in `resumable`.
    pub(crate) async fn follow(
        connection: Connection,
        settings: &PostgresSettings,
        position: Lsn,
        resumable: watch::Receiver<Checkpoint>,
    ) -> Result<Self> {
        // These commands have no backslash escapes.
        let publication = escape_identifier(&settings.publication).replace('\'', "''");
        let command = format!(
            "START_REPLICATION SLOT {} LOGICAL {position} (proto_version '1', publication_names '{publication}')",
            escape_identifier(&settings.slot),
        );
        let peer = connection.peer.clone();
        let (input, mut output) = connection.into_streams(&command).await?;
        let is_eager = Arc::new(AtomicBool::new(true));
        let lifeline = CancellationToken::new();
        let (eagerness, cut) = (Arc::clone(&is_eager), lifeline.clone());
        let confirming = tokio::spawn(async move {
            cut.run_until_cancelled(confirm(&mut output, resumable, &eagerness)).await;
            _ = output.shutdown().await;
        });
        let (heard, _confirming) = (Instant::now(), AbortOnDropHandle::new(confirming));
        Ok(Self { input, peer, heard, is_eager, lifeline, _confirming })
    }

    /// Cancelling it hangs up. A server cannot shut down while a reader is still connected that
    /// its sink holds up.
    pub(crate) fn lifeline(&self) -> CancellationToken {
        self.lifeline.clone()
    }

    /// Says whether anything waits for the position to pass a mark.
    pub(crate) fn set_eager(&self, is_eager: bool) {
        self.is_eager.store(is_eager, Ordering::Relaxed);
    }

    /// Waits until there may be more to [`take`](Self::take). Safe to cancel.
    pub(crate) async fn fill(&mut self) -> Result<()> {
        if !self.input.has_next() {
            let filled = timeout_at(self.heard + SILENCE_LIMIT, self.input.fill()).await;
            let filled = filled.map_err(|_| self.peer.silent(SILENCE_LIMIT))?;
            filled.map_err(|error| self.peer.broken(error))?;
        }
        self.heard = Instant::now();
        Ok(())
    }

    /// The next event that has arrived.
    #[inline]
    pub(crate) fn take(&mut self) -> Result<Option<Event>> {
        loop {
            let data = match self.input.take()? {
                None => return Ok(None),
                Some((b'd', data)) => data,
                Some((b'E', refusal)) => return Err(self.peer.refusal(&refusal)),
                Some((b'c' | b'C', _)) => {
                    return Err(self
                        .peer
                        .broken("it ended the log, as it does when it shuts down"));
                }
                Some(_) => continue,
            };
            return Ok(Some(
                match parse_copy_data(data).map_err(|_| malformed("a piece of log"))? {
                    ReplicationCopyData::XLogData { wal_start, data, .. } => {
                        Event::Message(Lsn(wal_start.0), data)
                    }
                    ReplicationCopyData::KeepAlive { wal_end, reply_requested, .. } => {
                        Event::Reached { position: Lsn(wal_end.0), is_awaited: reply_requested }
                    }
                },
            ));
        }
    }
}

/// A task of its own, so that the server hears from a worker whose sink holds the reader up.
async fn confirm(
    output: &mut Output,
    mut resumable: watch::Receiver<Checkpoint>,
    is_eager: &AtomicBool,
) {
    loop {
        let state = State::read(&resumable.borrow_and_update()).ok().flatten();
        let confirmed = state.map(|state| state.position).unwrap_or_default();
        let status =
            encode_standby_status_update(pgwire_replication::Lsn(confirmed.0), clock(), true);
        // The reader finds out if the connection is broken.
        if write_copy_data(output, &status).await.is_err() {
            return;
        }
        let sent = Instant::now();
        sleep_until(sent + EAGER_PING).await;
        if !is_eager.load(Ordering::Relaxed) {
            _ = timeout_at(sent + PING, resumable.changed()).await;
        }
    }
}

/// The server shows it as `reply_time`.
fn clock() -> i64 {
    unix_to_pg_timestamp(UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as i64)
}
