//! The source.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use tailrace_core::{
    Checkpoint, Description, Finding, Outlet, Result, Source, SourceId, Summary, TableSchema,
    TableSelection, Warned, short_of,
};
use tailrace_snapshot::Agenda;
use tokio::{sync::Mutex, time::Instant};

use crate::{
    Lsn, PostgresSettings, Start,
    captured::Captured,
    catalog::{Definition, Survey},
    check,
    connection::Endpoint,
    log::Log,
    publication::Publication,
    publisher::Publisher,
    reader::{Ending, Reached, Reader},
    server::Server,
    slot::{Slot, reader_name},
    start,
    state::State,
    watcher::Watcher,
};

/// However often the metrics are scraped, the server is asked no more often than this.
const RETENTION_INTERVAL: Duration = Duration::from_secs(5);
const RETENTION: &str = "SELECT greatest(pg_wal_lsn_diff(pg_current_wal_lsn(), restart_lsn), 0)
    FROM pg_replication_slots WHERE slot_name = $1 AND restart_lsn IS NOT NULL";

/// Reads a PostgreSQL database.
pub struct PostgresSource {
    settings: Arc<PostgresSettings>,
    endpoint: Arc<Endpoint>,
    warned: Warned,
    /// When the server was last asked how much log the slot keeps, and its answer.
    retained: Mutex<Option<(Instant, Option<u64>)>>,
}

impl PostgresSource {
    /// A source that has not connected yet. It fails if the certificates cannot be read.
    pub fn new(settings: PostgresSettings) -> Result<Self> {
        let endpoint = Arc::new(Endpoint::new(settings.login.clone())?);
        let (warned, retained) = Default::default();
        Ok(Self { settings: Arc::new(settings), endpoint, warned, retained })
    }

    async fn connect(&self) -> Result<Arc<Server>> {
        Server::connect(&self.settings, &self.endpoint).await
    }

    async fn stream(&self, outlet: &Outlet) -> Result<Ending> {
        let (server, checkpoint) = (self.connect().await?, outlet.checkpoint());
        let epoch = checkpoint.claims.iter().map(|claim| claim.epoch).max().unwrap_or_default();
        let slot = start::take_slot(&server, epoch, outlet).await?;
        self.warned.heed(check::settings(&server, slot.as_ref()).await?)?;
        let mut connection = check::replication(&server, &reader_name(&server, epoch)).await?;
        let (lineage, end) = start::identify(&mut connection).await?;

        let beginning =
            self.settings.start.or_reset(self.settings.reset_position.as_ref(), &checkpoint);
        let (state, first_tables) = match State::read(&checkpoint)? {
            Some(state) => {
                start::check_history(&mut connection, &state, &lineage, end).await?;
                Slot::check_has(slot.as_ref(), state.position, &server)?;
                (State { lineage, ..state }, None)
            }
            None => {
                let (state, survey) =
                    start::begin(&server, &mut connection, slot, &beginning, lineage).await?;
                (state, Some(survey))
            }
        };
        let (position, publication) = (state.position, state.publication);
        let mut reader = Reader::new(Arc::clone(&server), outlet.clone(), state)?;
        if let Some(survey) = first_tables {
            reader.capture_first(survey, &beginning, checkpoint.was_reset()).await?;
        }
        let mut publisher = Publisher::new(publication, reader.captured.tables.iter());
        let survey = publisher.survey(&server).await?;
        self.warned.heed(check::risks(&survey))?;
        reader.follow_spec(&survey).await?;
        reader.send().await?;

        let (head, pid) = (server.mark().await?, connection.pid);
        let log = Log::follow(connection, &self.settings, position, outlet.resumable()).await?;
        // Asked for what it has confirmed, a slot begins later without a word. Now nobody can move it.
        Slot::check_has(Slot::find(&server).await?.as_ref(), position, &server)?;
        let watcher = Watcher::start(server, publisher, pid, log.lifeline(), survey.clone());
        reader.run(log, watcher, head, survey).await
    }

