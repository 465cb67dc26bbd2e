//! Where a new pipeline begins.

use std::time::SystemTime;

use crate::{Checkpoint, ResetPosition};

/// Where a new pipeline begins. `P` is a position in the source's own terms.
#[derive(Clone, Debug, PartialEq)]
pub enum Start<P> {
    /// Every row, then every change.
    Snapshot,
    /// Every row, and then end.
    SnapshotOnly,
    /// From now on.
    Latest,
    /// From the oldest change that the server still has.
    Earliest,
    /// After this position.
    Position(P),
    /// From the first transaction committed at or after this time.
    Timestamp(SystemTime),
}

impl<P: Clone> Start<P> {
    /// Where to begin if `checkpoint` has no position: here, unless `reset` has emptied it.
    pub fn or_reset(&self, reset: Option<&ResetPosition<P>>, checkpoint: &Checkpoint) -> Self {
        let position = reset.and_then(|reset| reset.in_force(checkpoint));
        position.map_or_else(|| self.clone(), |position| Self::Position(position.clone()))
    }

    /// Whether it begins with a copy of the tables.
    pub fn copies(&self) -> bool {
        matches!(self, Self::Snapshot | Self::SnapshotOnly)
    }
}
