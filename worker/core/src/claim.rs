//! Which process may write.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A worker's place among a pipeline's workers. A source gives each unit to exactly one seat
/// of a given `count`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Seat {
    /// From zero.
    pub ordinal: u32,
    /// The number of workers.
    pub count: u32,
}

impl Seat {
    /// The seat of a pipeline's only worker.
    pub const ONLY: Self = Self { ordinal: 0, count: 1 };

    /// Whether workers in the two seats could write the same unit.
    pub fn overlaps(self, other: Self) -> bool {
        self == other || self.count != other.count
    }
}

impl fmt::Display for Seat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-of-{}", self.ordinal, self.count)
    }
}

/// Rises each time a worker starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Epoch(pub u64);

/// One process's hold on a seat. Of two claims whose seats overlap, the greater wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Claim {
    /// Above every epoch that the process had seen when it started.
    pub epoch: Epoch,
    /// Random, to decide between processes that start together.
    pub nonce: u32,
    /// The seat.
    pub seat: Seat,
    /// Every lesser claim on an overlapping seat is fenced, so later workers need not do it again.
    pub settled: bool,
}

impl Claim {
    /// Whether the holder of `other` must give way to the holder of this.
    pub fn replaces(&self, other: &Self) -> bool {
        self.seat.overlaps(other.seat) && (self.epoch, self.nonce) > (other.epoch, other.nonce)
    }
}
