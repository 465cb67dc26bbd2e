//! `status.lagSeconds`.

use k8s_openapi::jiff::Timestamp;
use tailrace_crds::worker::{Lag, WorkerState};

use crate::observed::{Worker, is_ready};

#[derive(Clone, Copy)]
pub(super) enum Reading {
    /// A live worker measured it.
    Measured(f64),
    /// Nothing is being delivered, so it follows the clock.
    Growing(f64),
}

/// The worst of the workers' lags. `ready_changed` is when `Ready` last turned true or false.
/// There is no reading for a pipeline that has never heard from its source.
pub(super) fn worst<'a>(
    workers: impl Iterator<Item = &'a Worker>,
    revision: &str,
    ready_changed: Timestamp,
    previous: Option<f64>,
    now: Timestamp,
) -> Option<Reading> {
    let is_at_work = |worker: &&Worker| {
        worker.report_of(revision).is_none_or(|report| report.state != WorkerState::Completed)
    };
    let readings = workers.filter(is_at_work);
    readings.filter_map(|worker| read(worker, ready_changed, previous, now)).reduce(Reading::worse)
}

fn read(
    worker: &Worker,
    ready_changed: Timestamp,
    previous: Option<f64>,
    now: Timestamp,
) -> Option<Reading> {
    let since = |time| now.duration_since(time).as_secs_f64();
    let live = worker.own_report().is_some() && worker.pod.as_deref().is_some_and(is_ready);
    let at_least = |seconds: f64| Reading::Growing(seconds.max(previous.unwrap_or_default()));
    match worker.report.as_ref().and_then(|report| report.lag.as_ref()) {
        Some(Lag::Since(time)) => Some(Reading::Growing(since(time.0))),
        Some(Lag::Seconds(seconds)) if live => Some(Reading::Measured(*seconds)),
        Some(Lag::Seconds(seconds)) => Some(at_least(seconds + since(ready_changed))),
        None => previous.map(|_| at_least(since(ready_changed))),
    }
}

impl Reading {
    fn worse(self, other: Self) -> Self {
        match (self, other) {
            (Self::Measured(one), Self::Measured(other)) => Self::Measured(one.max(other)),
            (
                Self::Measured(one) | Self::Growing(one),
                Self::Measured(other) | Self::Growing(other),
            ) => Self::Growing(one.max(other)),
        }
    }

    /// The figure for status. Writing status leads to another reconcile, so a growing lag moves
    /// in steps, which lengthen with the outage.
    pub(super) fn shown(self, previous: Option<f64>) -> f64 {
        let step = |shown: f64| (shown / 10.0).clamp(4.0, 60.0);
        match (self, previous) {
            (Self::Growing(now), Some(shown)) if (now - shown).abs() < step(shown) => shown,
            // The worker's clock may be ahead of the operator's.
            (Self::Growing(now) | Self::Measured(now), _) => (now.max(0.0) * 10.0).round() / 10.0,
        }
    }
}
