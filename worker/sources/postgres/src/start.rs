//! Decides where to read from, and makes sure that the server has it.

use std::time::Duration;

use tailrace_core::{Epoch, Error, Outlet, Reason, Result};
use tokio::time::sleep;

use crate::{
    Lsn, Start,
    catalog::Survey,
    check,
    connection::{Answer, Connection, malformed},
    publication::Publication,
    publisher::Publisher,
    server::Server,
    slot::{START_AFRESH, Slot},
    state::{Lineage, State},
};

const POLL: Duration = Duration::from_millis(100);

/// The slot, once no earlier worker holds it. The server may not notice for minutes that one has
/// died or is paused.
pub(crate) async fn take_slot(
    server: &Server,
    epoch: Epoch,
    outlet: &Outlet,
) -> Result<Option<Slot>> {
    match Slot::find(server).await?.and_then(|slot| slot.own_holder(server)) {
        Some((pid, holder)) if holder <= epoch => {
            server.query("SELECT pg_terminate_backend($1)", &[&pid.to_string()]).await?;
        }
        // This worker is the earlier one, as the engine will find.
        Some(_) => _ = outlet.refresh().await,
        None => {}
    }
    Slot::await_free(server).await
}

/// Prepares the server for a new pipeline. Returns its state, and the tables that it has there.
pub(crate) async fn begin(
    server: &Server,
    connection: &mut Connection,
    mut slot: Option<Slot>,
    beginning: &Start,
    lineage: Lineage,
) -> Result<(State, Survey)> {
    let mut publication = Publication::find(server).await?;
    check::beginning(server, beginning, slot.as_ref(), &publication).await?;
    if let Some(fault) = check::mistakes(&Survey::take(server, &publication).await?).next() {
        return Err(fault);
    }
    if publication.oid.is_none() {
        // A slot cannot decode a transaction that began to write before the publication was made.
        if slot.take().is_some() {
            Slot::drop(server).await?;
        }
        publication = Publication::create(server).await?;
    }
    let oid = publication.oid.ok_or_else(|| malformed("no publication"))?;
    let mut publisher = Publisher::new(oid, [].into_iter());
    let mut survey = publisher.survey(server).await?;
    if let Some(table) = survey.withheld.first() {
        tracing::info!("waiting for the transactions that are open on {table}");
    }
    while !survey.withheld.is_empty() {
        sleep(POLL).await;
        survey = publisher.survey(server).await?;
    }

    let position = match (
        beginning,
        slot.as_ref().filter(|slot| !slot.is_lost).and_then(|slot| slot.confirmed),
    ) {
        (Start::Position(position), _) => position.after,
        (Start::Earliest, Some(confirmed)) => confirmed,
        (_, Some(confirmed)) => server.mark().await?.max(confirmed),
        (_, None) if server.settings.is_temporary => {
            Slot::create_temporary(server, connection).await?
        }
        (_, None) => {
            Slot::drop(server).await?;
            Slot::create(server).await?
        }
    };
    // Only what is flushed outlasts a crash of the server.
    while server.query_one("SELECT pg_current_wal_flush_lsn()", &[]).await?.take::<Lsn>()?
        < position
    {
        sleep(POLL).await;
    }
    let is_brief = *beginning == Start::SnapshotOnly;
    let skip = if let Start::Position(start) = beginning { start.skip } else { None };
    Ok((State { lineage, publication: oid, position, partial: None, skip, is_brief }, survey))
}

/// `connection` is one for the log. Returns where that ends, too.
pub(crate) async fn identify(connection: &mut Connection) -> Result<(Lineage, Lsn)> {
    let mut row = Answer::only(connection.run("IDENTIFY_SYSTEM").await?)?;
    Ok((Lineage { system: row.take()?, timeline: row.take()? }, row.take()?))
}

/// Fails unless the server's log continues what was delivered. After a failover it may not.
pub(crate) async fn check_history(
    connection: &mut Connection,
    state: &State,
    now: &Lineage,
    end: Lsn,
) -> Result<()> {
    let (then, peer) = (&state.lineage, connection.peer.clone());
    if then.system != now.system {
        let cause = format!(
            "{peer} is the cluster {}, and the checkpoint belongs to {}",
            now.system, then.system
        );
        return Err(Error::new(Reason::CheckpointForeign, cause)
            .remedy("Correct source.postgres.host")
            .remedy(START_AFRESH));
    }
    let delivered =
        state.partial.as_ref().map_or(state.position, |partial| Lsn(partial.commit.0 + 1));
    if then.timeline == now.timeline {
        if delivered > end {
            let cause = format!(
                "the log of {peer} ends at {end}, and was delivered up to {delivered}, as after a restore"
            );
            return Err(Error::new(Reason::PositionUnknown, cause).remedy(START_AFRESH));
        }
        return Ok(());
    }
    let mut history = String::new();
    if now.timeline > then.timeline {
        let mut row =
            Answer::only(connection.run(&format!("TIMELINE_HISTORY {}", now.timeline)).await?)?;
        (_, history) = (row.take::<String>()?, row.take()?);
    }
    if end_of_timeline(&history, then.timeline).is_some_and(|end| delivered <= end) {
        return Ok(());
    }
    let cause = format!(
        "{peer} is on timeline {}, which lacks what was delivered from timeline {} up to {delivered}",
        now.timeline, then.timeline
    );
    Err(Error::new(Reason::PositionUnknown, cause)
        .remedy(START_AFRESH)
        .remedy("With synchronized_standby_slots, a pipeline cannot get ahead of a standby"))
}

/// Each line of a history has an earlier timeline, and where the next one branched from it.
fn end_of_timeline(history: &str, timeline: u32) -> Option<Lsn> {
    history.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        (words.next()?.parse() == Ok(timeline)).then(|| words.next()?.parse().ok())?
    })
}
