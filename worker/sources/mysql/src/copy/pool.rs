//! The snapshot's connections.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tailrace_mysql_client::{Exchange, Failure, Wire};
use tailrace_mysql_family::Version;

use super::Visibility;
use crate::{position::Place, server::Server};

/// Values come as they are stored, and no default of the server's can shorten or lock a read.
const SESSION: &str = "SET NAMES utf8mb4, character_set_results = NULL, time_zone = '+00:00', \
    sql_mode = 'ALLOW_INVALID_DATES', autocommit = 1, sql_select_limit = 18446744073709551615, \
    sql_big_selects = 1, max_sort_length = 4096, lock_wait_timeout = 15";

/// A connection comes back only after a whole exchange, so one that is dropped halfway is closed.
pub(crate) struct Pool {
    pub(super) server: Arc<Server>,
    pub(crate) visibility: Visibility,
    idle: Mutex<Vec<Wire>>,
}

impl Pool {
    pub(crate) fn new(server: Arc<Server>, visibility: Visibility) -> Self {
        Self { server, visibility, idle: Mutex::default() }
    }

    pub(super) async fn take(&self) -> Exchange<Wire> {
        if let Some(wire) = self.idle().pop() {
            return Ok(wire);
        }
        let mut wire = self.server.wire().await?;
        wire.query(SESSION).await?;
        wire.query("SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED").await?;
        if self.server.is_mysql_from(Version(5, 7, 8)) {
            wire.query("SET max_execution_time = 0").await?;
        } else if self.server.is_mariadb() && self.server.dialect.version >= Version(10, 1, 1) {
            wire.query("SET max_statement_time = 0").await?;
        }
        Ok(wire)
    }

    pub(super) fn give_back(&self, wire: Wire) {
        self.idle().push(wire);
    }

    pub(super) async fn rows(&self, query: &str) -> Exchange<Vec<Vec<Vec<u8>>>> {
        let mut wire = self.take().await?;
        wire.rows(query).await.inspect(|_| self.give_back(wire))
    }

    pub(super) async fn texts(&self, query: &str) -> Exchange<Vec<Vec<String>>> {
        let mut wire = self.take().await?;
        wire.texts(query).await.inspect(|_| self.give_back(wire))
    }

    /// The end of the log. A query can see a transaction before `gtid_executed` lists it, but
    /// not before it is in the file.
    pub(crate) async fn end_of_log(&self) -> Exchange<Place> {
        let rows = self.texts(self.server.log_status()).await?;
        let end = rows.first().and_then(|row| Place::parse(row.first()?, row.get(1)?));
        end.ok_or_else(|| Failure::broken("it does not say where its log ends"))
    }

    pub(crate) async fn close_idle(&self) {
        let idle = std::mem::take(&mut *self.idle());
        futures::future::join_all(idle.into_iter().map(Wire::close)).await;
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Wire>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
