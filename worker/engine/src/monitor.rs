//! What the engine is doing, for whoever reports it.

use std::{sync::Arc, time::SystemTime};

use tailrace_core::{Checkpoint, Error, Source, Summary};
use tokio::sync::watch;

use crate::{Lag, lag::LagSample};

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
}

#[derive(Default)]
struct Observed {
    state: State,
    store_fault: Option<Error>,
    lag: Option<LagSample>,
    position: Option<(Arc<dyn Source>, watch::Receiver<Checkpoint>)>,
}

/// A view of an engine.
#[derive(Clone, Default)]
pub struct Monitor(watch::Sender<Observed>);

impl Monitor {
    /// The status now.
    pub fn status(&self) -> Status {
        let observed = self.0.borrow();
        let flowing = observed.state == State::Flowing;
        let summary = |(source, durable): &(Arc<dyn Source>, watch::Receiver<Checkpoint>)| {
            source.summarize(&durable.borrow())
        };
        Status {
            state: observed.state(),
            summary: observed.position.as_ref().map(summary).unwrap_or_default(),
            lag: observed.lag.map(|sample| sample.lag(SystemTime::now(), flowing)),
        }
    }

    /// Waits until the state is no longer `state`.
    pub async fn leaves(&self, state: &State) {
        _ = self.0.subscribe().wait_for(|observed| observed.state() != *state).await;
    }

    /// Sets the state. It is public for the faults that come before there is a pipeline to run.
    pub fn set_state(&self, state: State) {
        self.0.send_if_modified(|observed| {
            std::mem::replace(&mut observed.state, state) != observed.state
        });
    }

    pub(crate) fn is_flowing(&self) -> bool {
        self.0.borrow().state == State::Flowing
    }

    pub(crate) fn set_store_fault(&self, fault: Option<Error>) {
        self.0.send_modify(|observed| observed.store_fault = fault);
    }

    pub(crate) fn set_lag(&self, sample: LagSample) {
        self.0.send_if_modified(|observed| {
            observed.lag = Some(sample);
            false
        });
    }

    pub(crate) fn follow(&self, source: Arc<dyn Source>, durable: watch::Receiver<Checkpoint>) {
        self.0.send_modify(|observed| observed.position = Some((source, durable)));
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
