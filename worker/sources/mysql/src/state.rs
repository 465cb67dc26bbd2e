//! The log's entry in the checkpoint. `docs/checkpoints.md` describes it.

use serde::{Deserialize, Serialize};
use tailrace_core::{
    Caveats, Checkpoint, Result, SnapshotProgress, Summary, TableName, UnitId, UnitState,
};
use tailrace_mysql_family::key::{KeyColumn, StoredKey};

use crate::{position::Position, skip::Skip};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    /// The UUID or id of the server on which `position.place` holds.
    pub(crate) server: String,
    /// Every transaction up to here is delivered.
    pub(crate) position: Position,
    /// When that place's file was begun. A log that is reset uses its names again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) file_created: Option<u32>,
    /// More than one only if a new primary has them in another order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) partial: Vec<Partial>,
    /// Of the pipeline's first transaction, until that has ended.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) skip: Option<Skip>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) snapshot: Option<Snapshot>,
    #[serde(default, skip_serializing_if = "Caveats::is_empty")]
    pub(crate) caveats: Caveats<Caveat>,
}

/// A transaction that is delivered in part.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Partial {
    /// Its GTID, or else its place.
    pub(crate) transaction: String,
    /// Counted by table, since another server may cut its events differently.
    pub(crate) changes: Vec<(TableName, u64)>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    pub(crate) tables_remaining: u64,
    pub(crate) rows: u64,
    pub(crate) rows_estimated: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) copy: Option<CopyProgress>,
}

/// A table that is delivered in part.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CopyProgress {
    pub(crate) table: TableName,
    /// What orders its rows.
    pub(crate) key: Vec<KeyColumn>,
    /// Absent for a table without a key.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) through: Option<StoredKey>,
}

/// Why strict replay may not hold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Caveat {
    Keyless(TableName),
    RowsChangedUnlogged(TableName),
    Replaced(TableName),
    TrailingLog(String),
    VisibilityUnknown,
    Others,
}

impl tailrace_core::Caveat for Caveat {
    const OTHERS: Self = Self::Others;
}

impl Caveat {
    fn sentence(&self) -> String {
        match self {
            Self::Keyless(table) => format!(
                "{table} has no key, so a change made during its copy may be delivered twice, or before its row. \
                 Give it a primary key, and name it in spec.resnapshot."
            ),
            Self::RowsChangedUnlogged(table) => format!(
                "An ALTER TABLE added or removed rows of {table} without logging them, as dropping a partition \
                 does. Name it in spec.resnapshot to bring the sink up to date."
            ),
            Self::Replaced(table) => format!(
                "Another table was renamed to {table}, and the rows that it brought are not in the log. Name it \
                 in spec.resnapshot to bring the sink up to date."
            ),
            Self::TrailingLog(server) => format!(
                "The log of {server} trails its commits, so changes made during the snapshot may be delivered \
                 twice. None is lost."
            ),
            Self::VisibilityUnknown => {
                "This server cannot say when a logged commit reaches queries, so the snapshot \
                allowed a fixed time for that. MySQL 5.7 and later can."
                    .into()
            }
            Self::Others => {
                "More tables had caveats than can be listed. A reset of the offsets brings the \
                sink up to date."
                    .into()
            }
        }
    }
}

impl State {
    fn unit() -> UnitId {
        UnitId("log".into())
    }

    pub(crate) fn new(server: &str, position: Position) -> Self {
        Self {
            server: server.into(),
            position,
            file_created: None,
            partial: Vec::new(),
            skip: None,
            snapshot: None,
            caveats: Caveats::default(),
        }
    }

    pub(crate) fn read(checkpoint: &Checkpoint) -> Result<Option<Self>> {
        checkpoint.units.get(&Self::unit()).map(|unit| unit.state.read()).transpose()
    }

    pub(crate) fn entry(&self) -> (UnitId, UnitState) {
        (Self::unit(), UnitState::new(self))
    }

    /// For a table that the sink is told to empty.
    pub(crate) fn clear_caveats(&mut self, emptied: &TableName) {
        use Caveat::*;
        self.caveats.remove(|caveat| matches!(caveat, Keyless(table) | RowsChangedUnlogged(table) | Replaced(table) if table == emptied));
    }

    pub(crate) fn summary(&self) -> Summary {
        Summary {
            position: Some(self.position.to_string()),
            snapshot: self.snapshot.as_ref().map(|snapshot| SnapshotProgress {
                tables_remaining: snapshot.tables_remaining,
                rows: snapshot.rows,
                rows_estimated: snapshot.rows_estimated,
            }),
            caveats: self.caveats.iter().map(Caveat::sentence).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MOST_CAVEATS: usize = <Caveat as tailrace_core::Caveat>::MOST;

    #[test]
    fn a_state_of_the_first_format_opens_whole() {
        let stored = r#"{"server":"3e11fa47-71ca-11e1-9e33-c80aa9429562","position":{"gtids":{"mysql":"3e11fa47-71ca-11e1-9e33-c80aa9429562:1-7"},"place":{"file":"binlog.000003","offset":1234}},"file_created":1700000000,"partial":[{"transaction":"3e11fa47-71ca-11e1-9e33-c80aa9429562:8","changes":[[{"database":"shop","table":"orders"},9000]]}],"snapshot":{"tables_remaining":2,"rows":10,"rows_estimated":40,"copy":{"table":{"database":"shop","table":"users"},"key":[{"name":"email","type":{"varchar":{"length":80,"charset":"utf8mb4"}},"collation":"utf8mb4_general_ci"}],"through":["YUBi"]}},"caveats":[{"keyless":{"database":"shop","table":"audit"}},{"replaced":{"database":"shop","table":"rates"}},{"trailing_log":"OceanBase"},"visibility_unknown"]}"#;
        let state: State = serde_json::from_str(stored).unwrap();
        assert_eq!(serde_json::to_string(&state).unwrap(), stored);
        assert_eq!(state.summary().position.unwrap(), "3e11fa47-71ca-11e1-9e33-c80aa9429562:1-7");
    }

    #[test]
    fn a_caveat_that_found_no_room_outlasts_the_listed_ones() {
        let stored = r#"{"server":"1","position":{"place":{"file":"binlog.000003","offset":4}}}"#;
        let mut state: State = serde_json::from_str(stored).unwrap();
        let names =
            Vec::from_iter((0..MOST_CAVEATS + 2).map(|n| TableName::new("shop", n.to_string())));
        let (listed, unlisted) = names.split_at(MOST_CAVEATS);
        listed
            .iter()
            .chain(listed)
            .for_each(|name| state.caveats.add(Caveat::Replaced(name.clone())));
        assert_eq!(state.caveats.len(), MOST_CAVEATS);

        unlisted.iter().for_each(|name| state.caveats.add(Caveat::Replaced(name.clone())));
        listed.iter().for_each(|name| state.clear_caveats(name));
        assert_eq!(*state.caveats, [Caveat::Others]);
    }
}
