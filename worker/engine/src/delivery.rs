//! One connection to the source: its updates go into the sink and are committed.

use std::{
    collections::BTreeSet,
    panic,
    sync::Arc,
    time::{Duration, SystemTime},
};

use tailrace_core::{
    Batch, Checkpoint, Claim, Durable, Error, Message, Occasion, Reason, Recovery, Result,
    Revision, Unit, UnitId, Update, channel, fault,
};
use tokio::time::{Instant, MissedTickBehavior, interval, sleep_until};
use tokio_util::{sync::CancellationToken, task::AbortOnDropHandle};

use crate::{
    Ending, Monitor, Pipeline, Settings, State,
    lag::LagSample,
    mirror::Mirror,
    schemas::Schemas,
    uncommitted::{BUSY_COMMIT_AGE, Uncommitted},
};

const CHANNEL_BYTES: u32 = 4 << 20;
const TICK: Duration = Duration::from_secs(1);
/// A transaction that may not be split must pass before a broker aborts it, which takes a minute.
const MOST_UNSPLIT_BYTES: usize = 1 << 30;

/// Why delivery stopped early.
pub(crate) enum Failure {
    /// The sink is open, with nothing uncommitted.
    Source(Error),
    /// The sink must be taken over again, which is how the outcome of a commit is learned.
    Sink(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Sink(error)
    }
}

pub(crate) struct Delivery<'a> {
    pipeline: &'a mut Pipeline,
    settings: &'a Settings,
    monitor: &'a Monitor,
    mirror: &'a Mirror,
    claim: Claim,
    uncommitted: Uncommitted,
    busy_commit_age: Duration,
    /// Present for a sink that wants a commit before each new one.
    schemas: Option<Schemas>,
    last_commit: Instant,
    last_heartbeat: Option<Instant>,
    /// The units that the source has named on this connection.
    announced: BTreeSet<UnitId>,
    caught_up: bool,
}

impl<'a> Delivery<'a> {
    pub(crate) fn new(
        pipeline: &'a mut Pipeline,
        settings: &'a Settings,
        monitor: &'a Monitor,
        mirror: &'a Mirror,
        claim: Claim,
    ) -> Self {
        let ledger = pipeline.sink.ledger();
        let commit_interval = ledger.as_ref().and_then(|ledger| ledger.commit_interval());
        Self {
            busy_commit_age: commit_interval.unwrap_or(BUSY_COMMIT_AGE),
            schemas: ledger
                .is_some_and(|ledger| ledger.commits_before_new_schemas())
                .then(Schemas::default),
            pipeline,
            settings,
            monitor,
            mirror,
            claim,
            uncommitted: Uncommitted::default(),
            last_commit: Instant::now(),
            last_heartbeat: None,
            announced: BTreeSet::new(),
            caught_up: false,
        }
    }

    pub(crate) async fn run(mut self, stop: &CancellationToken) -> Result<Ending, Failure> {
        let (mut outlet, mut inlet) = channel(CHANNEL_BYTES, self.mirror.subscribe());
        if self.pipeline.sink.ledger().is_none() {
            outlet = outlet.resuming_from(self.mirror.subscribe_to_store());
        }
        let source = Arc::clone(&self.pipeline.source);
        let reading =
            AbortOnDropHandle::new(tokio::spawn(async move { source.read(outlet).await }));
        let mut tick = interval(TICK);
        tick.set_missed_tick_behavior(MissedTickBehavior::Delay);

        let outcome = loop {
            let idle_deadline = self.uncommitted.idle_deadline(self.busy_commit_age);
            tokio::select! {
                biased;
                () = stop.cancelled(), if !self.uncommitted.is_partial => break Ok(Ending::Stopped),
                _ = tick.tick() => self.keep_time().await?,
                received = inlet.receive() => match received {
                    Some(Message::Update(mut received)) => self.accept(&mut received.update).await?,
                    Some(Message::Refresh(done)) => match self.read_peers().await {
                        Ok(()) => _ = done.send(()),
                        Err(error) if error.recovery() == Recovery::Retry => tracing::warn!("{error}"),
                        Err(error) => return Err(error.into()),
                    },
                    None => match reading.await {
                        Ok(outcome) => break outcome.map(|()| Ending::Completed),
                        Err(error) => panic::resume_unwind(error.into_panic()),
                    },
                },
                () = sleep_until(idle_deadline.unwrap_or(self.last_commit)), if idle_deadline.is_some() => {}
            }
            if self.settings.until_caught_up
                && self.caught_up
                && !self.uncommitted.inside_transaction()
            {
                break Ok(Ending::CaughtUp);
            }
            let interval_passed = self.last_commit.elapsed() >= self.settings.interval;
            if self.uncommitted.is_due(self.busy_commit_age, inlet.is_empty(), interval_passed)
                && self.may_commit()?
            {
                self.commit().await?;
            }
            if !self.uncommitted.has_changes() {
                self.note_delivery();
            }
        };

        // A ledger lets half a source transaction be taken back, rather than shown to consumers.
        // Where transactions are reported, their events are counted from the start again.
        let goes_back = self.pipeline.sink.ledger().is_some()
            || self.pipeline.reporting.transactions
            || self.uncommitted.is_partial;
        if self.uncommitted.inside_transaction() && goes_back {
            return outcome.map_err(Failure::Sink);
        }
        if !self.uncommitted.is_empty() {
            self.commit().await?;
        }
        if let (Ok(Ending::Completed | Ending::CaughtUp), Some(ledger)) =
            (&outcome, self.pipeline.sink.ledger())
        {
            ledger.complete().await?;
        }
        outcome.map_err(Failure::Source)
    }

