//! The one thing that the conditions say about a pipeline.

use k8s_openapi::{api::core::v1::Pod, jiff::Timestamp};
use kube::ResourceExt;
use tailrace_crds::worker::{Problem, WorkerState};

use super::pod;
use crate::{
    cluster::ApplyError,
    gateway::Unresolved,
    intent::Intent,
    observed::{Observed, Worker, is_ready, runs},
};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum State {
    Flowing,
    /// Starting, stopping, or retrying a fault that may pass.
    Reconciling,
    /// A person is needed.
    Stalled,
    Suspended,
    Completed,
}

impl State {
    pub(crate) fn because(self, reason: &str, message: impl Into<String>) -> Verdict {
        Verdict { state: self, reason: reason.into(), message: message.into() }
    }

    fn because_of(self, problem: &Problem) -> Verdict {
        self.because(&problem.reason, &problem.message)
    }
}

pub(crate) struct Verdict {
    pub(crate) state: State,
    pub(crate) reason: String,
    pub(crate) message: String,
}

impl Verdict {
    pub(crate) fn reach(
        intent: &Intent,
        observed: &Observed,
        outcome: &Result<(), ApplyError>,
        copying: bool,
        now: Timestamp,
    ) -> Self {
        let suspend = intent.pipeline.spec.suspend;
        let no_pods = observed.pods().next().is_none();
        let unresolved = observed.gateway.as_ref().and_then(|lookup| lookup.as_ref().err());
        if intent.completed && no_pods {
            let mut message = "The snapshot is delivered.".to_owned();
            // These have kept nothing to go on from.
            let source = &intent.pipeline.spec.source;
            if source.tidb.is_none() && source.postgres.is_none() {
                message += " To go on with the changes since, set spec.start.mode to Snapshot.";
            }
            State::Completed.because("Completed", message)
        } else if suspend && no_pods {
            let mut message = "No worker runs. Set spec.suspend to false to resume.".to_owned();
            if let Err(error) = outcome {
                message += &format!(" {}", of_failure(error).message);
            }
            State::Suspended.because("Suspended", message)
        } else if let Err(error) = outcome {
            of_failure(error)
        } else if intent.completed {
            let message = "The snapshot is delivered, and the workers are stopping.";
            State::Reconciling.because("Completing", message)
        } else if suspend {
            State::Reconciling.because("Suspending", "The workers are stopping.")
        } else if let Some(problem) = &intent.obstacle {
            State::Stalled.because_of(problem)
        } else if let Some(problem) = &intent.awaited {
            State::Reconciling.because_of(problem)
        } else if let Some(cause) = unresolved.filter(|_| intent.awaits_gateway()) {
            of_lookup(cause)
        } else if let Some(old) = observed.pods().find(|pod| !runs(pod, &intent.revision)) {
            replacing(&old.name_any())
        } else {
            let mut verdict = of_workers(intent, observed, now).unwrap_or_else(|| flowing(copying));
            if let Some(cause) = unresolved {
                verdict.message += &format!(" vtgate's last known address is in use. {cause}");
            }
            verdict
        }
    }

    /// A fault tells more than another worker's start.
    fn severity(&self) -> (bool, bool) {
        (self.state == State::Stalled, !matches!(&*self.reason, "Starting" | "Replacing"))
    }
}

fn flowing(copying: bool) -> Verdict {
    if copying {
        State::Flowing.because("Snapshotting", "Tables are being copied.")
    } else {
        State::Flowing.because("Streaming", "Changes are flowing.")
    }
}

fn replacing(pod: &str) -> Verdict {
    let message = format!("Waiting for pod {pod} to end, so that a new one can start.");
    State::Reconciling.because("Replacing", message)
}

