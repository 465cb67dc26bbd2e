//! One connection, and how another can tell whether it lives.

use std::{sync::Arc, time::Duration};

use tailrace_core::{Error, Result};
use tailrace_mysql_client::{Exchange, Failure, Lease, Pool, Wire};
use tokio::time::{Instant, timeout};

use super::{Identity, Server, refusal};
use crate::SqlSettings;

/// - Foreign keys are not checked, since tables are copied in any order.
/// - A worker that is paused and cannot be evicted loses its locks after `wait_timeout`.
/// - READ COMMITTED takes no gap locks, on which workers with different keys would deadlock.
/// - Only TiDB reads what is in `/*T! */`.
const SETUP: [&str; 3] = [
    "SET NAMES utf8mb4",
    "SET sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION', \
     time_zone = '+00:00', autocommit = 1, completion_type = 'NO_CHAIN', foreign_key_checks = 0, \
     sql_notes = 1, sql_safe_updates = 0, sql_quote_show_create = 1, \
     sql_select_limit = 18446744073709551615, \
     innodb_lock_wait_timeout = 5, lock_wait_timeout = 5, wait_timeout = 60 \
     /*T! , tidb_txn_mode = 'pessimistic', allow_auto_random_explicit_insert = 1 */",
    "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED",
];

/// After this long without an answer, the server is asked whether it is still at work.
const QUIET: Duration = Duration::from_secs(8);
/// For an answer that was on its way meanwhile.
const GRACE: Duration = Duration::from_secs(2);
const DOUBT: Duration = Duration::from_secs(600);
const QUERY_LIMIT: Duration = Duration::from_secs(20);
const NO_LIMIT: Duration = Duration::from_secs(365 * 86_400);
const NO_SUCH_CONNECTION: u16 = 1094;

pub(crate) struct Session {
    lease: Lease,
    pool: Pool,
    pub(crate) server: Arc<Server>,
    pub(crate) settings: Arc<SqlSettings>,
    pub(crate) identity: Option<Identity>,
}

impl Session {
    pub(crate) async fn open(pool: &Pool, settings: &Arc<SqlSettings>) -> Result<Self> {
        let mut lease = pool.take(&SETUP).await?;
        let ask = async { Ok((Server::ask(&mut lease).await?, Identity::of(&mut lease).await?)) };
        let (server, identity) = ask.await.map_err(|failure| lease.explain(failure))?;
        Ok(Self {
            lease,
            pool: pool.clone(),
            server: Arc::new(server),
            settings: Arc::clone(settings),
            identity,
        })
    }

    /// It must be between exchanges. Any transaction is rolled back.
    pub(crate) async fn close(self) {
        self.lease.give_back().await;
        self.pool.close_idle().await;
    }

    pub(crate) fn lease(&self) -> &Lease {
        &self.lease
    }

    pub(crate) fn wire(&mut self) -> &mut Wire {
        &mut self.lease
    }

    pub(crate) fn explain(&self, failure: Failure) -> Error {
        refusal::explain(self, failure)
    }

    /// A short answer, with NULL as the empty string.
    pub(crate) async fn try_query(&mut self, query: &str) -> Exchange<Vec<Vec<String>>> {
        self.lease.texts(query).await
    }

    pub(crate) async fn query(&mut self, query: &str) -> Result<Vec<Vec<String>>> {
        self.try_query(query).await.map_err(|failure| self.explain(failure))
    }

    pub(crate) async fn execute(&mut self, statement: &str) -> Result<()> {
        self.try_execute(statement).await.map(drop).map_err(|failure| self.explain(failure))
    }

    /// Returns what [`outcome`](Self::outcome) does.
    pub(crate) async fn try_execute(&mut self, statement: &str) -> Exchange<(u64, u16)> {
        self.start(statement).await?;
        self.outcome().await
    }

    pub(super) async fn start(&mut self, statement: &str) -> Exchange<()> {
        self.lease.start(statement).await
    }

    /// The rows that the statement found, and its number of warnings. It may take hours, as an
    /// ALTER TABLE does, and yet a dead connection is noticed in seconds.
    pub(super) async fn outcome(&mut self) -> Exchange<(u64, u16)> {
        self.lease.allow_silence(NO_LIMIT);
        let began = Instant::now();
        let outcome = loop {
            if let Ok(outcome) = timeout(QUIET, self.lease.outcome()).await {
                break outcome;
            }
            if timeout(QUIET, self.is_at_work(began.elapsed())).await != Ok(true) {
                let lost = |_| Err(Failure::broken("it has stopped answering"));
                break timeout(GRACE, self.lease.outcome()).await.unwrap_or_else(lost);
            }
        };
        self.lease.allow_silence(QUERY_LIMIT);
        outcome
    }

    /// Asks on a second connection. Where the server answers and cannot tell, as behind some
    /// proxies, a statement gets the benefit of the doubt for a while.
    async fn is_at_work(&self, waited: Duration) -> bool {
        let Ok(mut second) = self.pool.take(&SETUP).await else { return false };
        let command = match &self.identity {
            Some(identity) => identity.command(&mut second, self.server.kind).await.ok(),
            None => None,
        };
        second.give_back().await;
        self.pool.close_idle().await;
        command.map_or(waited < DOUBT, |found| found.is_some_and(|command| command != "Sleep"))
    }

    /// Ends the connection that has this identity, if there is one, and so frees its locks.
    pub(crate) async fn evict(&mut self, identity: &Identity) -> Result<()> {
        if !identity.is_distinct() {
            return Ok(());
        }
        let kill = async {
            if identity.command(&mut self.lease, self.server.kind).await?.is_some() {
                self.try_execute(&format!("KILL {}", identity.id)).await?;
            }
            Ok(())
        };
        match kill.await {
            Ok(()) | Err(Failure::Refused { code: NO_SUCH_CONNECTION, .. }) => Ok(()),
            Err(refusal @ Failure::Refused { .. }) => {
                tracing::warn!(
                    "cannot end the last worker's connection, so its locks may last a minute: {}",
                    refusal.cause(self.lease.endpoint())
                );
                Ok(())
            }
            Err(failure) => Err(self.explain(failure)),
        }
    }
}
