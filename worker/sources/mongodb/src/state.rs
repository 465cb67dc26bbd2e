//! The source's entries in the checkpoint. `docs/checkpoints.md` describes them.

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tailrace_core::{
    Caveats, Checkpoint, Result, TableName, TablePattern, TableSelection, UnitId, UnitState,
};

use crate::ResumeToken;

const MOST_FORMER_PATTERNS: usize = 1000;

/// A state that is a unit of its own.
pub(crate) trait Stored: Serialize + DeserializeOwned {
    const UNIT: &str;

    fn read(checkpoint: &Checkpoint) -> Result<Option<Self>> {
        checkpoint.units.get(&UnitId(Self::UNIT.into())).map(|unit| unit.state.read()).transpose()
    }

    fn entry(&self) -> (UnitId, UnitState) {
        (UnitId(Self::UNIT.into()), UnitState::new(self))
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct State {
    /// Absent for a sharded cluster.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) replica_set: Option<String>,
    /// Every event up to here is delivered.
    pub(crate) token: ResumeToken,
    /// The token comes from the spec, a stream of other collections or a split event.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_borrowed: bool,
    /// `start.timestamp` in milliseconds, until an event reaches it. A stream begins only at a
    /// whole second.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) not_before: Option<i64>,
    #[serde(default, skip_serializing_if = "Caveats::is_empty")]
    pub(crate) caveats: Caveats<Caveat>,
}

impl Stored for State {
    const UNIT: &str = "stream";
}

/// Why strict replay may not hold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Caveat {
    ImagesOff(TableName),
    ImagesMissed(TableName),
    Replaced(TableName),
    ShardKeyChanged(TableName),
    Others,
}

impl tailrace_core::Caveat for Caveat {
    const OTHERS: Self = Self::Others;
}

impl Caveat {
    pub(crate) fn sentence(&self) -> String {
        match self {
            Self::ImagesOff(name) => format!(
                "{name} keeps no pre- and post-images, so its events have no `before`, and an update's \
                 `after` is the document as it is when looked up. In its database, run \
                 db.runCommand({{collMod: {:?}, changeStreamPreAndPostImages: {{enabled: true}}}}).",
                name.table
            ),
            Self::ImagesMissed(name) => format!(
                "Changes to {name} were delivered without their pre- and post-images, which were off or \
                 had expired. With changeStreamPreAndPostImages on, name it in spec.resnapshot to start afresh."
            ),
            Self::Replaced(name) => format!(
                "Another collection was renamed to {name}, or it was dropped on one shard and exists on \
                 another. Its documents are not in the change stream. Name it in spec.resnapshot to bring the sink up to date."
            ),
            Self::ShardKeyChanged(name) => format!(
                "A document of {name} changed its shard key. That is a delete and an insert in either \
                 order, so it was looked up and may have been delivered twice. None is lost."
            ),
            Self::Others => {
                "More collections had caveats than can be listed. A reset of the offsets \
                brings the sink up to date."
                    .into()
            }
        }
    }
}

impl State {
    pub(crate) fn advance(&mut self, token: ResumeToken) {
        if token > self.token {
            (self.token, self.is_borrowed) = (token, false);
        }
    }

    pub(crate) fn add_caveat(&mut self, caveat: Caveat) {
        // These are found again at each start, so they give way to those that would be lost.
        let is_off = |caveat: &Caveat| matches!(caveat, Caveat::ImagesOff(_));
        if !self.caveats.has_room_for(&caveat) {
            if is_off(&caveat) {
                return;
            }
            let spare = self.caveats.iter().rfind(|listed| is_off(listed)).cloned();
            self.caveats.remove(|listed| Some(listed) == spare.as_ref());
        }
        self.caveats.add(caveat);
    }

    /// For a collection that the sink is told to empty.
    pub(crate) fn clear_caveats(&mut self, emptied: &TableName) {
        use Caveat::*;
        self.caveats.remove(
            |caveat| matches!(caveat, ImagesMissed(name) | Replaced(name) | ShardKeyChanged(name) if name == emptied),
        );
    }

    pub(crate) fn clear_images_off(&mut self, of: &TableName) {
        self.caveats.remove(|caveat| matches!(caveat, Caveat::ImagesOff(name) if name == of));
    }

    pub(crate) fn sentences(&self) -> Vec<String> {
        let is_off = |name: &TableName| self.caveats.contains(&Caveat::ImagesOff(name.clone()));
        let says_more =
            |caveat: &&Caveat| !matches!(caveat, Caveat::ImagesMissed(name) if is_off(name));
        self.caveats.iter().filter(says_more).map(Caveat::sentence).collect()
    }
}

/// The patterns in force, so that collections which are selected later can be told.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Selected {
    pub(crate) tables: TableSelection,
    /// The sink may hold documents of the collections that these matched.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) former: Vec<TablePattern>,
}

impl Stored for Selected {
    const UNIT: &str = "scope";
}

impl Selected {
    pub(crate) fn nothing() -> Self {
        Self { tables: TableSelection::exactly(Vec::new()), former: Vec::new() }
    }

    pub(crate) fn changed_to(&self, tables: &TableSelection) -> Self {
        let known = self.tables.patterns().iter().chain(&self.former);
        let former = known.filter(|pattern| !tables.patterns().contains(pattern));
        Self {
            tables: tables.clone(),
            former: former.take(MOST_FORMER_PATTERNS).cloned().collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MOST_CAVEATS: usize = <Caveat as tailrace_core::Caveat>::MOST;

    #[test]
    fn a_state_of_the_first_format_opens_whole() {
        let stored = r#"{"replica_set":"rs0","token":"826B2D3E5E000003762B0429296E1404:QA==","is_borrowed":true,"not_before":1798127198500,"caveats":[{"images_off":{"database":"shop","table":"a"}},{"images_missed":{"database":"shop","table":"a"}},{"replaced":{"database":"shop","table":"b"}}]}"#;
        let state: State = serde_json::from_str(stored).unwrap();
        assert_eq!(serde_json::to_string(&state).unwrap(), stored);
        assert_eq!(state.sentences().len(), 2);
    }

    #[test]
    fn a_caveat_that_there_is_no_room_for_outlasts_the_others() {
        let mut state: State =
            serde_json::from_str(r#"{"token":"826B2D3E5E000003762B0429296E1404"}"#).unwrap();
        let names =
            Vec::from_iter((0..MOST_CAVEATS + 2).map(|n| TableName::new("shop", n.to_string())));
        names.iter().for_each(|name| state.add_caveat(Caveat::Replaced(name.clone())));
        names[..MOST_CAVEATS].iter().for_each(|name| state.clear_caveats(name));
        assert_eq!(*state.caveats, [Caveat::Others]);
    }
}
