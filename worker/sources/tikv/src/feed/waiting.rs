//! The stretches that are not subscribed.

use std::mem;

use tailrace_core::{Error, Recovery, Result};
use tailrace_source_tidb::Tso;
use tokio::time::Instant;

use super::subscription::{Stretch, Subject};
use crate::Limits;

/// The feed is not always listening, so time alone does not show that a region is out of reach.
const FEWEST_ATTEMPTS: u32 = 3;

pub(super) struct Waiting {
    limits: Limits,
    /// Each with the time of its next attempt.
    stretches: Vec<(Stretch, Instant)>,
}

impl Waiting {
    pub(super) fn new(limits: Limits) -> Self {
        Self { limits, stretches: Vec::new() }
    }

    pub(super) fn add(&mut self, stretch: Stretch) {
        self.stretches.push((stretch, Instant::now()));
    }

    /// Adds one whose store has asked for patience, which is no outage however long it lasts.
    pub(super) fn add_refused(&mut self, mut stretch: Stretch) {
        let failures = stretch.failures.map_or(1, |(failures, _)| failures + 1);
        stretch.failures = Some((failures, Instant::now()));
        self.stretches.push((stretch, Instant::now() + self.limits.backoff(failures)));
    }

    /// Fails with `fault` if that will not pass, or if the stretch has been failing for too long.
    pub(super) fn add_failed(&mut self, mut stretch: Stretch, fault: &Error) -> Result<()> {
        let (failures, since) = stretch.failures.get_or_insert((0, Instant::now()));
        *failures += 1;
        let is_outage = *failures >= FEWEST_ATTEMPTS && since.elapsed() > self.limits.outage;
        if is_outage || fault.recovery() != Recovery::Retry {
            return Err(fault.clone());
        }
        tracing::debug!("{fault}");
        let due = Instant::now() + self.limits.backoff(*failures);
        self.stretches.push((stretch, due));
        Ok(())
    }

    /// Takes those that are due. Neighbours are joined, since their regions may have merged; the
    /// one that was ahead then hears some writes again.
    pub(super) fn take_due(&mut self) -> Vec<Stretch> {
        let now = Instant::now();
        let (due, later): (Vec<_>, _) =
            mem::take(&mut self.stretches).into_iter().partition(|(_, due)| *due <= now);
        self.stretches = later;
        let mut due = Vec::from_iter(due.into_iter().map(|(stretch, _)| stretch));
        due.sort_unstable_by(|one, other| one.bounds.start.cmp(&other.bounds.start));
        due.dedup_by(|next, joined| {
            let adjoins = joined.bounds.end == next.bounds.start;
            if adjoins {
                joined.bounds.end = next.bounds.end.clone();
                joined.resolved = joined.resolved.min(next.resolved);
                joined.failures = joined.failures.max(next.failures);
            }
            adjoins
        });
        due
    }

    pub(super) fn remove(&mut self, subject: Subject) {
        self.stretches.retain(|(stretch, _)| stretch.subject != subject);
    }

    pub(super) fn resolved(&self) -> impl Iterator<Item = Tso> {
        self.stretches.iter().map(|(stretch, _)| stretch.resolved)
    }
}
