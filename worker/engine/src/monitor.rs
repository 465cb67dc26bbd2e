//! What the engine is doing, for whoever reports it.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use tailrace_core::{Checkpoint, Error, Source, Summary};
use tokio::{sync::watch, time::timeout};

use crate::{Lag, lag::LagSample, metrics::Metrics};

/// A scrape waits this long for the source's own figures.
const ASK_LIMIT: Duration = Duration::from_secs(3);

/// What the engine is doing.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum State {
    /// Connecting for the first time.
    #[default]
    Starting,
    /// The source is being read and the sink takes commits.
    Flowing,
    /// Retrying a fault that may pass.
    Retrying(Error),
    /// Stopped by a fault that will not.
    Stalled(Error),
    /// Stopped on request.
    Stopped,
    /// The source has nothing more, ever.
    Completed,
}

/// The engine's state, position and lag.
#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    /// What it is doing.
    pub state: State,
    /// How far delivery is durable.
    pub summary: Summary,
    /// Absent until changes have flowed.
    pub lag: Option<Lag>,
    /// The latest fault, which may have passed, and when it began.
    pub last_fault: Option<(Error, SystemTime)>,
}

#[derive(Default)]
struct Observed {
    state: State,
    store_fault: Option<Error>,
    last_fault: Option<(Error, SystemTime)>,
    lag: Option<LagSample>,
    source: Option<Arc<dyn Source>>,
    /// With the source that last had the checkpoint. A new one knows no caveats until it connects.
    position: Option<(Arc<dyn Source>, watch::Receiver<Checkpoint>)>,
}

/// A view of an engine.
#[derive(Clone, Default)]
pub struct Monitor {
    observed: watch::Sender<Observed>,
    pub(crate) metrics: Metrics,
}

impl Monitor {
    /// The status now.
    pub fn status(&self) -> Status {
        let observed = self.observed.borrow();
        let flowing = observed.state == State::Flowing;
        let summary = |(source, durable): &(Arc<dyn Source>, watch::Receiver<Checkpoint>)| {
            source.summarize(&durable.borrow())
        };
        Status {
            state: observed.state(),
            summary: observed.position.as_ref().map(summary).unwrap_or_default(),
            lag: observed.lag.map(|sample| sample.lag(SystemTime::now(), flowing)),
            last_fault: observed.last_fault.clone(),
        }
    }

    /// The metrics now, as OpenMetrics text, each with these labels.
    pub async fn metrics(&self, labels: &[(&'static str, String)]) -> String {
        let source = self.observed.borrow().source.clone();
        let retained = timeout(ASK_LIMIT, async { source?.retained_log().await }).await;
        self.metrics.render(&self.status(), retained.ok().flatten(), labels)
    }

    /// Waits until the state is no longer `state`.
    pub async fn leaves(&self, state: &State) {
        _ = self.observed.subscribe().wait_for(|observed| observed.state() != *state).await;
    }

    /// Sets the state. It is public for the faults that come before there is a pipeline to run.
    pub fn set_state(&self, state: State) {
        if let State::Retrying(error) | State::Stalled(error) = &state {
            self.note_fault(error);
        }
        self.observed.send_if_modified(|observed| {
            std::mem::replace(&mut observed.state, state) != observed.state
        });
    }

    fn note_fault(&self, error: &Error) {
        self.metrics.count_error(error.reason());
        self.observed.send_modify(|observed| {
            let lasts = matches!(
                observed.state(),
                State::Retrying(earlier) | State::Stalled(earlier) if earlier.reason() == error.reason()
            );
            let began = observed.last_fault.take().filter(|_| lasts).map(|(_, began)| began);
            observed.last_fault = Some((error.clone(), began.unwrap_or_else(SystemTime::now)));
        });
    }

    pub(crate) fn is_flowing(&self) -> bool {
        self.observed.borrow().state == State::Flowing
    }

    pub(crate) fn set_store_fault(&self, fault: Option<Error>) {
        fault.iter().for_each(|error| self.note_fault(error));
        self.observed.send_modify(|observed| observed.store_fault = fault);
    }

    pub(crate) fn set_lag(&self, sample: LagSample) {
        self.observed.send_if_modified(|observed| {
            observed.lag = Some(sample);
            false
        });
    }

    pub(crate) fn set_source(&self, source: Arc<dyn Source>) {
        self.observed.send_modify(|observed| observed.source = Some(source));
    }

    pub(crate) fn follow(&self, source: Arc<dyn Source>, durable: watch::Receiver<Checkpoint>) {
        self.observed.send_modify(|observed| observed.position = Some((source, durable)));
    }
}

impl Observed {
    fn state(&self) -> State {
        match (&self.state, &self.store_fault) {
            (State::Flowing, Some(fault)) => State::Retrying(fault.clone()),
            (state, _) => state.clone(),
        }
    }
}
