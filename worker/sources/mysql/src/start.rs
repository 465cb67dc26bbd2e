//! Where a new pipeline begins.

use std::{
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use tailrace_core::{Error, Reason, Result};
use tailrace_mysql_client::Control;

use crate::{
    Start, StartPosition,
    boundaries::Boundaries,
    position::{Place, Position, StartPoint},
    resume::{check_gtids, check_place, file_created, purged},
    server::{Head, Server},
    state::State,
};

pub(crate) async fn begin(
    server: &Arc<Server>,
    control: &mut Control,
    start: &Start,
    head: &Head,
) -> Result<State> {
    let position = match start {
        Start::Snapshot | Start::SnapshotOnly | Start::Latest => head.clone().into(),
        Start::Earliest => {
            let first = Place::start_of(&server.log_files(control).await?[0]);
            seek(server, control, first, |_, _| true).await?
        }
        Start::Position(StartPosition { after: StartPoint::Gtids(gtids), .. }) => {
            if !server.has_gtids() || gtids.flavor() != server.dialect.flavor {
                let example = Position::from(head.clone());
                return Err(Error::new(
                    Reason::InvalidSpec,
                    format!("spec.start.position: {server} has no such GTIDs"),
                )
                .remedy(format!("Give a position like {example}")));
            }
            check_gtids(server, control, gtids, head).await?;
            Position { gtids: Some(gtids.clone()), place: None }
        }
        Start::Position(StartPosition { after: StartPoint::Place(place), .. }) => {
            at_place(server, control, place, head).await?
        }
        Start::Timestamp(time) => at_time(server, control, *time).await?,
    };
    let skip = if let Start::Position(start) = start { start.skip } else { None };
    Ok(State { skip, ..State::new(server.identity(), position) })
}

/// Finds the GTIDs that go with a place, and refuses one that would cut a transaction.
async fn at_place(
    server: &Arc<Server>,
    control: &mut Control,
    place: &Place,
    head: &Head,
) -> Result<Position> {
    check_place(server, control, place, head).await?;
    let mut scan =
        Boundaries::open(server, Place::start_of(&place.file), purged(server, control).await?)
            .await?;
    let mut earlier = Place::start_of(&place.file);
    loop {
        let boundary = scan.next().await?;
        if boundary.from > *place {
            break;
        }
        if *place <= boundary.through || boundary.committed.is_none() {
            return Ok(boundary.position);
        }
        earlier = boundary.position.place.unwrap_or(earlier);
    }
    Err(Error::new(
        Reason::InvalidSpec,
        format!("spec.start.position: {place} is inside a transaction"),
    )
    .remedy(format!("That transaction begins at {earlier}")))
}

async fn at_time(
    server: &Arc<Server>,
    control: &mut Control,
    time: SystemTime,
) -> Result<Position> {
    let second = time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    let files = server.log_files(control).await?;
    let (mut earlier, mut later) = (0, files.len());
    while later - earlier > 1 {
        let middle = (earlier + later) / 2;
        if file_created(server, &files[middle]).await? < second {
            earlier = middle;
        } else {
            later = middle;
        }
    }
    let first = Place::start_of(&files[earlier]);
    if !first.is_in_first_file() && file_created(server, &first.file).await? > second {
        let cause = format!("the log of {server} no longer reaches back to spec.start.timestamp");
        return Err(Error::new(Reason::LogPurged, cause)
            .remedy("Give a later time, or start at Earliest or with a Snapshot"));
    }
    // Where the log has only seconds, all of the second is taken, so that nothing is missed.
    let whole_second = UNIX_EPOCH + Duration::from_secs(second);
    seek(server, control, first, |committed, exact| {
        committed >= if exact { time } else { whole_second }
    })
    .await
}

/// The position before the first transaction whose time is `wanted`, or else the end of the log.
async fn seek(
    server: &Arc<Server>,
    control: &mut Control,
    from: Place,
    wanted: impl Fn(SystemTime, bool) -> bool,
) -> Result<Position> {
    let mut scan = Boundaries::open(server, from, purged(server, control).await?).await?;
    loop {
        let boundary = scan.next().await?;
        if boundary.committed.is_none_or(|(time, exact)| wanted(time, exact)) {
            return Ok(boundary.position);
        }
    }
}
