//! The key of a row: `t`, a physical id, `_r` and a handle.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::key;

/// What rows are stored under: a partition, or a table that has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PhysicalId(pub i64);

impl PhysicalId {
    /// The raw keys of its rows, without those of its indexes.
    pub fn records(self) -> Range<Vec<u8>> {
        let bound = |suffix: &[u8]| [b"t", &key::encode_integer(self.0)[..], suffix].concat();
        bound(b"_r")..bound(b"_s")
    }

    /// Whose row a raw key is. `None` for any other key.
    pub fn of_record(key: &[u8]) -> Option<Self> {
        split(key).map(|(id, _)| id)
    }
}

/// The owner and the handle.
#[inline]
pub(crate) fn split(key: &[u8]) -> Option<(PhysicalId, &[u8])> {
    let (id, rest) = key.strip_prefix(b"t")?.split_first_chunk()?;
    Some((PhysicalId(key::decode_integer(*id)), rest.strip_prefix(b"_r")?))
}
