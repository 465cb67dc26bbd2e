//! TiDB's clock.

use std::{
    fmt,
    num::ParseIntError,
    str::FromStr,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use serde::{Deserialize, Serialize};
use tailrace_core::{Error, Reason};

/// Below the milliseconds are these bits, which count the timestamps given out in each.
const LOGICAL_BITS: u32 = 18;

/// A version of the whole cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Tso(u64);

impl Tso {
    /// Fails if a pipeline is to go on from this TSO, and the cluster has yet to give it out.
    /// A commit could still fall before it.
    pub fn check_passed(self, now: Self) -> tailrace_core::Result<()> {
        if self <= now {
            return Ok(());
        }
        let cause = format!(
            "the pipeline is to go on from TSO {self} ({}), and the cluster's clock says {}",
            self.time(),
            now.time()
        );
        Err(Error::new(Reason::PositionUnknown, cause)
            .remedy("Give a TSO or a time that has passed"))
    }

    /// The first of a millisecond, which is how TiDB itself reads a time. `None` if no TSO has it.
    pub fn at(time: SystemTime) -> Option<Self> {
        let millis = time.duration_since(UNIX_EPOCH).ok()?.as_millis();
        u64::try_from(millis << LOGICAL_BITS).ok().filter(|tso| *tso > 0).map(Self)
    }

    /// Its time, for a message.
    pub fn time(self) -> impl fmt::Display {
        jiff::Timestamp::from_millisecond((self.0 >> LOGICAL_BITS).cast_signed())
            .unwrap_or_default()
    }

    /// Its time, to the millisecond.
    pub fn system_time(self) -> SystemTime {
        UNIX_EPOCH + Duration::from_millis(self.0 >> LOGICAL_BITS)
    }

    /// The TSO that the cluster sends as this number.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// The TSO of PD's two parts: milliseconds since 1970, and a count within the last.
    pub const fn from_parts(physical: u64, logical: u64) -> Self {
        Self(physical << LOGICAL_BITS | logical)
    }

    /// As the cluster takes it.
    pub const fn number(self) -> u64 {
        self.0
    }

    /// The version just before.
    pub const fn previous(self) -> Self {
        Self(self.0.saturating_sub(1))
    }
}

impl fmt::Display for Tso {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for Tso {
    type Err = ParseIntError;

    /// Zero is refused, since TiDB takes it to mean no snapshot.
    fn from_str(text: &str) -> Result<Self, ParseIntError> {
        text.parse::<std::num::NonZeroU64>().map(|tso| Self(tso.get()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tso_and_its_time_agree_with_tidb_parse_tso() {
        let tso: Tso = "443852055297916932".parse().unwrap();
        assert_eq!(tso.time().to_string(), "2023-08-27T18:33:41.687Z");
        let time = UNIX_EPOCH + Duration::from_micros(1_693_161_221_687_999);
        assert_eq!(Tso::at(time), Some(Tso(tso.0 - 4)));
        assert!(Tso::at(UNIX_EPOCH).is_none() && "0".parse::<Tso>().is_err());
    }
}
