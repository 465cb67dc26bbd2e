//! The part of the keyspace that a shard's name stands for, and the worker that it falls to.

use std::ops::Range;

use crate::position::Shard;

const WHOLE: Range<u128> = 0..1 << 64;

impl Shard {
    /// `None` for a name that is not a range: `0`, or one of a keyspace that is sharded by hand.
    fn range(&self) -> Option<Range<u128>> {
        let bound = |hex: &str, open| match hex {
            "" => Some(open),
            _ => {
                let digits = hex.get(..16).unwrap_or(hex);
                u128::from_str_radix(digits, 16).ok().map(|bound| bound << (64 - 4 * digits.len()))
            }
        };
        let (start, end) = self.0.split_once('-')?;
        Some(bound(start, WHOLE.start)?..bound(end, WHOLE.end)?)
    }

    /// Whether a row could belong to both.
    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        match (self.range(), other.range()) {
            (None, None) => self == other,
            (own, other) => {
                let (own, other) = (own.unwrap_or(WHOLE), other.unwrap_or(WHOLE));
                own.start < other.end && other.start < own.end
            }
        }
    }

    /// The worker whose equal part of the keyspace holds the middle of the shard. It depends on
    /// nothing else, so workers agree without talking, before a reshard and after it.
    pub(crate) fn owner(&self, workers: u32) -> u32 {
        match self.range() {
            Some(range) => {
                ((range.start.midpoint(range.end).min(WHOLE.end - 1) * u128::from(workers)) >> 64)
                    as u32
            }
            None => self.0.parse::<u32>().unwrap_or(0) % workers,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_overlap_when_their_ranges_do() {
        for (one, other, overlap) in [
            ("-80", "80-", false),
            ("-80", "40-80", true),
            ("-8000", "80-", false),
            ("-8001", "80-", true),
            ("0", "c0-", true),
            ("-", "0", true),
            ("0", "1", false),
        ] {
            assert_eq!(Shard::from(one).overlaps(&other.into()), overlap, "{one} {other}");
        }
    }

    #[test]
    fn even_shards_are_spread_evenly() {
        let bound = |index: u32| {
            if index.is_multiple_of(256) { String::new() } else { format!("{index:02x}") }
        };
        for workers in 1..=64 {
            let mut load = vec![0; workers as usize];
            for index in 0..256 {
                load[Shard::from(format!("{}-{}", bound(index), bound(index + 1)).as_str())
                    .owner(workers) as usize] += 1;
            }
            assert!(load.iter().max().unwrap() - load.iter().min().unwrap() <= 1, "{load:?}");
        }
    }
}
