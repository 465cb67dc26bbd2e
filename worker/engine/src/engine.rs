//! Runs a pipeline until it ends, is stopped, or needs a person.

use std::{sync::Arc, time::Duration};

use tailrace_core::{
    Checkpoint, CheckpointStore, Claim, Occasion, Recovery, Reporting, Result, Seat, Sink, Source,
};
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::{
    Monitor, Resets, State,
    backoff::Backoff,
    delivery::{Delivery, Failure},
    mirror::Mirror,
    takeover::Tenure,
};

// A stop takes at most the sum of these, which leaves time to report within ten seconds.
const LAST_COMMIT_LIMIT: Duration = Duration::from_secs(4);
const LAST_STEP_LIMIT: Duration = Duration::from_secs(2);

/// The parts of a pipeline.
pub struct Pipeline {
    /// Where changes come from.
    pub source: Arc<dyn Source>,
    /// Where they go.
    pub sink: Box<dyn Sink>,
    /// Where the position is kept.
    pub store: Arc<dyn CheckpointStore>,
    /// What the sink is told beside the changes.
    pub reporting: Reporting,
}

/// How to run a pipeline.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// This worker's place among the pipeline's workers.
    pub seat: Seat,
    /// How often the store is brought up to date.
    pub interval: Duration,
    /// End once everything committed before the start is delivered.
    pub until_caught_up: bool,
    /// Fail after retrying for this long without success.
    pub give_up_after: Option<Duration>,
    /// Random, and different for each process.
    pub seed: u64,
}

/// Why a run ended well.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It was asked to stop.
    Stopped,
    /// See [`Settings::until_caught_up`].
    CaughtUp,
    /// The source has nothing more, ever.
    Completed,
}

/// One worker. It may run a pipeline again after a fault, and keeps its claim when it does.
pub struct Engine {
    settings: Settings,
    monitor: Monitor,
    tenure: Tenure,
}

impl Engine {
    /// An engine that has claimed nothing yet.
    pub fn new(settings: Settings, resets: Resets) -> Self {
        let nonce = fastrand::Rng::with_seed(settings.seed).u32(1..);
        let tenure = Tenure::new(settings.seat, nonce, resets);
        Self { tenure, monitor: Monitor::default(), settings }
    }

    /// A view of this engine.
    pub fn monitor(&self) -> Monitor {
        self.monitor.clone()
    }

    /// Runs `pipeline`, retrying the faults that may pass. Dropping the future is as safe as a crash.
    pub async fn run(
        &mut self,
        mut pipeline: Pipeline,
        stop: &CancellationToken,
    ) -> Result<Ending> {
        let mirror =
            Mirror::new(Arc::clone(&pipeline.store), Checkpoint::empty(pipeline.source.id()));
        let (monitor, Settings { interval, seed, .. }) = (self.monitor(), self.settings);
        monitor.set_store_fault(None);
        monitor.set_source(Arc::clone(&pipeline.source));

        let mut outcome = tokio::select! {
            biased;
            outcome = self.deliver_with_retries(&mut pipeline, &mirror, stop) => outcome,
            error = mirror.keep_current(interval, &monitor, seed) => Err(error),
            () = async { stop.cancelled().await; sleep(LAST_COMMIT_LIMIT).await } => {
                tracing::warn!("the sink does not answer; the next start sends again what it lacks");
                Ok(Ending::Stopped)
            }
        };

        let closed = last_step(pipeline.sink.close(), stop).await;
        let saved = last_step(mirror.save_now(), stop).await;
        for error in [closed, saved].into_iter().filter_map(Result::err) {
            match outcome {
                Ok(Ending::Stopped) => tracing::warn!("{error}"),
                Ok(_) => outcome = Err(error),
                Err(_) => tracing::debug!("{error}"),
            }
        }
        monitor.set_state(match &outcome {
            Ok(Ending::Completed) => State::Completed,
            Ok(_) => State::Stopped,
            Err(error) => State::Stalled(error.clone()),
        });
        outcome
    }

    async fn deliver_with_retries(
        &mut self,
        pipeline: &mut Pipeline,
        mirror: &Mirror,
        stop: &CancellationToken,
    ) -> Result<Ending> {
        let mut backoff = Backoff::new(self.settings.seed);
        let mut failing_since = Instant::now();
        let mut open = None;
        loop {
            let error = match self.deliver(pipeline, mirror, &mut open, stop).await {
                Ok(ending) => return Ok(ending),
                Err(Failure::Source(error)) => error,
                Err(Failure::Sink(error)) => {
                    open = None;
                    error
                }
            };
            if self.monitor.is_flowing() {
                backoff.reset();
                failing_since = Instant::now();
            }
            let gave_up =
                self.settings.give_up_after.is_some_and(|limit| failing_since.elapsed() >= limit);
            if error.recovery() != Recovery::Retry || gave_up {
                return Err(error);
            }
            let delay = backoff.next_delay();
            tracing::warn!("{error} Trying again in {:.1} s.", delay.as_secs_f32());
            self.monitor.set_state(State::Retrying(error));
            if stop.run_until_cancelled(sleep(delay)).await.is_none() {
                return Ok(Ending::Stopped);
            }
        }
    }

    /// `open` holds the claim under which the sink is open, if it is.
    async fn deliver(
        &mut self,
        pipeline: &mut Pipeline,
        mirror: &Mirror,
        open: &mut Option<Claim>,
        stop: &CancellationToken,
    ) -> Result<Ending, Failure> {
        if open.is_none() {
            *open = stop.run_until_cancelled(self.take_over(pipeline, mirror)).await.transpose()?;
        }
        match *open {
            Some(claim) => {
                Delivery::new(pipeline, &self.settings, &self.monitor, mirror, claim)
                    .run(stop)
                    .await
            }
            None => Ok(Ending::Stopped),
        }
    }

    async fn take_over(&mut self, pipeline: &mut Pipeline, mirror: &Mirror) -> Result<Claim> {
        let mut known = mirror.checkpoint().clone();
        // Only the first takeover reads the store, so that a store that is down cannot keep a
        // running worker from returning to its sink.
        if known.claims.is_empty() {
            pipeline.store.load(&mut known).await?;
        }
        let claim =
            self.tenure.take_over(&mut *pipeline.sink, &*pipeline.store, &mut known).await?;
        mirror.set_claim(claim);
        mirror.record(&known, Occasion::Handover)?;
        self.monitor.follow(Arc::clone(&pipeline.source), mirror.subscribe());
        Ok(claim)
    }
}

/// Runs `step`, for a limited time once a stop is requested.
async fn last_step(step: impl Future<Output = Result<()>>, stop: &CancellationToken) -> Result<()> {
    let mut step = std::pin::pin!(step);
    match stop.run_until_cancelled(&mut step).await {
        Some(outcome) => outcome,
        None => timeout(LAST_STEP_LIMIT, step).await.unwrap_or_else(|_| {
            tracing::warn!("stopping without an answer from the sink or the checkpoint store");
            Ok(())
        }),
    }
}