    /// Whether it was a SnapshotOnly from the start, and has delivered every row.
    fn has_completed(&self, checkpoint: &Checkpoint) -> bool {
        self.settings.start == Start::SnapshotOnly
            && State::read(checkpoint).is_ok_and(|state| state.is_some_and(|state| state.is_brief))
            && Agenda::<Reached>::read(checkpoint).is_ok_and(|agenda| agenda.is_empty())
    }

    async fn ask_retention(&self) -> Result<Option<u64>> {
        let mut connection = self.endpoint.connect().await?;
        let row = connection.query(RETENTION, &[&self.settings.slot]).await?.pop();
        connection.close().await;
        row.map(|mut row| row.take()).transpose()
    }
}

#[async_trait]
impl Source for PostgresSource {
    /// A failover changes the host, so it is the state that tells one cluster from another.
    fn id(&self) -> SourceId {
        SourceId(format!("postgres/{}", self.settings.login.database))
    }

    async fn check(&self) -> Vec<Finding> {
        let server = match self.connect().await {
            Ok(server) => server,
            Err(error) => return vec![Finding::new("connection", Err(error))],
        };
        let role = self.settings.login.username.escape_debug();
        let connected = format!("PostgreSQL {} at {} as {role}", server.version, server.peer());
        let mut findings = vec![Finding::new("connection", Ok(connected))];
        if let Err(fault) = check::everything(&server, &mut findings).await {
            findings.push(Finding::new("server", Err(fault)));
        }
        findings
    }

    async fn describe(&self, with_columns: &TableSelection) -> Result<Description> {
        let server = self.connect().await?;
        let survey = Survey::take(&server, &Publication::find(&server).await?).await?;
        let mut tables = Vec::new();
        for (oid, table) in survey.tables {
            if !with_columns.contains(&table.name) {
                tables.push(TableSchema::unknown(table.name));
                continue;
            }
            let reader =
                Definition::fetch(&server, oid).await?.reader(&server, &table.name).await?;
            tables.push(TableSchema {
                has_old_rows: table.has_old_rows,
                ..Arc::unwrap_or_clone(reader.schema)
            });
        }
        Ok(Description { tables, lower_case_names: false })
    }

    async fn read(&self, outlet: Outlet) -> Result<()> {
        while !self.has_completed(&outlet.checkpoint())
            && self.stream(&outlet).await? == Ending::Reconnect
        {}
        // Nobody would read the slot again, and it would fill the server's disk.
        if State::read(&outlet.checkpoint())?.is_none_or(|state| state.is_brief) {
            _ = outlet.resumable().wait_for(|durable| self.has_completed(durable)).await;
            self.release().await?.iter().for_each(|sentence| tracing::info!("{sentence}"));
        }
        Ok(())
    }

    fn summarize(&self, checkpoint: &Checkpoint) -> Summary {
        Summary {
            position: State::read(checkpoint)
                .ok()
                .flatten()
                .map(|state| state.position.to_string()),
            snapshot: Agenda::<Reached>::read(checkpoint).ok().and_then(|agenda| agenda.progress()),
            caveats: Captured::read(checkpoint)
                .map(|captured| captured.caveats())
                .unwrap_or_default(),
        }
    }

    fn short_of(&self, position: &str, mark: &str) -> Option<String> {
        short_of::<Lsn>(position, mark)
    }

    async fn retained_log(&self) -> Option<u64> {
        let mut known = self.retained.lock().await;
        if known.is_none_or(|(asked, _)| asked.elapsed() > RETENTION_INTERVAL) {
            // Noted first, in case the scrape gives up.
            let (_, bytes) = known.insert((Instant::now(), None));
            *bytes = self.ask_retention().await.ok().flatten();
        }
        known.and_then(|(_, bytes)| bytes)
    }

    async fn release(&self) -> Result<Vec<String>> {
        let server = self.connect().await?;
        let slot = Slot::drop(&server).await?;
        Ok(slot.into_iter().chain(Publication::drop_own(&server).await?).collect())
    }
}