/// What is missing may be on its way, as when a cluster and its pipeline are applied together.
fn of_lookup(cause: &Unresolved) -> Verdict {
    let (state, reason) = match cause {
        Unresolved::NoCrd => (State::Reconciling, "VitessCrdMissing"),
        Unresolved::NoCluster(_) => (State::Reconciling, "VitessClusterMissing"),
        Unresolved::NoGateway(_) | Unresolved::NoService(_) => {
            (State::Reconciling, "GatewayPending")
        }
        Unresolved::NoPort(_) => (State::Stalled, "GatewayPortMissing"),
        Unresolved::Request(error) if error.is_refusal() => (State::Stalled, "GatewayUnknown"),
        Unresolved::Request(_) => (State::Reconciling, "GatewayUnknown"),
    };
    state.because(reason, cause.to_string())
}

pub(crate) fn of_failure(error: &ApplyError) -> Verdict {
    match error {
        ApplyError::Foreign(subject) => State::Stalled.because(
            "Conflict",
            format!(
                "{subject} exists and belongs to something else. Delete it, or give this \
                 resource another name."
            ),
        ),
        ApplyError::Leaving(subject) => State::Reconciling
            .because("Replacing", format!("Waiting for the old {subject} to be deleted.")),
        ApplyError::Request(error) if error.is_refusal() => State::Stalled.because(
            "ApplyRefused",
            format!(
                "The operator {error}. Check its rights, and the namespace's quotas and \
                 admission policies."
            ),
        ),
        ApplyError::Request(error) => State::Reconciling
            .because("ApplyFailed", format!("The operator {error}. It is trying again.")),
    }
}

/// The most severe of the workers' problems, if they have any.
fn of_workers(intent: &Intent, observed: &Observed, now: Timestamp) -> Option<Verdict> {
    let count = intent.pipeline.spec.worker_count();
    let problems: Vec<_> = (observed.seats(count).enumerate())
        .filter_map(|(ordinal, worker)| Some((ordinal, of_worker(&intent.revision, worker, now)?)))
        .collect();
    let unready = problems.len();
    // Backwards, so that the first among equals is named.
    let (ordinal, mut worst) =
        problems.into_iter().rev().max_by_key(|(_, problem)| problem.severity())?;
    if count > 1 {
        worst.message = format!("Worker {ordinal}: {}", worst.message);
    }
    if unready > 1 {
        worst.message += &format!(" {unready} of {count} workers are not ready.");
    }
    Some(worst)
}

/// `None` if the worker is delivering, or has delivered all.
fn of_worker(revision: &str, worker: &Worker, now: Timestamp) -> Option<Verdict> {
    let report = worker.own_report().filter(|report| report.revision == revision);
    of_pod(worker.pod.as_deref(), worker.warning.as_ref(), report.map(|report| &report.state), now)
}

/// `None` if all is well. `reported` is what this very pod says of the current spec.
pub(crate) fn of_pod(
    pod: Option<&Pod>,
    warning: Option<&Problem>,
    reported: Option<&WorkerState>,
    now: Timestamp,
) -> Option<Verdict> {
    let Some(pod) = pod else { return Some(pod::absent(warning)) };
    let name = pod.name_any();
    if pod.metadata.deletion_timestamp.is_some() {
        return Some(replacing(&name));
    }
    if let Some(fault) = pod::fault(pod, warning, now) {
        return Some(fault);
    }
    Some(match reported {
        Some(WorkerState::Completed) => return None,
        Some(WorkerState::Streaming) if is_ready(pod) => return None,
        Some(WorkerState::Streaming) if pod::has_just_started(pod, now) => State::Reconciling
            .because("Starting", format!("Waiting for pod {name} to pass its readiness probe.")),
        Some(WorkerState::Streaming | WorkerState::Stopped) => State::Reconciling.because(
            "WorkerNotReady",
            format!(
                "Pod {name} is not ready, so its report may be out of date. If this lasts, check \
                 its node, and that it can reach the API server."
            ),
        ),
        Some(WorkerState::Retrying(problem)) => State::Reconciling.because_of(problem),
        Some(WorkerState::Stalled(problem)) => State::Stalled.because_of(problem),
        Some(WorkerState::Starting) => {
            State::Reconciling.because("Starting", format!("Pod {name} is connecting."))
        }
        None => State::Reconciling.because(
            "Starting",
            format!("Waiting for pod {name} to report. If this lasts, read its log."),
        ),
    })
}
