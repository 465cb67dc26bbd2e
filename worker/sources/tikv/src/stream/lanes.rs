//! This worker's lanes.

use std::collections::BTreeMap;

use tailrace_core::{Checkpoint, Error, Reason, Result, UnitId, UnitState};
use tailrace_source_tidb::Tso;

use crate::{
    TikvSettings,
    lane::{LaneId, Position, Roster},
    write::commit_of,
};

/// After a change of `workers`, a worker's lanes stand at different positions. The stream begins
/// at the oldest, and each lane joins when it is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    Ahead,
    /// It has the rest of a commit to deliver, to the tables that had the first part.
    Resuming,
    Joined,
}

pub(super) struct Lane {
    pub(super) stage: Stage,
    /// It stands here, or where the stream does if that is later.
    pub(super) stored: Position,
    roster: Roster,
    /// Its tables have been listed, on this run or an earlier one.
    pub(super) is_listed: bool,
    is_roster_sent: bool,
}

pub(crate) struct Lanes {
    pub(super) all: BTreeMap<LaneId, Lane>,
    pub(crate) start: Beginning,
}

/// How a lane begins that has no position.
pub(crate) struct Beginning {
    pub(crate) after: Tso,
    pub(super) copies: bool,
    /// The sink may hold rows from before a reset.
    pub(super) empties: bool,
}

impl Lane {
    pub(super) fn roster(&self) -> &Roster {
        &self.roster
    }

    /// The next update carries the roster.
    pub(super) fn roster_mut(&mut self) -> &mut Roster {
        self.is_roster_sent = false;
        &mut self.roster
    }

    /// Whether the write at this place was delivered on an earlier run.
    #[inline]
    pub(super) fn has_delivered(&self, place: &[u8]) -> bool {
        let through = self.stored.through.as_ref();
        commit_of(place) <= self.stored.tso || through.is_some_and(|through| *place <= *through.0)
    }

    /// Where the stream must stop for it to reach its next stage.
    pub(super) fn next_stop(&self) -> Option<Tso> {
        match self.stage {
            Stage::Ahead => Some(self.stored.tso),
            Stage::Resuming => Some(self.stored.settled()),
            Stage::Joined => None,
        }
    }
}

impl Lanes {
    pub(crate) fn open(
        settings: &TikvSettings,
        checkpoint: &Checkpoint,
        cluster: u64,
        now: Tso,
    ) -> Result<Self> {
        let start = settings.start.or_reset(settings.reset_position.as_ref(), checkpoint);
        let start = Beginning {
            after: settings.first_tso(&start).unwrap_or(now),
            copies: start.copies(),
            empties: checkpoint.was_reset(),
        };
        let open = |id: LaneId| {
            let roster = id.roster(checkpoint)?;
            let lane = Lane {
                stage: Stage::Ahead,
                stored: id.position(checkpoint)?.unwrap_or(Position::at(start.after)),
                is_listed: roster.is_some(),
                is_roster_sent: false,
                roster: roster.unwrap_or(Roster { cluster, ..Roster::default() }),
            };
            match lane.roster.cluster {
                same if same == cluster => Ok((id, lane)),
                other => Err(another_cluster(other, cluster)),
            }
        };
        Ok(Self { all: LaneId::owned_by(settings.seat).map(open).collect::<Result<_>>()?, start })
    }

    pub(crate) fn oldest(&self) -> Tso {
        self.all.values().map(|lane| lane.stored.tso).min().unwrap_or(self.start.after)
    }

    pub(super) fn get(&mut self, id: LaneId) -> &mut Lane {
        self.all.get_mut(&id).expect("a followed table is in one of this worker's lanes")
    }

    /// Where they stand, given where the stream does.
    pub(super) fn units(&mut self, stream: &Position) -> Vec<(UnitId, UnitState)> {
        let (mut units, shared) = (Vec::new(), UnitState::new(stream));
        for (id, lane) in &mut self.all {
            let own = (lane.stored > *stream).then(|| UnitState::new(&lane.stored));
            units.push((id.position_unit(), own.unwrap_or_else(|| shared.clone())));
            if lane.is_listed && !std::mem::replace(&mut lane.is_roster_sent, true) {
                units.push(lane.roster.unit(*id));
            }
        }
        units
    }
}

fn another_cluster(held: u64, reached: u64) -> Error {
    let cause =
        format!("the checkpoint belongs to the cluster with id {held}, and PD's is {reached}");
    Error::new(Reason::PositionUnknown, cause).remedy(
        "Point the TidbCatalog at the cluster that the pipeline began with, or take a new snapshot \
         with `kubectl tailrace offsets reset` or spec.resetOffsets",
    )
}
