//! Tests the server's settings, the role's rights and the tables.

use postgres_protocol::escape::escape_identifier;
use tailrace_core::{Error, Finding, Reason, Result};

use crate::{
    Lsn, Start, captured::lack_of_old_rows, catalog::Survey, connection::Connection,
    publication::Publication, server::Server, slot::Slot,
};

const MOST_FINDINGS: usize = 20;

const SETTINGS: &str = "SELECT current_setting('wal_level'),
    current_setting('max_replication_slots')::int > (SELECT count(*) FROM pg_replication_slots),
    current_setting('max_slot_wal_keep_size', true), current_setting('synchronized_standby_slots', true),
    EXISTS (SELECT FROM pg_replication_slots WHERE slot_type = 'physical')";

/// Those that a worker repeats each time that it connects.
pub(crate) async fn settings(server: &Server, slot: Option<&Slot>) -> Result<Vec<Finding>> {
    let mut row = server.query_one(SETTINGS, &[]).await?;
    let (level, has_room): (String, _) = (row.take()?, row.flag()?);
    let (limit, standbys): (Option<String>, Option<String>) = (row.optional()?, row.optional()?);
    let (name, peer) = (&server.settings.slot, server.peer());
    let misconfigured =
        |cause, remedy| Err(Error::new(Reason::SourceMisconfigured, cause).remedy(remedy));

    let level = match &*level {
        "logical" => Ok(level),
        _ => misconfigured(
            format!("wal_level is {level} on {peer}"),
            "Run ALTER SYSTEM SET wal_level = logical, and restart the server",
        ),
    };
    let keeps = match limit.as_deref() {
        None | Some("-1") => "it keeps the log without limit while no worker runs".into(),
        Some(limit) => format!("it keeps up to {limit} of log"),
    };
    let found = match slot {
        Some(Slot { is_lost: true, .. }) => {
            Ok(format!("{name} is lost; only a new pipeline can go on"))
        }
        Some(_) => Ok(format!("{name} exists; {keeps}")),
        None if has_room => Ok(format!("{name} will be created; {keeps}")),
        None => misconfigured(
            format!("{peer} has no room for the slot {name}"),
            "Drop a slot that is not in use, or raise max_replication_slots and restart the server",
        ),
    };
    let mut findings = vec![Finding::new("wal_level", level), Finding::new("slot", found)];
    if row.flag()? && !server.settings.is_temporary {
        findings.extend(
            failover(slot, standbys.as_deref()).map(|risk| Finding::warning("failover", risk)),
        );
    }
    Ok(findings)
}

/// For a server that has standbys.
fn failover(slot: Option<&Slot>, synchronized: Option<&str>) -> Option<&'static str> {
    match (synchronized, slot.is_none_or(|slot| slot.fails_over)) {
        (None, _) => Some(
            "Before PostgreSQL 17 a standby has no copy of the slot, so a failover needs a new snapshot.",
        ),
        (_, false) => Some(
            "The slot is not a failover slot, so a failover needs a new snapshot. ALTER_REPLICATION_SLOT makes it one.",
        ),
        (Some(""), _) => Some(
            "The pipeline can get ahead of a standby, and would then need a new snapshot after a failover. \
             Name the standbys' slots in synchronized_standby_slots.",
        ),
        _ => None,
    }
}

/// A connection for the log. Only trying tells, since hosted servers have roles of their own for it.
pub(crate) async fn replication(server: &Server, application: &str) -> Result<Connection> {
    server.endpoint.connect_for_log(application).await.map_err(|error| match error.reason() {
        Reason::AccessDenied => {
            let role = escape_identifier(&server.settings.login.username);
            Error::new(
                Reason::AccessDenied,
                format!("{} does not let the role replicate", server.peer()),
            )
            .remedy(format!("Run: ALTER ROLE {role} REPLICATION"))
        }
        _ => error,
    })
}

