//! How far one shard's stream is behind its primary.
//!
//! Silence says nothing: the shard may be idle, or its tablet gone. So the primary is asked for its
//! position every few seconds, and the stream is current as of the latest answer that it has reached.

use std::time::SystemTime;

use tailrace_core::{Backlog, Error};
use tailrace_mysql_family::GtidSet;

/// More answers than this add little to the estimate.
const MOST_HEADS: usize = 4;

#[derive(Default)]
pub(crate) struct Freshness {
    /// The primary's positions that the stream has not reached, oldest first, and when each was asked for.
    heads: Vec<(SystemTime, GtidSet)>,
    /// Everything committed before this has been read.
    read_through: Option<SystemTime>,
    /// The stream has reached the first answer.
    pub(crate) caught_up: bool,
    /// Why the latest question got no answer.
    pub(crate) unanswered: Option<Error>,
    /// The questions in a row that found the stream silent, and not known to be current.
    pub(crate) silent_rounds: u32,
}

impl Freshness {
    pub(crate) fn primary_answered(
        &mut self,
        asked: SystemTime,
        head: Result<GtidSet, Error>,
        position: &GtidSet,
    ) {
        self.unanswered = None;
        match head {
            Ok(head) => {
                self.heads.truncate(MOST_HEADS - 1);
                self.heads.push((asked, head));
            }
            Err(error) => self.unanswered = Some(error),
        }
        self.reached(position);
        let current = self.heads.is_empty() && self.unanswered.is_none();
        self.silent_rounds = if current { 0 } else { self.silent_rounds + 1 };
    }

    pub(crate) fn stream_moved(&mut self, committed: Option<SystemTime>) {
        self.read_through = self.read_through.max(committed);
        self.silent_rounds = 0;
    }

    pub(crate) fn is_behind(&self) -> bool {
        !self.heads.is_empty()
    }

    pub(crate) fn reached(&mut self, position: &GtidSet) {
        if let Some(last) = self.heads.iter().rposition(|(_, head)| position.contains(head)) {
            self.read_through = self.read_through.max(Some(self.heads[last].0));
            self.heads.drain(..=last);
            self.caught_up = true;
        }
    }

    /// `None` until the stream has moved or is known to be current.
    pub(crate) fn backlog(&self) -> Option<Backlog> {
        // A busy stream is always a moment behind the latest answer.
        let keeps_up = self.caught_up && self.heads.len() <= 1 && self.unanswered.is_none();
        self.read_through.map(if keeps_up { Backlog::Empty } else { Backlog::Since })
    }
}

/// The backlog of two shards together.
pub(crate) fn worse(one: Backlog, other: Backlog) -> Backlog {
    match (one, other) {
        (Backlog::Empty(one), Backlog::Empty(other)) => Backlog::Empty(one.min(other)),
        (Backlog::Since(one), Backlog::Since(other)) => Backlog::Since(one.min(other)),
        (behind @ Backlog::Since(_), _) | (_, behind) => behind,
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::position::tests::after;

    fn at(second: u64) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(second)
    }

    fn gtids(last: u64) -> GtidSet {
        after(last).gtids().unwrap()
    }

    #[test]
    fn a_silent_stream_is_current_only_while_the_primary_has_nothing_more() {
        let mut freshness = Freshness::default();
        freshness.primary_answered(at(10), Ok(gtids(5)), &gtids(5));
        assert_eq!(freshness.backlog(), Some(Backlog::Empty(at(10))));

        for second in [12, 14, 16] {
            freshness.primary_answered(at(second), Ok(gtids(6)), &gtids(5));
        }
        assert_eq!(
            (freshness.backlog(), freshness.silent_rounds),
            (Some(Backlog::Since(at(10))), 3)
        );

        freshness.reached(&gtids(6));
        assert_eq!(freshness.backlog(), Some(Backlog::Empty(at(16))));
    }

    #[test]
    fn a_stream_that_is_behind_and_has_sent_nothing_is_not_known_to_work() {
        let mut freshness = Freshness::default();
        freshness.primary_answered(at(100), Ok(gtids(9)), &gtids(5));
        assert_eq!(freshness.backlog(), None);

        freshness.stream_moved(Some(at(40)));
        assert_eq!(
            (freshness.backlog(), freshness.caught_up),
            (Some(Backlog::Since(at(40))), false)
        );
    }
}
