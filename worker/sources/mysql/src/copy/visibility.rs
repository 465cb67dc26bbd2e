//! Waits until queries see what the log reader has read.
//!
//! A server sends a transaction to its replicas before it commits it. With semi-synchronous
//! replication the gap lasts as long as the slowest acknowledgement.

use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use tailrace_mysql_client::{Exchange, Failure, Wire};
use tailrace_mysql_family::{GtidSet, Version};
use tokio::time::{Instant, sleep, sleep_until};

use crate::{
    position::{Gtids, Place},
    server::{OWNED_GTIDS, Server, owned_gtids},
    state::Caveat,
};

const PATIENCE: Duration = Duration::from_secs(20);
const LONGEST_PAUSE: Duration = Duration::from_millis(100);
/// What a commit is given on a server that cannot be asked.
const ALLOWANCE: Duration = Duration::from_millis(500);

/// Where the log reader stands.
#[derive(Clone, Debug)]
pub(crate) struct LogPosition {
    pub(crate) place: Place,
    pub(crate) gtids: Option<Gtids>,
    /// The number that it has read on this connection.
    pub(crate) transactions: u64,
    /// When it read the last of them, or else connected.
    pub(crate) last_read: Instant,
    pub(crate) last_xa_commit: Option<Instant>,
}

pub(crate) struct Visibility {
    method: Method,
    /// Covers what was read on earlier connections.
    end_at_start: Place,
    transactions: AtomicU64,
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    /// MySQL lists a GTID as executed once it is committed.
    ExecutedGtids,
    /// MariaDB says where in the log a consistent read would stand.
    SnapshotPlace,
    /// MySQL counts the transactions without a GTID that are logged and not committed. If commits
    /// keep the log's order, those are the last ones logged.
    OngoingCount {
        ordered: bool,
    },
    Allowance,
    /// The log is made from what is committed.
    Trailing(&'static str),
}

impl Visibility {
    pub(crate) fn new(server: &Server, end_at_start: Place) -> Self {
        let method = match server.trailing_log() {
            Some(name) => Method::Trailing(name),
            None if server.is_mariadb() => Method::SnapshotPlace,
            None if !server.is_mysql_from(Version(5, 7, 6)) => Method::Allowance,
            None if server.has_gtids() => Method::ExecutedGtids,
            None => {
                Method::OngoingCount { ordered: server.variable("binlog_order_commits") == "ON" }
            }
        };
        Self { method, end_at_start, transactions: AtomicU64::new(0) }
    }

    pub(crate) fn caveat(&self) -> Option<Caveat> {
        match self.method {
            Method::Trailing(name) => Some(Caveat::TrailingLog(name.into())),
            Method::Allowance => Some(Caveat::VisibilityUnknown),
            _ => None,
        }
    }

    pub(crate) fn count_transaction(&self) {
        self.transactions.fetch_add(1, Ordering::Relaxed);
    }

    pub(crate) fn transactions(&self) -> u64 {
        self.transactions.load(Ordering::Relaxed)
    }

    pub(super) async fn wait(&self, wire: &mut Wire, position: &LogPosition) -> Exchange<()> {
        let (began, mut pause) = (Instant::now(), Duration::from_millis(1));
        let mut owned = None;
        while !self.is_visible(wire, position, &mut owned).await? {
            if began.elapsed() > PATIENCE {
                return Err(Failure::Broken(format!(
                    "a transaction logged by {} has not been committed for {} s. It may be waiting for a \
                     semi-synchronous replica. On a replica without GTIDs, any long transaction has this effect",
                    position.place,
                    PATIENCE.as_secs()
                )));
            }
            sleep(pause).await;
            pause = LONGEST_PAUSE.min(pause * 2);
        }
        Ok(())
    }

    async fn is_visible(
        &self,
        wire: &mut Wire,
        position: &LogPosition,
        owned: &mut Option<GtidSet>,
    ) -> Exchange<bool> {
        match (self.method, &position.gtids) {
            (Method::ExecutedGtids, Some(gtids)) => {
                let answer = wire
                    .texts(&format!("SELECT GTID_SUBSET('{gtids}', @@GLOBAL.gtid_executed)"))
                    .await?;
                Ok(answer.concat().concat() == "1")
            }
            // The pipeline began before GTIDs were turned on, and has yet to learn its set.
            (Method::ExecutedGtids, None) => owned_have_ended(wire, owned).await,
            (Method::SnapshotPlace, _) => {
                // That place moves past an XA COMMIT a moment before the engine commits it.
                if let Some(logged) = position.last_xa_commit {
                    sleep_until(logged + ALLOWANCE).await;
                }
                let [file, offset] =
                    status(wire, ["Binlog_snapshot_file", "Binlog_snapshot_position"]).await?;
                Ok(Place::parse(&file, &offset)
                    .is_some_and(|seen| seen >= position.place && seen >= self.end_at_start))
            }
            (Method::OngoingCount { ordered }, _) => {
                // Counted first, so that each of them was logged before the server is asked.
                let read_since =
                    if ordered { self.transactions() - position.transactions } else { 0 };
                let [ongoing] = status(wire, ["Ongoing_anonymous_transaction_count"]).await?;
                // While gtid_mode is being changed, some transactions have GTIDs, and are not counted.
                Ok(owned_have_ended(wire, owned).await?
                    && ongoing.parse().is_ok_and(|ongoing: u64| ongoing <= read_since))
            }
            (Method::Allowance, _) => {
                sleep_until(position.last_read + ALLOWANCE).await;
                Ok(true)
            }
            (Method::Trailing(_), _) => Ok(true),
        }
    }
}

/// Whether the transactions that held a GTID at the first call have ended since.
async fn owned_have_ended(wire: &mut Wire, at_first: &mut Option<GtidSet>) -> Exchange<bool> {
    let owned = owned_gtids(&wire.texts(OWNED_GTIDS).await?.concat().concat())?;
    let at_first = at_first.get_or_insert_with(|| owned.clone());
    Ok(at_first.difference(&owned) == *at_first)
}

async fn status<const N: usize>(wire: &mut Wire, names: [&str; N]) -> Exchange<[String; N]> {
    let common = names[0].rsplit_once('_').map_or(names[0], |(start, _)| start);
    let rows = wire.texts(&format!("SHOW STATUS LIKE '{common}%'")).await?;
    let value = |name: &str| {
        let is_named =
            |row: &&Vec<String>| row.first().is_some_and(|first| first.eq_ignore_ascii_case(name));
        rows.iter().find(is_named)?.get(1)
    };
    Ok(names.map(|name| value(name).cloned().unwrap_or_default()))
}
