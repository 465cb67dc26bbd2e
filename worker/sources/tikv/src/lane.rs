//! What a checkpoint holds.
//!
//! A table's name decides its lane, and a lane's number its worker. So a table has a position
//! before it is created, and a commit writes no more for 10,000 tables than for 100. Each lane has
//! two units: its position, which moves all the time, and its roster, which seldom does.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use tailrace_core::{
    Checkpoint, Result, Seat, SnapshotProgress, SpentTokens, Summary, TableName, UnitId, UnitState,
};
use tailrace_source_tidb::Tso;

use crate::{
    cluster::PageSize,
    span::{Key, Span},
};

/// As many as there can be workers. Checkpoints depend on it.
const LANES: u32 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LaneId(u32);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Position {
    /// Every change committed up to this is delivered.
    pub(crate) tso: Tso,
    /// So are the writes of the commit at the next TSO, through this place in their order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) through: Option<Key>,
}

/// The tables of a lane, as of its position.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Roster {
    /// The id of the cluster whose TSOs and keys these are.
    pub(crate) cluster: u64,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) followed: BTreeSet<TableName>,
    /// Those that are no longer selected. The sink may hold their rows.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) dismissed: BTreeSet<TableName>,
    /// What must be read before the position can move.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) sweeps: Vec<Sweep>,
    /// How many rows those have given, and how many were expected.
    #[serde(default)]
    pub(crate) rows: u64,
    #[serde(default)]
    pub(crate) rows_estimated: u64,
    #[serde(default, skip_serializing_if = "SpentTokens::is_empty")]
    pub(crate) resnapshots: SpentTokens,
}

/// Rows that have come to a table or left it without a write.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sweep {
    pub(crate) table: TableName,
    pub(crate) rows: Swept,
    /// What is left to read.
    pub(crate) span: Span,
    /// Names the page that is being read, if one is.
    #[serde(skip)]
    pub(crate) ticket: Option<u64>,
    #[serde(skip)]
    pub(crate) page_size: PageSize,
}

/// In the order of delivery, since a row that comes may have the key of one that has left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Swept {
    Leaving,
    Coming,
}

impl LaneId {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        (0..LANES).map(Self)
    }

    pub(crate) fn owned_by(seat: Seat) -> impl Iterator<Item = Self> {
        Self::all().filter(move |lane| lane.0 % seat.count == seat.ordinal)
    }

    pub(crate) fn of(table: &TableName) -> Self {
        // A CRC is linear, so its low bits alone would put like names in like lanes.
        let hash = crc32fast::hash(format!("{}.{}", table.database, table.table).as_bytes());
        Self(hash.wrapping_mul(0x9e37_79b1) >> (u32::BITS - LANES.ilog2()))
    }

    pub(crate) fn position(self, checkpoint: &Checkpoint) -> Result<Option<Position>> {
        checkpoint.units.get(&self.position_unit()).map(|unit| unit.state.read()).transpose()
    }

    /// `None` until its tables have first been listed.
    pub(crate) fn roster(self, checkpoint: &Checkpoint) -> Result<Option<Roster>> {
        checkpoint.units.get(&self.roster_unit()).map(|unit| unit.state.read()).transpose()
    }

    pub(crate) fn position_unit(self) -> UnitId {
        UnitId(format!("lane-{}", self.0).into())
    }

    fn roster_unit(self) -> UnitId {
        UnitId(format!("lane-{}/tables", self.0).into())
    }
}

impl Position {
    pub(crate) fn at(tso: Tso) -> Self {
        Self { tso, through: None }
    }

    /// The first TSO at which no commit is delivered in part.
    pub(crate) fn settled(&self) -> Tso {
        Tso::new(self.tso.number() + u64::from(self.through.is_some()))
    }
}

impl Roster {
    pub(crate) fn unit(&self, lane: LaneId) -> (UnitId, UnitState) {
        (lane.roster_unit(), UnitState::new(self))
    }
}

pub(crate) fn summary(checkpoint: &Checkpoint, seat: Seat) -> Summary {
    let lanes = || LaneId::owned_by(seat);
    let positions = lanes().map(|lane| Some(lane.position(checkpoint).ok()??.tso));
    let mut progress = SnapshotProgress::default();
    for roster in lanes().filter_map(|lane| lane.roster(checkpoint).ok()?) {
        let tables = BTreeSet::from_iter(roster.sweeps.iter().map(|sweep| &sweep.table));
        progress.tables_remaining += tables.len() as u64;
        progress.rows += roster.rows;
        progress.rows_estimated += roster.rows_estimated;
    }
    Summary {
        // `None` is the least, so there is no position until every lane has one.
        position: positions.min().flatten().map(|tso| tso.to_string()),
        snapshot: (progress.tables_remaining > 0).then_some(progress),
        caveats: Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::from_str;

    use super::*;

    #[test]
    fn what_was_stored_still_opens() {
        let position: Position =
            from_str(r#"{"tso":443852055297916932,"through":"AAE="}"#).unwrap();
        assert_eq!(position.through, Some(Key(vec![0, 1])));
        assert_eq!(position.settled().to_string(), "443852055297916933");
        let roster: Roster = from_str(
            r#"{"cluster":7,"followed":[{"database":"shop","table":"orders"}],"rows":5,
                "rows_estimated":9,"sweeps":[{"table":{"database":"shop","table":"orders"},
                "rows":"leaving","span":{"start":"dA==","end":"dQ=="}}]}"#,
        )
        .unwrap();
        assert!(roster.followed.contains(&roster.sweeps[0].table));
        assert_eq!(roster.sweeps[0].span, Key(b"t".into())..Key(b"u".into()));
        assert_eq!(LaneId::of(&roster.sweeps[0].table), LaneId(39));
    }

    #[test]
    fn numbered_tables_spread_evenly_over_any_number_of_workers() {
        for count in [2, 3, 4, 8] {
            for ordinal in 0..count {
                let lanes = Vec::from_iter(LaneId::owned_by(Seat { ordinal, count }));
                let tables = (0..10_000).map(|n| TableName::new("shop", format!("orders_{n}")));
                let share = tables.filter(|it| lanes.contains(&LaneId::of(it))).count() as u32;
                assert!(
                    (9_000..11_000).contains(&(share * count)),
                    "{ordinal} of {count}: {share}"
                );
            }
        }
    }
}
