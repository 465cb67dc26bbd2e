//! What a checkpoint holds of a batch read: one unit for the whole, and one for each table begun.

use serde::{Deserialize, Serialize};
use tailrace_core::{Checkpoint, Result, SnapshotProgress, Summary, TableName, UnitId, UnitState};
use tailrace_mysql_family::{key::StoredKey, quote_table};

use crate::Tso;

const WHOLE: &str = "snapshot";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Whole {
    pub(super) tso: Tso,
    pub(super) tables_remaining: u64,
    pub(super) rows: u64,
    pub(super) rows_estimated: u64,
}

/// What is left of a table. Regions split and merge, so these are ranges of handles.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Left {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) spans: Vec<StoredSpan>,
    /// The partitions from this one on have not been begun.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) from_partition: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct StoredSpan {
    /// Its place in the table's definition. A table without partitions is its own first.
    pub(super) partition: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) after: Option<StoredKey>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) through: Option<StoredKey>,
}

/// A stream may copy a table more than once. What is left of an earlier copy does not count.
#[derive(Serialize, Deserialize)]
struct Dated<L> {
    #[serde(flatten)]
    left: L,
    as_of: Option<Tso>,
}

impl Whole {
    pub(super) fn read(checkpoint: &Checkpoint) -> Result<Option<Self>> {
        checkpoint.units.get(&UnitId(WHOLE.into())).map(|unit| unit.state.read()).transpose()
    }

    pub(super) fn unit(&self) -> (UnitId, UnitState) {
        (UnitId(WHOLE.into()), UnitState::new(self))
    }
}

impl Left {
    pub(super) fn read(
        checkpoint: &Checkpoint,
        table: &TableName,
        tso: Tso,
    ) -> Result<Option<Self>> {
        let Some(unit) = checkpoint.units.get(&unit_of(table)) else { return Ok(None) };
        let Dated { left, as_of } = unit.state.read()?;
        Ok(as_of.is_none_or(|as_of| as_of == tso).then_some(left))
    }

    pub(super) fn unit(&self, table: &TableName, tso: Tso) -> (UnitId, UnitState) {
        (unit_of(table), UnitState::new(&Dated { left: self, as_of: Some(tso) }))
    }

    pub(super) fn is_nothing(&self) -> bool {
        *self == Self::default()
    }
}

fn unit_of(table: &TableName) -> UnitId {
    UnitId(quote_table(table).into())
}

/// How far the copy as of `tso` has come: `planned` before it begins, and `None` once it is done.
pub fn copy_progress(
    checkpoint: &Checkpoint,
    tso: Tso,
    planned: SnapshotProgress,
) -> Option<SnapshotProgress> {
    match Whole::read(checkpoint) {
        Ok(Some(whole)) if whole.tso == tso => summary(checkpoint).snapshot,
        _ => Some(planned),
    }
}

pub(crate) fn summary(checkpoint: &Checkpoint) -> Summary {
    let Ok(Some(Whole { tso, tables_remaining, rows, rows_estimated })) = Whole::read(checkpoint)
    else {
        return Summary::default();
    };
    let progress = SnapshotProgress { tables_remaining, rows, rows_estimated };
    Summary {
        position: Some(tso.to_string()),
        snapshot: (tables_remaining > 0).then_some(progress),
        caveats: Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::from_str;

    use super::*;

    #[test]
    fn what_was_stored_still_opens() {
        let whole: Whole = from_str(
            r#"{"tso":443852055297916932,"tables_remaining":2,"rows":5,"rows_estimated":9}"#,
        )
        .unwrap();
        assert_eq!(whole.tso.to_string(), "443852055297916932");
        let Dated::<Left> { left, .. } =
            from_str(r#"{"spans":[{"partition":1,"after":["Nw=="]}],"from_partition":2}"#).unwrap();
        assert_eq!(left.spans[0].after.as_ref().unwrap().open(), Some(vec![b"7".to_vec()]));
        assert!(!left.is_nothing() && from_str::<Left>("{}").unwrap().is_nothing());
    }
}
