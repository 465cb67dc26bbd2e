//! The age of the oldest committed change not yet delivered.

use std::time::{Duration, SystemTime};

use tailrace_core::Backlog;

/// A source reports its backlog more often than this, so a longer silence means that something
/// is stuck.
const SILENCE: Duration = Duration::from_secs(6);

/// The age of the oldest committed change not yet delivered.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lag {
    /// As of the latest delivery.
    Measured(Duration),
    /// Nothing committed from this time on is known to be delivered.
    Since(SystemTime),
}

/// The lag at one delivery.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LagSample {
    taken: SystemTime,
    lag: Duration,
    delivered_through: SystemTime,
}

impl LagSample {
    /// `oldest` is the earliest commit time among the changes just delivered.
    pub(crate) fn new(now: SystemTime, backlog: Backlog, oldest: Option<SystemTime>) -> Self {
        let (delivered_through, waiting_since) = match backlog {
            Backlog::Empty(checked) => (checked, oldest),
            Backlog::Since(time) => (time, Some(time)),
        };
        let lag = waiting_since.and_then(|time| now.duration_since(time).ok()).unwrap_or_default();
        Self { taken: now, lag, delivered_through }
    }

    pub(crate) fn lag(&self, now: SystemTime, flowing: bool) -> Lag {
        if flowing && now < self.taken + SILENCE {
            Lag::Measured(self.lag)
        } else {
            Lag::Since(self.delivered_through)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(second: u64) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(second)
    }

    fn measured(seconds: u64) -> Lag {
        Lag::Measured(Duration::from_secs(seconds))
    }

    #[test]
    fn an_idle_pipeline_that_has_caught_up_has_no_lag() {
        assert_eq!(
            LagSample::new(at(100), Backlog::Empty(at(99)), None).lag(at(102), true),
            measured(0)
        );
    }

    #[test]
    fn a_busy_pipeline_lags_by_the_age_of_what_it_delivers_or_has_yet_to_read() {
        let lag = |backlog| LagSample::new(at(100), backlog, Some(at(98))).lag(at(100), true);
        assert_eq!(lag(Backlog::Empty(at(99))), measured(2));
        assert_eq!(lag(Backlog::Since(at(40))), measured(60));
    }

    #[test]
    fn lag_grows_during_a_fault_or_a_silence() {
        let sample = LagSample::new(at(100), Backlog::Empty(at(99)), None);
        assert_eq!(sample.lag(at(101), false), Lag::Since(at(99)));
        assert_eq!(sample.lag(at(110), true), Lag::Since(at(99)));
    }

    #[test]
    fn a_source_whose_clock_is_ahead_gives_no_negative_lag() {
        assert_eq!(
            LagSample::new(at(100), Backlog::Since(at(105)), None).lag(at(100), true),
            measured(0)
        );
    }
}
