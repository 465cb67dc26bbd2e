//! Keeps the worker's report in its ConfigMap, with as few writes as will keep it true.

use std::{
    convert::Infallible,
    env, mem,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, SystemTime},
};

use k8s_openapi::{apimachinery::pkg::apis::meta::v1::Time, jiff::Timestamp};
use kube::ResourceExt;
use tailrace_core::{Error, Seat, Warned};
use tailrace_crds::{
    Delivery,
    worker::{self, POD_UID_VARIABLE, REVISION_ANNOTATION, Report, WorkerState, report_name},
};
use tailrace_engine::{Lag, Monitor, State, Status};
use tokio::time::{Instant, sleep, timeout};

use super::{OwnObjects, problem};
use crate::{assemble::delivery, manifest::Manifest, passwords::Passwords};

/// How often the status is looked at, and so how soon a lag that starts to grow is reported.
const LOOK: Duration = Duration::from_secs(1);
/// How often an unchanged report is read back, in case someone has removed it.
const VERIFY: Duration = Duration::from_secs(30);

pub(super) struct Reporter<'a> {
    objects: OwnObjects,
    passwords: Passwords<'a>,
    name: String,
    revision: String,
    pod_uid: String,
    delivery: Delivery,
    interval: Duration,
    monitor: Monitor,
    current: Arc<AtomicBool>,
    warned: Warned,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(
        objects: OwnObjects,
        manifest: &'a Manifest,
        seat: Seat,
        monitor: Monitor,
    ) -> Self {
        let pipeline = &manifest.pipeline;
        Self {
            objects,
            passwords: manifest.passwords(),
            name: report_name(&pipeline.name_any(), seat.ordinal),
            revision: pipeline.annotations().get(REVISION_ANNOTATION).cloned().unwrap_or_default(),
            pod_uid: env::var(POD_UID_VARIABLE).unwrap_or_default(),
            delivery: delivery(pipeline),
            interval: pipeline.spec.checkpoint.interval.duration(),
            monitor,
            current: Arc::default(),
            warned: Warned::default(),
        }
    }

    /// Tells whether the latest report is stored.
    pub(super) fn readiness(&self) -> impl Fn() -> bool + Clone + use<> {
        let current = Arc::clone(&self.current);
        move || current.load(Ordering::Relaxed)
    }

    pub(super) async fn keep_current(&self) -> Infallible {
        let mut stored: Option<(Report, Instant)> = None;
        loop {
            let status = self.monitor.status();
            status.summary.caveats.iter().for_each(|caveat| self.warned.warn(caveat));
            let report = self.report(&status);
            if stored
                .as_ref()
                .is_none_or(|(stored, at)| is_due(stored, &report, at.elapsed(), self.interval))
            {
                let outcome = self.objects.store_report(&self.name, &report).await;
                self.current.store(outcome.is_ok(), Ordering::Relaxed);
                stored = outcome.as_ref().ok().map(|()| (report, Instant::now()));
                if let Err(cause) = outcome {
                    tracing::warn!("{cause}");
                    sleep(2 * LOOK).await;
                }
            }
            _ = timeout(LOOK, self.monitor.leaves(&status.state)).await;
        }
    }

    pub(super) async fn publish(&self) -> Result<(), String> {
        self.objects.store_report(&self.name, &self.report(&self.monitor.status())).await
    }

    fn report(&self, status: &Status) -> Report {
        let time = |time: SystemTime| Time(Timestamp::try_from(time).unwrap_or_default());
        let problem = |fault: &Error| problem(&self.passwords.explain(fault.clone()));
        Report {
            revision: self.revision.clone(),
            pod_uid: self.pod_uid.clone(),
            state: match &status.state {
                State::Starting => WorkerState::Starting,
                State::Flowing => WorkerState::Streaming,
                State::Retrying(error) => WorkerState::Retrying(problem(error)),
                State::Stalled(error) => WorkerState::Stalled(problem(error)),
                State::Stopped => WorkerState::Stopped,
                State::Completed => WorkerState::Completed,
            },
            delivery: self.delivery,
            caveats: status.summary.caveats.clone(),
            position: status.summary.position.clone(),
            position_too_long: false,
            snapshot: status.summary.snapshot.map(|progress| worker::Snapshot {
                tables_remaining: progress.tables_remaining,
                rows: progress.rows,
                rows_estimated: progress.rows_estimated,
            }),
            lag: status.lag.map(|lag| match lag {
                Lag::Measured(lag) => {
                    worker::Lag::Seconds((lag.as_secs_f64() * 10.0).round() / 10.0)
                }
                Lag::Since(since) => worker::Lag::Since(time(since)),
            }),
            last_error: status.last_fault.as_ref().map(|(error, began)| worker::PastProblem {
                problem: problem(error),
                began: time(*began),
            }),
        }
        .bounded()
    }
}

/// A change of state goes out at once, as do caveats and a snapshot's start and end. Figures, and
/// new words for the same fault, wait for the interval.
fn is_due(stored: &Report, report: &Report, age: Duration, interval: Duration) -> bool {
    let gist = |report: &Report| {
        let reason = match &report.state {
            WorkerState::Retrying(problem) | WorkerState::Stalled(problem) => {
                Some(problem.reason.clone())
            }
            _ => None,
        };
        let lag = report.lag.as_ref().map(mem::discriminant);
        (mem::discriminant(&report.state), reason, lag, report.snapshot.is_some())
    };
    gist(stored) != gist(report)
        || stored.caveats != report.caveats
        || age >= if stored == report { VERIFY } else { interval }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn copied(rows: Option<u64>) -> Report {
        let snapshot =
            rows.map(|rows| json!({"tablesRemaining": 1, "rows": rows, "rowsEstimated": 9}));
        let report = json!({
            "revision": "",
            "podUid": "",
            "state": {"type": "Streaming"},
            "delivery": "ExactlyOnce",
            "snapshot": snapshot,
        });
        serde_json::from_value(report).unwrap()
    }

    #[test]
    fn a_new_caveat_is_reported_at_once() {
        let weaker = Report { caveats: vec!["Rows may repeat.".into()], ..copied(None) };
        assert!(is_due(&copied(None), &weaker, Duration::ZERO, Duration::from_secs(10)));
    }

    #[test]
    fn a_snapshots_start_and_end_are_reported_at_once_and_its_progress_once_an_interval() {
        let due = |before, after, age| {
            let [age, interval] = [age, 10].map(Duration::from_secs);
            is_due(&copied(before), &copied(after), age, interval)
        };
        assert!(due(None, Some(0), 0) && due(Some(9), None, 0));
        assert!(!due(Some(1), Some(2), 9) && due(Some(1), Some(2), 10));
    }
}
