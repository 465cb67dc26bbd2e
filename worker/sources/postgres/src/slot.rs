//! The replication slot, which keeps the log that is not yet delivered.

use std::{mem, time::Duration};

use postgres_protocol::escape::escape_identifier;
use tailrace_core::{Epoch, Error, Reason, Result};
use tokio::time::{Instant, sleep};

use crate::{
    Lsn,
    connection::{Answer, Connection},
    server::Server,
};

pub(crate) const START_AFRESH: &str =
    "Take a new snapshot with `kubectl tailrace offsets reset`, or from an empty state directory";

/// A slot is created once the transactions that were open have ended.
const CREATION_LIMIT: Duration = Duration::from_secs(3600);
/// How long a reader that has left may take to let go.
const RELEASE_LIMIT: Duration = Duration::from_secs(5);
const POLL: Duration = Duration::from_millis(50);
/// The server cuts an `application_name` to this.
const LONGEST_NAME: usize = 63;

pub(crate) struct Slot {
    /// Absent while it is being created.
    pub(crate) confirmed: Option<Lsn>,
    pub(crate) is_lost: bool,
    pub(crate) fails_over: bool,
    /// The process that reads it, and its `application_name`.
    pub(crate) holder: Option<(i32, String)>,
}

/// The `application_name` by which a worker's successor knows its connection.
pub(crate) fn reader_name(server: &Server, Epoch(epoch): Epoch) -> String {
    let mut name = format!("tailrace {epoch} {}", server.settings.pipeline);
    name.truncate(name.floor_char_boundary(LONGEST_NAME));
    name
}

impl Slot {
    /// It fails if the slot is of no use to this pipeline.
    pub(crate) async fn find(server: &Server) -> Result<Option<Self>> {
        let sql = format!(
            "SELECT plugin = 'pgoutput' AND database = current_database(), confirmed_flush_lsn, {}, {},
                    active_pid, (SELECT application_name FROM pg_stat_activity WHERE pid = active_pid)
             FROM pg_replication_slots WHERE slot_name = $1",
            server.since(17, "invalidation_reason IS NOT NULL", server.since(13, "wal_status = 'lost'", "false")),
            server.since(17, "failover", "false"),
        );
        let name = &server.settings.slot;
        let Some(mut row) = server.query(&sql, &[name]).await?.pop() else { return Ok(None) };
        if !row.flag()? {
            let cause = format!("the slot {name} is not a slot of pgoutput in this database");
            return Err(Error::new(Reason::SourceMisconfigured, cause)
                .remedy("Name another in source.postgres.slot"));
        }
        let (confirmed, is_lost, fails_over) = (row.optional()?, row.flag()?, row.flag()?);
        let holder = row.optional()?.zip(Some(row.optional()?.unwrap_or_default()));
        Ok(Some(Self { confirmed, is_lost, fails_over, holder }))
    }

    /// Returns the first position that it has.
    pub(crate) async fn create(server: &Server) -> Result<Lsn> {
        let name = &server.settings.slot;
        tracing::info!("creating the slot {name}, once the transactions that are open have ended");
        let options = server.since(17, ", failover => true", "");
        let sql =
            format!("SELECT lsn FROM pg_create_logical_replication_slot($1, 'pgoutput'{options})");
        let mut connection = server.endpoint.connect().await?;
        connection.patience = CREATION_LIMIT;
        connection.run("SET lock_timeout = 0").await?;
        let position = connection.query_one(&sql, &[name]).await?.take();
        connection.close().await;
        position
    }

    /// The same, for one that only `connection`, which is for the log, can read, and that ends with it.
    pub(crate) async fn create_temporary(
        server: &Server,
        connection: &mut Connection,
    ) -> Result<Lsn> {
        let name = &server.settings.slot;
        tracing::info!(
            "creating the temporary slot {name}, once the transactions that are open have ended"
        );
        let command = format!(
            "CREATE_REPLICATION_SLOT {} TEMPORARY LOGICAL pgoutput NOEXPORT_SNAPSHOT",
            escape_identifier(name)
        );
        let usual = mem::replace(&mut connection.patience, CREATION_LIMIT);
        connection.run("SET lock_timeout = 0").await?;
        let mut row = Answer::only(connection.run(&command).await?)?;
        connection.patience = usual;
        row.take::<String>().and_then(|_name| row.take())
    }

    /// Returns a sentence if there was one.
    pub(crate) async fn drop(server: &Server) -> Result<Option<String>> {
        let name = &server.settings.slot;
        if Self::await_free(server).await?.is_none() {
            return Ok(None);
        }
        server.query("SELECT pg_drop_replication_slot($1)", &[name]).await?;
        Ok(Some(format!("Dropped the slot {name}.")))
    }

    /// Like [`find`](Self::find), once nothing reads it.
    pub(crate) async fn await_free(server: &Server) -> Result<Option<Self>> {
        let deadline = Instant::now() + RELEASE_LIMIT;
        loop {
            match Self::find(server).await? {
                Some(Self { holder: Some((pid, application)), .. })
                    if Instant::now() > deadline =>
                {
                    let name = &server.settings.slot;
                    let cause =
                        format!("the slot {name} is in use by process {pid}, {application:?}");
                    return Err(Error::new(Reason::SourceNotServing, cause)
                        .remedy("Stop that reader, or name another slot in source.postgres.slot"));
                }
                Some(Self { holder: Some(_), .. }) => sleep(POLL).await,
                free => return Ok(free),
            }
        }
    }

    /// The process and the epoch of a worker of this pipeline that holds it.
    pub(crate) fn own_holder(&self, server: &Server) -> Option<(i32, Epoch)> {
        let (pid, application) = self.holder.as_ref()?;
        let epoch = Epoch(application.split(' ').nth(1)?.parse().ok()?);
        (*application == reader_name(server, epoch)).then_some((*pid, epoch))
    }

    /// Fails unless `slot` still has everything after `position`.
    pub(crate) fn check_has(slot: Option<&Self>, position: Lsn, server: &Server) -> Result<()> {
        let (name, peer) = (&server.settings.slot, server.peer());
        let (cause, prevention) = match slot {
            None if server.settings.is_temporary => {
                let cause = format!(
                    "the connection to {peer} ended, and the temporary slot {name} with it"
                );
                return Err(Error::new(Reason::LogPurged, cause).remedy("Begin again"));
            }
            None => (
                format!("{peer} has no slot {name}"),
                "A slot outlasts a failover only if the standby copies it",
            ),
            Some(Self { is_lost: true, .. }) => (
                format!("{peer} has given up the slot {name}"),
                "Raise max_slot_wal_keep_size so that it outlasts an outage",
            ),
            Some(Self { confirmed, .. })
                if confirmed.is_none_or(|confirmed| confirmed > position) =>
            {
                (
                    format!(
                        "the slot {name} on {peer} begins at {}",
                        confirmed.unwrap_or_default()
                    ),
                    "Nothing else may read, advance or replace it",
                )
            }
            Some(_) => return Ok(()),
        };
        let cause = format!("{cause}, so the changes after {position} cannot be delivered");
        Err(Error::new(Reason::LogPurged, cause).remedy(START_AFRESH).remedy(prevention))
    }
}
