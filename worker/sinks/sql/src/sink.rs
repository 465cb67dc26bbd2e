//! The sink.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use tailrace_core::{
    Accepted, Batch, Checkpoint, Durable, Finding, Holdings, Result, Seat, Sink, SinkLedger, Warned,
};
use tailrace_mysql_client::Pool;
use tailrace_mysql_family::quote_identifier;
use tokio::time::Instant;

use crate::{
    SqlHoldings, SqlSettings, check, connection::Session, ledger::Ledger, schema::Target,
    writer::Writer,
};

/// The connections that a sink needs of its pool: one writes, and one asks how that one is doing.
pub const CONNECTIONS: usize = 2;

/// How often an idle sink checks that the server is still there, which also keeps its session alive.
const IDLE_CHECK: Duration = Duration::from_secs(5);

/// Keeps tables in MySQL, MariaDB or TiDB up to date.
pub struct SqlSink {
    pool: Pool,
    settings: Arc<SqlSettings>,
    writer: Option<Writer>,
    last_check: Instant,
    warned: Warned,
    /// The database has passed its checks, which need not hold up the return from an outage.
    database_passed: bool,
}

impl SqlSink {
    /// A sink that has not connected yet. It learns from the server what kind that is.
    pub fn new(pool: Pool, settings: SqlSettings) -> Self {
        Self {
            pool,
            settings: Arc::new(settings),
            writer: None,
            last_check: Instant::now(),
            warned: Warned::default(),
            database_passed: false,
        }
    }

    /// What it has written.
    pub fn holdings(&self) -> SqlHoldings {
        SqlHoldings { pool: self.pool.clone(), settings: Arc::clone(&self.settings) }
    }

    fn writer(&mut self) -> &mut Writer {
        self.writer.as_mut().expect("the engine opens a sink before it uses it")
    }

    /// After a failure, the transaction's locks go at once with its connection.
    fn abandon_on_failure<T>(&mut self, outcome: Result<T>) -> Result<T> {
        outcome.inspect_err(|_| self.writer = None)
    }
}

async fn create_ledger(session: &mut Session, ledger: &Ledger) -> Result<()> {
    if Target::describe(session, &ledger.name).await?.is_some() {
        return Ok(());
    }
    if !check::has_database(session).await? && session.settings.creates_tables {
        let database = quote_identifier(&ledger.name.database);
        session.execute(&format!("CREATE DATABASE IF NOT EXISTS {database}")).await?;
    }
    session.execute(&ledger.definition()).await
}

#[async_trait]
impl Sink for SqlSink {
    async fn check(&mut self) -> Vec<Finding> {
        let mut session = match Session::open(&self.pool, &self.settings).await {
            Ok(session) => session,
            Err(fault) => return vec![Finding::new("server", Err(fault))],
        };
        let mut findings = vec![check::server(&session, &self.pool)];
        findings.extend(check::database(&mut session).await);
        session.close().await;
        findings
    }

    async fn open(&mut self) -> Result<()> {
        self.writer = None;
        let mut session = Session::open(&self.pool, &self.settings).await?;
        self.warned.heed([check::server(&session, &self.pool)])?;
        if !self.database_passed {
            self.warned.heed(check::database(&mut session).await)?;
            self.database_passed = true;
        }
        let mut ledger = Ledger::new(&self.settings);
        create_ledger(&mut session, &ledger).await?;
        ledger.take_seat(&mut session).await?;
        self.writer = Some(Writer::new(session, ledger));
        Ok(())
    }

    async fn write(&mut self, changes: &Batch) -> Result<Accepted> {
        let outcome = self.writer().write(changes).await;
        self.abandon_on_failure(outcome)
    }

    async fn commit(&mut self, entries: &Checkpoint) -> Result<Durable> {
        let outcome = self.writer().commit(entries).await;
        self.abandon_on_failure(outcome).map(|()| Durable)
    }

    async fn tend(&mut self) -> Result<()> {
        if self.last_check.elapsed() > IDLE_CHECK {
            self.writer().parts().await?.0.query("SELECT 1").await?;
            self.last_check = Instant::now();
        }
        Ok(())
    }

    async fn close(&mut self) -> Result<()> {
        if let Some(writer) = self.writer.take() {
            writer.close().await;
        }
        Ok(())
    }

    fn ledger(&mut self) -> Option<&mut dyn SinkLedger> {
        Some(self)
    }
}

#[async_trait]
impl SinkLedger for SqlSink {
    async fn read(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let (session, ledger) = self.writer().parts().await?;
        let entries = ledger.read(session, checkpoint).await?;
        ledger.check_nothing_lost(&entries, checkpoint)
    }

    async fn peek(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        self.holdings().checkpoint(checkpoint).await
    }

    async fn fence(&mut self, seat: Seat) -> Result<()> {
        let (session, ledger) = self.writer().parts().await?;
        ledger.vacate(session, seat).await
    }

    async fn complete(&mut self) -> Result<()> {
        let outcome = self.writer().complete().await;
        self.abandon_on_failure(outcome)
    }

    fn commit_interval(&self) -> Option<Duration> {
        Some(self.settings.commit_interval)
    }

    fn commits_before_new_schemas(&self) -> bool {
        true
    }
}