/// Fails unless a new pipeline can begin so.
pub(crate) async fn beginning(
    server: &Server,
    beginning: &Start,
    slot: Option<&Slot>,
    publication: &Publication,
) -> Result<()> {
    let position = match beginning {
        Start::Position(position) => position.after,
        Start::Earliest => slot.and_then(|slot| slot.confirmed).unwrap_or_default(),
        Start::Snapshot if publication.oid.is_none() && server.settings.is_temporary => {
            let cause = format!("there is no publication {:?}", server.settings.publication);
            return Err(Error::new(Reason::SourceMisconfigured, cause)
                .remedy("Run the pipeline first, which creates it"));
        }
        _ if publication.oid.is_none() => return Publication::check_right(server).await,
        _ => return Ok(()),
    };
    let settings = &server.settings;
    if slot.is_none() || publication.oid.is_none() {
        let cause = format!(
            "the log from before now can be read only if both the slot {} and the publication {:?} exist",
            settings.slot, settings.publication
        );
        return Err(Error::new(Reason::PositionUnknown, cause).remedy(
            "Name those of the earlier reader in source.postgres, or begin with Snapshot or Latest",
        ));
    }
    Slot::check_has(slot, position, server)?;
    let end = server.query_one("SELECT pg_current_wal_lsn()", &[]).await?.take::<Lsn>()?;
    if position > end {
        let cause = format!("the log of {} ends at {end}, before {position}", server.peer());
        return Err(Error::new(Reason::PositionUnknown, cause).remedy("Correct the position"));
    }
    Ok(())
}

/// The tables that keep a new pipeline from starting. A running one reports them and goes on.
pub(crate) fn mistakes(survey: &Survey) -> impl Iterator<Item = Error> {
    let mistakes = survey.obstacles.iter().filter(|(_, obstacle)| obstacle.is_a_mistake());
    mistakes.map(|(table, obstacle)| {
        let (cause, remedy) = obstacle.explain(table);
        Error::new(Reason::AccessDenied, cause).remedy(remedy)
    })
}

pub(crate) fn tables(survey: &Survey) -> Vec<Finding> {
    let unfit = survey.obstacles.iter().filter(|(_, obstacle)| !obstacle.is_a_mistake());
    let unfit =
        unfit.map(|(table, obstacle)| Finding::warning("tables", obstacle.sentences(table)));
    let mistakes = mistakes(survey).map(|fault| Finding::new("tables", Err(fault)));
    let mut findings = Vec::from_iter(mistakes.chain(unfit).take(MOST_FINDINGS));
    findings.extend(risks(survey));
    if !survey.tables.is_empty() {
        findings
            .push(Finding::new("tables", Ok(format!("{} can be captured", survey.tables.len()))));
    }
    findings.extend(
        lack_of_old_rows(survey.tables.values()).map(|risk| Finding::warning("identity", risk)),
    );
    findings
}

/// What status does not say of the tables.
pub(crate) fn risks(survey: &Survey) -> impl Iterator<Item = Finding> {
    let is_empty =
        survey.tables.is_empty() && survey.obstacles.is_empty() && survey.withheld.is_empty();
    let none = is_empty.then(|| {
        "No table matches spec.tables yet. A pattern is schema.table, without the database.".into()
    });
    let omitting = survey.tables.values().filter(|table| table.omits_columns).take(MOST_FINDINGS);
    let omitting = omitting.map(|table| {
        format!(
            "{} has generated columns that the log leaves out, and so do its events.",
            table.name
        )
    });
    none.into_iter().chain(omitting).map(|risk: String| Finding::warning("tables", risk))
}

/// Everything after the connection.
pub(crate) async fn everything(server: &Server, findings: &mut Vec<Finding>) -> Result<()> {
    let slot = Slot::find(server).await?;
    findings.extend(settings(server, slot.as_ref()).await?);
    let replicates = match replication(server, "tailrace").await {
        Ok(connection) => {
            connection.close().await;
            Ok("the role may replicate".into())
        }
        Err(fault) => Err(fault),
    };
    findings.push(Finding::new("replication", replicates));

    let publication = Publication::find(server).await?;
    let standing = match (publication.oid, publication.is_ours) {
        (None, _) => "will be created",
        (Some(_), true) => "is the pipeline's own",
        (Some(_), false) => "exists, and will not be altered",
    };
    // A pipeline that has run is past its start position, and its slot with it.
    let start = &server.settings.start;
    let begins = match beginning(server, start, slot.as_ref(), &publication).await {
        Err(fault) if fault.reason() == Reason::LogPurged => {
            findings.push(Finding::warning(
                "start",
                format!("For a new pipeline, {}", fault.message()),
            ));
            Ok(())
        }
        outcome => outcome,
    };
    let name = &server.settings.publication;
    findings.push(Finding::new("publication", begins.map(|()| format!("{name:?} {standing}"))));
    findings.extend(tables(&Survey::take(server, &publication).await?));
    Ok(())
}
