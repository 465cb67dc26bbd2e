//! The second reader of the source.

use std::{
    future::pending,
    panic,
    pin::pin,
    sync::Arc,
    time::{Duration, SystemTime},
};

use tailrace_core::{
    Backlog, Checkpoint, Inlet, Message, Recovery, Result, Revision, Source, Summary, Unit, Update,
    channel,
};
use tokio::{
    sync::watch,
    time::{Instant, sleep},
};
use tokio_util::task::AbortOnDropHandle;

use crate::expected::Expected;

const CHANNEL_BYTES: u32 = 4 << 20;
const RETRY_PAUSE: Duration = Duration::from_secs(2);
/// How long a fault that may pass is retried.
const PATIENCE: Duration = Duration::from_secs(60);

type Reading = (Inlet, AbortOnDropHandle<Result<()>>);

/// The source is read only during a call to this.
pub(crate) struct Follower {
    source: Arc<dyn Source>,
    pub(crate) expected: Expected,
    checkpoint: watch::Sender<Checkpoint>,
    /// Absent once the source has nothing more, ever.
    reading: Option<Reading>,
    failing_since: Option<Instant>,
    /// The journal ends where the checkpoint does, and with a whole transaction.
    is_at_rest: bool,
    has_caught_up: bool,
    backlog: Option<Backlog>,
}

fn read(
    source: &Arc<dyn Source>,
    checkpoint: &watch::Sender<Checkpoint>,
    after: Duration,
) -> Reading {
    let (source, (outlet, inlet)) =
        (Arc::clone(source), channel(CHANNEL_BYTES, checkpoint.subscribe()));
    let task = tokio::spawn(async move {
        sleep(after).await;
        source.read(outlet).await
    });
    (inlet, AbortOnDropHandle::new(task))
}

impl Follower {
    pub(crate) fn start(source: Arc<dyn Source>, expected: Expected) -> Self {
        let checkpoint = watch::Sender::new(Checkpoint::empty(source.id()));
        Self {
            reading: Some(read(&source, &checkpoint, Duration::ZERO)),
            source,
            expected,
            checkpoint,
            failing_since: None,
            is_at_rest: false,
            has_caught_up: false,
            backlog: None,
        }
    }

    pub(crate) fn summary(&self) -> Summary {
        self.source.summarize(&self.checkpoint.borrow())
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.reading.is_none()
    }

    pub(crate) fn has_copied(&self) -> bool {
        self.has_caught_up && self.summary().snapshot.is_none()
    }

    /// Whether it has all that was committed before `time`, when the pipeline was at `position`.
    pub(crate) fn has_reached(&self, time: SystemTime, position: Option<&str>) -> bool {
        match self.backlog {
            Some(Backlog::Empty(checked)) => checked >= time,
            // This is by the source's clock, which may be ahead.
            Some(Backlog::Since(oldest)) if oldest >= time => {
                let own = self.summary().position;
                own.zip(position)
                    .is_none_or(|(own, theirs)| self.source.short_of(&own, theirs).is_none())
            }
            _ => false,
        }
    }

    /// Reads on until `is_done` holds between two transactions, or the source ends.
    pub(crate) async fn until(&mut self, mut is_done: impl FnMut(&Self) -> bool) -> Result<()> {
        while !(self.has_ended() || is_done(self) && self.is_at_rest) {
            let message = self.receive().await;
            self.accept(message).await?;
        }
        Ok(())
    }

    /// Reads on for as long as `work` takes.
    pub(crate) async fn during<T>(&mut self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let mut work = pin!(work);
        loop {
            tokio::select! {
                outcome = &mut work => return outcome,
                message = self.receive() => self.accept(message).await?,
            }
        }
    }

    /// Safe to cancel.
    async fn receive(&mut self) -> Option<Message> {
        match &mut self.reading {
            Some((inlet, _)) => inlet.receive().await,
            None => pending().await,
        }
    }

    async fn accept(&mut self, message: Option<Message>) -> Result<()> {
        match message {
            Some(Message::Update(received)) => return self.record(received.into_update()).await,
            // It has no peers.
            Some(Message::Refresh(done)) => _ = done.send(()),
            None => self.end_or_retry().await?,
        }
        Ok(())
    }

    async fn record(&mut self, Update { changes, progress }: Update) -> Result<()> {
        self.expected.add(&changes).await?;
        // After a spill tokio no longer preempts this, and progress and Ctrl-C would wait for the end.
        tokio::task::yield_now().await;
        self.is_at_rest = !progress.is_partial && !progress.inside_transaction;
        if progress.is_partial {
            return Ok(());
        }
        let unit = |(id, state)| (id, Unit { revision: Revision::default(), state });
        self.checkpoint.send_modify(|held| held.units.extend(progress.units.into_iter().map(unit)));
        self.has_caught_up |= progress.caught_up;
        if progress.backlog.is_some() {
            (self.backlog, self.failing_since) = (progress.backlog, None);
        }
        Ok(())
    }

    async fn end_or_retry(&mut self) -> Result<()> {
        let Some((_, task)) = self.reading.take() else { return Ok(()) };
        let Err(fault) = task.await.unwrap_or_else(|it| panic::resume_unwind(it.into_panic()))
        else {
            return Ok(());
        };
        let lasted = self.failing_since.get_or_insert_with(Instant::now).elapsed();
        if fault.recovery() != Recovery::Retry || lasted >= PATIENCE {
            return Err(fault);
        }
        tracing::warn!("{fault} Trying again.");
        self.reading = Some(read(&self.source, &self.checkpoint, RETRY_PAUSE));
        Ok(())
    }
}
