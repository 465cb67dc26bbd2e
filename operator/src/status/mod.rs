//! A pipeline's status, from what was observed and how applying went.

mod lag;
mod pod;
#[cfg(test)]
mod tests;
mod verdict;

use k8s_openapi::{
    apimachinery::pkg::apis::meta::v1::{Condition, Time},
    jiff::Timestamp,
};
use tailrace_crds::{CdcPipeline, CdcPipelineStatus, Phase};

use self::{
    lag::Reading,
    verdict::{State, Verdict},
};
use crate::{cluster::ApplyError, observed::Observed, render::revision};

pub(crate) struct Assessment {
    /// Equal to the pipeline's own status if nothing has changed, timestamps included.
    pub(crate) status: CdcPipelineStatus,
    /// Nothing will change unless a watch says so.
    pub(crate) settled: bool,
}

pub(crate) fn status(
    pipeline: &CdcPipeline,
    observed: &Observed,
    outcome: &Result<(), ApplyError>,
    now: Timestamp,
) -> Assessment {
    let previous = pipeline.status.clone().unwrap_or_default();
    let generation = pipeline.metadata.generation;
    let revision = revision(&pipeline.spec);
    let verdict = Verdict::reach(pipeline, &revision, observed, outcome, now);
    let condition = |kind, state| condition(kind, state, &verdict, &previous, generation, now);
    let ready = condition("Ready", State::Flowing);

    let lag = match verdict.state {
        State::Suspended => None,
        _ => lag::read(observed, ready.last_transition_time.0, previous.lag_seconds, now),
    };
    let at_rest = matches!(verdict.state, State::Flowing | State::Suspended);
    let report = observed.report.as_ref();
    Assessment {
        settled: at_rest && outcome.is_ok() && !matches!(lag, Some(Reading::Growing(_))),
        status: CdcPipelineStatus {
            observed_generation: generation,
            phase: Some(phase(verdict.state, previous.phase)),
            source: Some(pipeline.spec.source.summary()),
            delivery: report
                .filter(|report| report.revision == revision)
                .map(|report| report.delivery),
            position: report
                .and_then(|report| report.position.clone())
                .or(previous.position.clone()),
            lag_seconds: lag.map(|lag| lag.shown(previous.lag_seconds)),
            conditions: vec![
                ready,
                condition("Reconciling", State::Reconciling),
                condition("Stalled", State::Stalled),
            ],
        },
    }
}

fn phase(state: State, previous: Option<Phase>) -> Phase {
    match state {
        State::Flowing => Phase::Streaming,
        State::Reconciling if previous == Some(Phase::Streaming) => Phase::Streaming,
        State::Reconciling => Phase::Pending,
        State::Stalled => Phase::Failed,
        State::Suspended => Phase::Suspended,
    }
}

/// The condition that is true in `state`. `Ready` always carries the message, as the others do
/// when they are true.
fn condition(
    kind: &str,
    state: State,
    verdict: &Verdict,
    previous: &CdcPipelineStatus,
    generation: Option<i64>,
    now: Timestamp,
) -> Condition {
    let holds = verdict.state == state;
    let status = if holds { "True" } else { "False" };
    let unchanged =
        previous.conditions.iter().find(|old| old.type_ == kind && old.status == status);
    // The API server keeps whole seconds.
    let now = Time(Timestamp::from_second(now.as_second()).unwrap_or(now));
    Condition {
        type_: kind.into(),
        status: status.into(),
        reason: verdict.reason.clone(),
        message: if holds || state == State::Flowing {
            verdict.message.clone()
        } else {
            String::new()
        },
        observed_generation: generation,
        last_transition_time: unchanged.map_or(now, |old| old.last_transition_time.clone()),
    }
}
