//! Whether this server can continue a position.

use std::{sync::Arc, time::Duration};

use tailrace_core::{Error, Reason, Result};
use tailrace_mysql_binlog::Body;
use tailrace_mysql_client::Control;

use crate::{
    failure::{other_server_remedy, purged_remedy},
    log::Log,
    position::{Gtids, Place},
    server::{Head, OWNED_GTIDS, Server, owned_gtids},
    state::State,
};

/// A server lists a GTID a moment after it has sent the transaction.
const LISTING_DELAY: Duration = Duration::from_secs(1);

/// Refuses a checkpoint that this server cannot continue.
pub(crate) async fn resume(
    server: &Arc<Server>,
    control: &mut Control,
    mut state: State,
    head: &Head,
) -> Result<State> {
    let same_server = state.server == server.identity();
    let usable = |gtids: &Gtids| {
        server.has_gtids()
            && gtids.flavor() == server.dialect.flavor
            && (same_server || !gtids.is_empty())
    };
    match (state.position.gtids.clone().filter(usable), &state.position.place) {
        (Some(gtids), _) => {
            let begun =
                state.partial.iter().filter_map(|partial| server.gtids(&partial.transaction).ok());
            for gtids in begun {
                check_holds(server, control, &gtids, head).await?;
            }
            // MariaDB's numbers need not rise from one server to the next, so only it can compare them.
            if !(same_server && server.is_mariadb()) {
                check_gtids(server, control, &gtids, head).await?;
            }
        }
        (None, Some(place)) if same_server => {
            check_place(server, control, place, head).await?;
            state.position.gtids = None;
        }
        _ => {
            let cause = format!(
                "{server} is now the server {}, and the position {} holds only on {}",
                server.identity(),
                state.position,
                state.server.escape_debug()
            );
            let remedy = format!(
                "{}. With gtid_mode = ON, a pipeline follows a failover",
                other_server_remedy()
            );
            return Err(Error::new(Reason::PositionUnknown, cause).remedy(remedy));
        }
    }
    if same_server {
        check_not_reset(server, control, &state, head).await?;
    } else {
        tracing::info!("continuing on another server, {}", server.identity());
        (state.server, state.position.place, state.file_created) =
            (server.identity().into(), None, None);
    }
    Ok(state)
}

/// A log that is reset uses its file names and its GTIDs again.
async fn check_not_reset(
    server: &Arc<Server>,
    control: &mut Control,
    state: &State,
    head: &Head,
) -> Result<()> {
    let Some(place) = &state.position.place else { return Ok(()) };
    let mut is_reset = *place > head.place;
    if let Some(created) = state.file_created
        && server.log_files(control).await?.iter().any(|file| *file == *place.file)
    {
        is_reset |= file_created(server, &place.file).await? != u64::from(created);
    }
    if is_reset {
        let cause =
            format!("the log of {server} has been reset since this pipeline read it up to {place}");
        return Err(Error::new(Reason::PositionUnknown, cause).remedy(other_server_remedy()));
    }
    Ok(())
}

pub(crate) async fn check_gtids(
    server: &Server,
    control: &mut Control,
    delivered: &Gtids,
    head: &Head,
) -> Result<()> {
    check_holds(server, control, delivered, head).await?;
    if let (Gtids::MySql(delivered), Some(Gtids::MySql(purged))) =
        (delivered, purged(server, control).await?)
        && !delivered.contains(&purged)
    {
        let missing = purged.difference(delivered);
        let cause =
            format!("{server} no longer holds {missing}, which this pipeline has not delivered");
        return Err(Error::new(Reason::LogPurged, cause).remedy(purged_remedy()));
    }
    Ok(())
}

async fn check_holds(
    server: &Server,
    control: &mut Control,
    delivered: &Gtids,
    head: &Head,
) -> Result<()> {
    let holds = |head: &Head| head.gtids.as_ref().is_some_and(|gtids| gtids.contains(delivered));
    if holds(head) {
        return Ok(());
    }
    tokio::time::sleep(LISTING_DELAY).await;
    let head = server.head(control).await.map_err(|failure| server.explain(failure))?;
    if holds(&head) {
        return Ok(());
    }
    let explain = |failure| server.explain(failure);
    match (delivered, head.gtids.clone()) {
        // A replica that was made from a backup has never logged a domain that has been idle since.
        (Gtids::MariaDb(delivered), Some(Gtids::MariaDb(logged))) => {
            let applied = control.value("SELECT @@GLOBAL.gtid_slave_pos").await.map_err(explain)?;
            if let Gtids::MariaDb(applied) = server.gtids(&applied).map_err(explain)?
                && delivered
                    .latest()
                    .all(|gtid| logged.has(gtid) || applied.latest().any(|held| held == gtid))
            {
                return Ok(());
            }
        }
        (Gtids::MySql(delivered), Some(Gtids::MySql(mut held))) => {
            held.extend(
                &owned_gtids(&control.value(OWNED_GTIDS).await.map_err(explain)?)
                    .map_err(explain)?,
            );
            // One that was committed just now is listed neither at the head nor as owned.
            if let Some(Gtids::MySql(now)) = server.head(control).await.map_err(explain)?.gtids {
                held.extend(&now);
            }
            if held.contains(delivered) {
                let cause = format!("{server} has logged a transaction that it has yet to commit");
                return Err(Error::new(Reason::SourceNotServing, cause)
                    .remedy("It may be waiting for a semi-synchronous replica"));
            }
        }
        _ => {}
    }
    let (missing, related) = match (delivered, &head.gtids) {
        (Gtids::MySql(delivered), Some(Gtids::MySql(held))) => {
            (delivered.difference(held).to_string(), delivered.shares_server_with(held))
        }
        _ => (delivered.to_string(), true),
    };
    let cause =
        format!("{server} does not have {missing}, which this pipeline's position includes");
    Err(match related && server.variable("read_only") != "OFF" {
        true => Error::new(Reason::SourceNotServing, cause)
            .remedy("It is a replica; check that it is catching up"),
        false => Error::new(Reason::PositionUnknown, cause).remedy(other_server_remedy()),
    })
}

/// MariaDB does not list them, and says so itself when asked for its log.
pub(crate) async fn purged(server: &Server, control: &mut Control) -> Result<Option<Gtids>> {
    if server.is_mariadb() || !server.has_gtids() {
        return Ok(None);
    }
    let purged = async { server.gtids(&control.value("SELECT @@GLOBAL.gtid_purged").await?) };
    purged.await.map(Some).map_err(|failure| server.explain(failure))
}

pub(crate) async fn check_place(
    server: &Server,
    control: &mut Control,
    place: &Place,
    head: &Head,
) -> Result<()> {
    let files = server.log_files(control).await?;
    if *place < Place::start_of(&files[0]) {
        let cause = format!(
            "{server} no longer holds its log from {place} on, which this pipeline has not delivered"
        );
        Err(Error::new(Reason::LogPurged, cause).remedy(purged_remedy()))
    } else if *place > head.place || !files.iter().any(|file| *file == *place.file) {
        let cause = format!("{place} is not in the log of {server}, which ends at {}", head.place);
        Err(Error::new(Reason::PositionUnknown, cause).remedy(other_server_remedy()))
    } else {
        Ok(())
    }
}

pub(crate) async fn file_created(server: &Arc<Server>, file: &str) -> Result<u64> {
    let mut log = Log::scan_from(server, Place::start_of(file)).await?;
    while let Some(logged) = log.next().await? {
        if matches!(logged.event.body, Body::Format) {
            return Ok(logged.event.header.timestamp.into());
        }
    }
    Ok(0)
}
