//! Where the stream stands, as the checkpoint holds it.

use serde::{Deserialize, Serialize};
use tailrace_core::{Checkpoint, Result, TableName, UnitId, UnitState};
use tailrace_source_tidb::Tso;

const UNIT: &str = "stream";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Place {
    /// Every commit up to this one is delivered.
    pub(crate) tso: Tso,
    /// How much of the next commit is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) within: Option<Mark>,
    pub(crate) topic: String,
    pub(crate) topic_id: Option<String>,
    /// For each partition, an offset before which nothing is of a later commit.
    pub(crate) offsets: Vec<i64>,
}

/// A row within a commit. Marks are in the order in which their rows are delivered, which is the
/// same however the messages arrive and whichever tables are selected.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Mark {
    pub(crate) tso: Tso,
    pub(crate) stage: Stage,
    pub(crate) table: TableName,
    /// Counted from 1 in each stage of each table.
    pub(crate) row: u64,
}

/// The parts of a commit. In this order, no row meets a key that the commit has yet to free.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stage {
    Deletes,
    Updates,
    Inserts,
    /// A row has the columns from before its commit.
    Statements,
}

impl Place {
    pub(crate) fn read(checkpoint: &Checkpoint) -> Result<Option<Self>> {
        checkpoint.units.get(&UnitId(UNIT.into())).map(|unit| unit.state.read()).transpose()
    }

    pub(crate) fn unit(&self) -> (UnitId, UnitState) {
        (UnitId(UNIT.into()), UnitState::new(self))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_was_stored_still_opens() {
        let stored = r#"{"tso":7,"within":{"tso":8,"stage":"inserts","table":{"database":"shop","table":"orders"},"row":3},"topic":"changes","topic_id":null,"offsets":[4,0]}"#;
        let place: Place = serde_json::from_str(stored).unwrap();
        assert_eq!(serde_json::to_string(&place).unwrap(), stored);
    }
}
