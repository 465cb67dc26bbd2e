//! The log's entry in the checkpoint. `docs/checkpoints.md` describes it.

use serde::{Deserialize, Serialize};
use tailrace_core::{Checkpoint, Result, UnitId, UnitState};

use crate::{Lsn, pgoutput::Oid, skip::Skip};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    #[serde(flatten)]
    pub(crate) lineage: Lineage,
    pub(crate) publication: Oid,
    /// Every transaction whose commit lies before this is delivered.
    pub(crate) position: Lsn,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) partial: Option<Partial>,
    /// It becomes `partial` when its transaction begins.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) skip: Option<Skip>,
    /// It began as SnapshotOnly, so nobody expects its slot to stay.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_brief: bool,
}

/// Whose log a position is in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lineage {
    /// A primary and its standbys share it.
    pub(crate) system: String,
    pub(crate) timeline: u32,
}

/// A transaction that is delivered in part.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Partial {
    pub(crate) commit: Lsn,
    /// Its records before this one are delivered, and of this one so many `changes`.
    pub(crate) record: Lsn,
    pub(crate) changes: u32,
}

impl State {
    fn unit() -> UnitId {
        UnitId("log".into())
    }

    pub(crate) fn read(checkpoint: &Checkpoint) -> Result<Option<Self>> {
        checkpoint.units.get(&Self::unit()).map(|unit| unit.state.read()).transpose()
    }

    pub(crate) fn entry(&self) -> (UnitId, UnitState) {
        (Self::unit(), UnitState::new(self))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_state_of_the_first_format_opens_whole() {
        let stored = r#"{"system":"7449912345678901234","timeline":2,"publication":16401,"position":"1/16B3748","partial":{"commit":"1/2000028","record":"1/1FF0000","changes":9},"is_brief":true}"#;
        let state: State = serde_json::from_str(stored).unwrap();
        assert_eq!(serde_json::to_string(&state).unwrap(), stored);
        assert_eq!(state.position, Lsn(0x1_016B_3748));
    }
}
