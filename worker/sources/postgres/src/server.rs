//! One attempt's view of the server, and its connections for queries.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use postgres_protocol::escape::escape_identifier;
use tailrace_core::{Error, Reason, Result, TableName};
use tokio::time::Instant;

use crate::{
    PostgresSettings,
    connection::{Answer, Connection, Endpoint, Peer},
    marks::Marks,
};

/// A connection that has been idle for longer may have been forgotten by a firewall.
const IDLE_LIMIT: Duration = Duration::from_secs(10);

const FACTS: &str = "SELECT current_setting('server_version_num'),
    current_setting('server_version'), pg_is_in_recovery(), current_setting('wal_block_size'),
    pg_size_bytes(current_setting('wal_segment_size'))";

pub(crate) struct Server {
    pub(crate) settings: Arc<PostgresSettings>,
    pub(crate) endpoint: Arc<Endpoint>,
    pub(crate) major: u32,
    minor: u32,
    pub(crate) version: String,
    pub(crate) marks: Marks,
    /// The latest last.
    idle: Mutex<Vec<(Connection, Instant)>>,
}

impl Server {
    pub(crate) async fn connect(
        settings: &Arc<PostgresSettings>,
        endpoint: &Arc<Endpoint>,
    ) -> Result<Arc<Self>> {
        let mut connection = endpoint.connect().await?;
        let mut facts = connection.query_one(FACTS, &[]).await?;
        let (number, version, peer): (u32, String, _) =
            (facts.take()?, facts.take()?, &endpoint.peer);
        let (major, minor) = (number / 10_000, number % 10_000);
        if major < 10 {
            let cause = format!("{peer} is PostgreSQL {version}, which has no pgoutput");
            return Err(
                Error::new(Reason::SourceMisconfigured, cause).remedy("Upgrade it to 10 or later")
            );
        }
        if facts.flag()? {
            return Err(Error::new(Reason::SourceNotServing, format!("{peer} is a standby"))
                .remedy("Point source.postgres.host at the primary"));
        }
        Ok(Arc::new(Self {
            settings: Arc::clone(settings),
            endpoint: Arc::clone(endpoint),
            major,
            minor,
            version,
            marks: Marks::new(facts.take()?, facts.take()?),
            idle: Mutex::new(vec![(connection, Instant::now())]),
        }))
    }

    pub(crate) fn peer(&self) -> &Peer {
        &self.endpoint.peer
    }

    /// Before the versions of May 2025, a table that joins a publication while a transaction is
    /// writing to it is passed over for as long as the log's connection lasts.
    pub(crate) fn forgets_joined_tables(&self) -> bool {
        let fixed = [(13, 21), (14, 18), (15, 13), (16, 9), (17, 5)];
        self.major < 13
            || fixed.iter().any(|&(major, minor)| self.major == major && self.minor < minor)
    }

    /// Chooses SQL by whether the server has this major version or a later one.
    pub(crate) fn since<'a>(&self, major: u32, newer: &'a str, older: &'a str) -> &'a str {
        if self.major >= major { newer } else { older }
    }

    /// A connection, to be [given back](Self::give_back) if it is left ready for a statement.
    pub(crate) async fn lend(&self) -> Result<Connection> {
        let stale: Vec<_> =
            self.idle().extract_if(.., |(_, used)| used.elapsed() > IDLE_LIMIT).collect();
        for (connection, _) in stale {
            connection.close().await;
        }
        let latest = self.idle().pop();
        match latest {
            Some((connection, _)) => Ok(connection),
            None => self.endpoint.connect().await,
        }
    }

    pub(crate) fn give_back(&self, connection: Connection) {
        self.idle().push((connection, Instant::now()));
    }

    /// Runs one statement on any connection.
    pub(crate) async fn query(&self, sql: &str, parameters: &[&str]) -> Result<Vec<Answer>> {
        let mut connection = self.lend().await?;
        let rows = connection.query(sql, parameters).await?;
        self.give_back(connection);
        Ok(rows)
    }

    /// The same for a statement that has one row.
    pub(crate) async fn query_one(&self, sql: &str, parameters: &[&str]) -> Result<Answer> {
        Answer::only(self.query(sql, parameters).await?)
    }

    /// Runs several statements as one transaction.
    pub(crate) async fn run(&self, statements: &str) -> Result<()> {
        let mut connection = self.lend().await?;
        connection.run(statements).await?;
        self.give_back(connection);
        Ok(())
    }

    fn idle(&self) -> MutexGuard<'_, Vec<(Connection, Instant)>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn quote_table(name: &TableName) -> String {
    format!("{}.{}", escape_identifier(&name.database), escape_identifier(&name.table))
}
