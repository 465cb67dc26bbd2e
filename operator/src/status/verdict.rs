//! The one thing that the conditions say about a pipeline.

use k8s_openapi::jiff::Timestamp;
use kube::ResourceExt;
use tailrace_crds::{
    CdcPipeline,
    worker::{Problem, WorkerState},
};

use super::pod;
use crate::{
    cluster::ApplyError,
    observed::{Observed, is_ready, runs},
    render::obstacle,
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Flowing,
    /// Starting, stopping, or retrying a fault that may pass.
    Reconciling,
    /// A person is needed.
    Stalled,
    Suspended,
}

impl State {
    pub(super) fn because(self, reason: &str, message: impl Into<String>) -> Verdict {
        Verdict { state: self, reason: reason.into(), message: message.into() }
    }

    fn because_of(self, problem: &Problem) -> Verdict {
        self.because(&problem.reason, &problem.message)
    }
}

pub(super) struct Verdict {
    pub(super) state: State,
    pub(super) reason: String,
    pub(super) message: String,
}

impl Verdict {
    pub(super) fn reach(
        pipeline: &CdcPipeline,
        revision: &str,
        observed: &Observed,
        outcome: &Result<(), ApplyError>,
        now: Timestamp,
    ) -> Self {
        let spec = &pipeline.spec;
        if spec.suspend && observed.pod.is_none() {
            let message = "No worker runs. Set spec.suspend to false to resume.";
            State::Suspended.because("Suspended", message)
        } else if let Err(error) = outcome {
            of_failure(error)
        } else if spec.suspend {
            State::Reconciling.because("Suspending", "The worker is stopping.")
        } else if let Some(problem) = obstacle(spec) {
            State::Stalled.because_of(&problem)
        } else {
            of_worker(revision, observed, now)
        }
    }
}

fn of_failure(error: &ApplyError) -> Verdict {
    match error {
        ApplyError::Foreign(subject) => State::Stalled.because(
            "Conflict",
            format!(
                "{subject} exists and is not this pipeline's. Delete it, or give the pipeline \
                 another name."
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

fn of_worker(revision: &str, observed: &Observed, now: Timestamp) -> Verdict {
    let warning = observed.warning.as_ref();
    let Some(pod) = observed.pod.as_deref() else { return pod::absent(warning) };
    let name = pod.name_any();
    if pod.metadata.deletion_timestamp.is_some() || !runs(pod, revision) {
        let message = format!("Waiting for pod {name} to end, so that a new one can start.");
        return State::Reconciling.because("Replacing", message);
    }
    if let Some(fault) = pod::fault(pod, warning, now) {
        return fault;
    }
    let report = observed.own_report().filter(|report| report.revision == revision);
    match report.map(|report| &report.state) {
        Some(WorkerState::Streaming) if is_ready(pod) => {
            State::Flowing.because("Streaming", "Changes are flowing.")
        }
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
        Some(WorkerState::Starting) => State::Reconciling
            .because("Starting", "The worker is connecting to the source and the sink."),
        None => State::Reconciling.because(
            "Starting",
            format!("Waiting for pod {name} to report. If this lasts, read its log."),
        ),
    }
}