    async fn keep_time(&mut self) -> Result<()> {
        if !self.uncommitted.has_changes() {
            self.pipeline.sink.tend().await?;
        }
        // A tick is a little late or early, which must not put a heartbeat off to the next.
        let is_due =
            |period| self.last_heartbeat.is_none_or(|last| last.elapsed() + TICK / 2 >= period);
        if self.pipeline.reporting.heartbeat.is_some_and(is_due) && self.monitor.is_flowing() {
            self.last_heartbeat = Some(Instant::now());
            let mut notice = Batch::default();
            notice.add_heartbeat();
            self.write(&notice).await?;
        }
        Ok(())
    }

    fn may_commit(&self) -> Result<bool> {
        if !self.pipeline.reporting.transactions {
            return Ok(true);
        }
        if self.uncommitted.transaction_size() > MOST_UNSPLIT_BYTES {
            let cause = "a source transaction is over 1 GiB, and its events can be numbered only if it is committed whole";
            return Err(Error::new(Reason::TransactionTooLarge, cause)
                .remedy("Set format.transactionEvents to false until it has passed"));
        }
        Ok(!self.uncommitted.inside_transaction())
    }

    async fn write(&mut self, changes: &Batch) -> Result<()> {
        let accepted = self.pipeline.sink.write(changes).await?;
        self.uncommitted.add_changes(changes, accepted);
        Ok(())
    }

    async fn accept(&mut self, update: &mut Update) -> Result<()> {
        if self.schemas.as_mut().is_some_and(|schemas| schemas.learn(&update.changes))
            && self.uncommitted.has_changes()
            && !self.uncommitted.inside_transaction()
        {
            self.commit().await?;
        }
        if !update.changes.is_empty() {
            self.write(&update.changes).await?;
            fault::point("after-write");
        }
        let mut progress = std::mem::take(&mut update.progress);
        for (unit, _) in &progress.units {
            progress.urgent |= self.announced.insert(unit.clone());
        }

        if !progress.urgent {
            let (durable, pending) = (self.mirror.checkpoint(), &self.uncommitted.units);
            let moved =
                |id: &_, state: &_| durable.units.get(id).is_none_or(|unit| unit.state != *state);
            progress.units.retain(|(id, state)| pending.contains_key(id) || moved(id, state));
        }
        self.caught_up |= progress.caught_up;
        self.uncommitted.add_progress(progress, update.changes.size());
        Ok(())
    }

    async fn commit(&mut self) -> Result<()> {
        if self.pipeline.reporting.transactions && self.uncommitted.has_changes() {
            let mut notice = Batch::default();
            notice.end_transactions();
            self.write(&notice).await?;
        }
        let entries = self.next_entries();
        fault::point("before-commit");
        let began = Instant::now();
        let durable = self.pipeline.sink.commit(&entries).await?;
        self.monitor.metrics.count_commit(&self.uncommitted.accepted, began.elapsed());
        fault::point("after-commit");
        if self.uncommitted.has_changes() {
            fault::point("after-commit-of-changes");
        }
        self.advance(&entries, durable).await
    }

    fn next_entries(&mut self) -> Checkpoint {
        let durable = self.mirror.checkpoint();
        let mut entries = Checkpoint::empty(durable.source.clone());
        for (id, state) in std::mem::take(&mut self.uncommitted.units) {
            let sequence = durable.units.get(&id).map_or(1, |unit| unit.revision.sequence + 1);
            let revision = Revision { epoch: self.claim.epoch, sequence };
            entries.units.insert(id, Unit { revision, state });
        }
        entries
    }

    async fn advance(&mut self, entries: &Checkpoint, _: Durable) -> Result<()> {
        let urgent = self.uncommitted.urgent;
        self.mirror.record(entries, if urgent { Occasion::Handover } else { Occasion::Routine })?;
        // Without a ledger, a start position that only memory holds would be chosen afresh
        // after a crash, and the changes in between lost.
        if urgent && self.pipeline.sink.ledger().is_none() {
            self.mirror.save_now().await?;
        }
        self.note_delivery();
        self.uncommitted = Uncommitted::default();
        self.last_commit = Instant::now();
        Ok(())
    }

    fn note_delivery(&mut self) {
        if let Some(backlog) = self.uncommitted.backlog.take() {
            let oldest = self.uncommitted.oldest_change;
            self.monitor.set_lag(LagSample::new(SystemTime::now(), backlog, oldest));
            if !self.monitor.is_flowing() {
                tracing::info!("changes are flowing");
                self.monitor.set_state(State::Flowing);
            }
        }
    }

    async fn read_peers(&mut self) -> Result<()> {
        let mut peers = Checkpoint::empty(self.pipeline.source.id());
        match self.pipeline.sink.ledger() {
            Some(ledger) => ledger.peek(&mut peers).await?,
            None => self.pipeline.store.load(&mut peers).await?,
        }
        peers.check_claim(&self.claim)?;
        self.mirror.learn(&peers)
    }
}
