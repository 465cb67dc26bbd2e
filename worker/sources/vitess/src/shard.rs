//! Reads one shard: its log, and the copy of any table that the log cannot deliver alone.

mod ddl;
mod deliver;
mod doubt;
mod line;

use std::{mem, sync::Arc, time::Duration};

use futures::FutureExt;
use tailrace_core::{Batch, Error, Progress, Reason, Result};
use tokio::{
    sync::{Mutex, OwnedSemaphorePermit, Semaphore},
    time::{Instant, sleep, sleep_until},
};

pub(crate) use self::line::Side;
use self::line::{Line, next};
use crate::{
    caveat::Caveat,
    copy::{Copier, Meeting, meeting},
    feed::Step,
    hub::Hub,
    log_settings::LogSettings,
    patience::Patience,
    state::ShardState,
    table::Scratch,
    tablet::Tablets,
    tracker::Trackers,
    vtgate::{Events, Stream},
};

/// A batch is sent once it is this large, or when the stream has nothing more at hand.
const BATCH_BYTES: usize = 512 << 10;
const SLOT_WAIT: Duration = Duration::from_millis(200);
/// How often, and how many times, a replica is asked whether it has reached the position.
const REPLICA_PAUSE: Duration = Duration::from_millis(250);
const REPLICA_ATTEMPTS: u32 = 40;

pub(crate) struct ShardReader {
    tablets: Tablets,
    state: ShardState,
    hub: Arc<Mutex<Hub>>,
    patience: Arc<Patience>,
    trackers: Arc<Trackers>,
    /// Limits how many of the worker's shards copy at once.
    copy_slots: Arc<Semaphore>,
    copy_slot: Option<OwnedSemaphorePermit>,
    log: Option<Line>,
    /// When the log's stream is to be replaced. Nothing more may be taken from it.
    reopens_log: Option<Instant>,
    copy: Option<Line>,
    copier: Option<Copier>,
    scratch: Scratch,
    batch: Batch,
}

impl ShardReader {
    pub(crate) fn new(
        tablets: Tablets,
        state: ShardState,
        hub: Arc<Mutex<Hub>>,
        patience: Arc<Patience>,
        trackers: Arc<Trackers>,
        copy_slots: Arc<Semaphore>,
    ) -> Self {
        let (scratch, batch) = Default::default();
        Self {
            tablets,
            state,
            hub,
            patience,
            trackers,
            copy_slots,
            copy_slot: None,
            log: None,
            reopens_log: None,
            copy: None,
            copier: None,
            scratch,
            batch,
        }
    }

    /// Returns when the shard has nothing more to deliver.
    pub(crate) async fn run(mut self, logging: LogSettings) -> Result<()> {
        self.await_position().await?;
        self.scratch.blobs_omitted = logging.omits_blobs();
        while !self.is_finished() {
            if let Err(error) = self.step().await {
                return Err(error.at(format!(
                    "{} after {}",
                    self.tablets.name(),
                    self.state.log.position.as_str()
                )));
            }
        }
        Ok(())
    }

    fn is_finished(&self) -> bool {
        self.state.retired_by().is_some()
    }

    /// vtgate gives up on a tablet that is a moment behind, and then waits long for another.
    async fn await_position(&mut self) -> Result<()> {
        let position = self.state.log.position.gtids()?;
        for _ in 0..REPLICA_ATTEMPTS {
            if self.tablets.has_reached(&position).await? {
                return Ok(());
            }
            sleep(REPLICA_PAUSE).await;
        }
        let cause =
            format!("the tablets of {} are behind this pipeline's position", self.tablets.name());
        Err(Error::new(Reason::SourceNotServing, cause).remedy("Check their replication"))
    }

    /// Opens what should be open, waits for either stream, and delivers what it sends.
    async fn step(&mut self) -> Result<()> {
        if let Some(time) = self.reopens_log.take() {
            sleep_until(time).await;
            self.log = None;
            self.await_position().await?;
        }
        if self.log.is_none() && self.state.reshard.is_none() {
            self.log =
                Some(self.new_line(self.tablets.stream_log(self.state.log.position.as_str())));
        }
        let meeting = meeting(&self.state)?;
        if meeting == Meeting::HandOver {
            return self.hand_over().await;
        }
        if let Some(copier) = self.copier.as_mut().filter(|copier| copier.is_held()) {
            let Some(first) = copier.release(&self.state.log)? else {
                return self.receive(Meeting::CopyWaits).await;
            };
            let hub = Arc::clone(&self.hub);
            let hub = &mut *hub.lock().await;
            self.deliver_copy(first, hub).await?;
            return self.send(hub, false).await;
        }
        let may_copy = self.may_copy();
        if let Some(snapshot) =
            self.state.snapshot.as_ref().filter(|_| may_copy && self.copier.is_none())
        {
            let (copier, stream) = Copier::open(&self.tablets, snapshot)?;
            if snapshot.copy.is_none() && snapshot.unresumable.contains(&copier.table) {
                self.state.caveats.add(&copier.table, Caveat::CopyRepeated);
            }
            (self.copier, self.copy) = (Some(copier), Some(self.new_line(stream)));
        }
        self.receive(meeting).await
    }

    /// A shard keeps its slot to the end of its snapshot. A table whose rows are all sent needs none.
    fn may_copy(&mut self) -> bool {
        self.copy_slot = match self.state.snapshot {
            Some(_) => self
                .copy_slot
                .take()
                .or_else(|| Arc::clone(&self.copy_slots).try_acquire_owned().ok()),
            None => None,
        };
        self.copy_slot.is_some() || self.state.copy().is_some_and(|copy| copy.last_key.is_none())
    }

    async fn receive(&mut self, meeting: Meeting) -> Result<()> {
        let awaits_slot = self.state.snapshot.is_some() && self.copier.is_none();
        let (side, events) = tokio::select! {
            () = sleep(SLOT_WAIT), if awaits_slot => return Ok(()),
            events = next(self.log.as_mut()), if meeting != Meeting::LogWaits => (Side::Log, events),
            events = next(self.copy.as_mut()), if meeting != Meeting::CopyWaits => (Side::Copy, events),
        };
        let events = match events {
            Ok(events) => events,
            Err(error) => {
                let pause = self.pause_to_mend(side, error).await?;
                return self.reopen(side, pause);
            }
        };
        if self.is_news(side, &events, meeting == Meeting::CopyWaits)? {
            self.take_turn(side, events).await?;
        }
        Ok(())
    }

    async fn hand_over(&mut self) -> Result<()> {
        let table = self.state.copy().map(|copy| copy.table.clone()).unwrap_or_default();
        tracing::info!("copied {table:?} of {}", self.tablets.name());
        self.forget_tables(|other| other == table);
        let hub = Arc::clone(&self.hub);
        self.send(&mut *hub.lock().await, false).await
    }

    /// Takes tables out of the snapshot, and ends the copy if it is of one of them.
    fn forget_tables(&mut self, forget: impl Fn(&str) -> bool) {
        self.state.retain_tables(|table| !forget(table));
        if self.copier.take_if(|copier| forget(&copier.table)).is_some() {
            self.copy = None;
        }
    }

    /// Heartbeats are not news. An idle log sends nothing else, but a copy, a transaction or an
    /// `awaited` log that falls silent has lost its tablet.
    fn is_news(&mut self, side: Side, events: &Events, awaited: bool) -> Result<bool> {
        let news = !events.is_heartbeat();
        let (patience, tablets) = (Arc::clone(&self.patience), self.tablets.clone());
        if let Some(line) = self.line(side) {
            let silent = line.hear(news);
            if awaited || side == Side::Copy || line.feed.inside_transaction() {
                patience.check(silent, &tablets)?;
            }
        }
        Ok(news)
    }

    fn new_line(&self, stream: Stream) -> Line {
        Line::new(stream, self.trackers.recorded(&self.tablets.shard))
    }

    fn is_split(&mut self, side: Side) -> bool {
        self.line(side).is_some_and(|line| line.feed.is_split())
    }

    fn line(&mut self, side: Side) -> Option<&mut Line> {
        match side {
            Side::Log => self.log.as_mut(),
            Side::Copy => self.copy.as_mut(),
        }
    }

    /// Holds the hub until the end of a transaction, and for as many more as are at hand.
    async fn take_turn(&mut self, side: Side, mut events: Events) -> Result<()> {
        let hub = Arc::clone(&self.hub);
        let hub = &mut *hub.lock().await;
        loop {
            for event in events.decode() {
                let event = event?;
                match self.line(side).map(|line| line.feed.accept(event)).transpose()?.flatten() {
                    Some(Step::Describe { fields, from_copy }) => {
                        match self.describe(side, fields, from_copy).await.transpose() {
                            None => {}
                            Some(Err(error)) if from_copy => return Err(error),
                            Some(pause) => return self.break_off(side, pause, hub).await,
                        }
                    }
                    Some(Step::Deliver(piece)) if side == Side::Log => {
                        self.deliver_log(piece, hub).await?
                    }
                    Some(Step::Deliver(piece)) => self.deliver_copy(piece, hub).await?,
                    None => {}
                }
            }
            let full = self.batch.size() >= BATCH_BYTES;
            // The streams can meet only if they are compared after each transaction.
            let comparing = self.state.reshard.is_some()
                || self.copier.as_ref().is_some_and(Copier::is_held)
                || self.state.copy().is_some_and(|copy| copy.last_key.is_none());
            let Some(line) = self.line(side) else { break };
            let received = if line.feed.inside_transaction() {
                let split = line.feed.is_split();
                if full || split {
                    self.send(hub, split).await?;
                }
                next(self.line(side)).await
            } else if let Some(events) =
                (!full && !comparing).then(|| line.stream.next().now_or_never()).flatten()
            {
                events
            } else {
                break;
            };
            events = match received {
                Ok(events) => events,
                Err(error) => return self.break_off(side, Err(error), hub).await,
            };
            self.is_news(side, &events, false)?;
        }
        self.send(hub, false).await
    }

    /// What came before a failure is sound, and may be the only progress that is possible.
    async fn break_off(
        &mut self,
        side: Side,
        pause: Result<Duration>,
        hub: &mut Hub,
    ) -> Result<()> {
        let split = self.is_split(side);
        self.send(hub, split).await?;
        let pause = match pause {
            Ok(pause) => pause,
            Err(error) => self.pause_to_mend(side, error).await?,
        };
        self.reopen(side, pause)
    }

    async fn send(&mut self, hub: &mut Hub, split: bool) -> Result<()> {
        let snapshot_ends = hub.is_copying(&self.tablets.shard) && self.state.snapshot.is_none();
        let units = vec![hub.note(&self.tablets.shard, &self.state)?];
        hub.set_split(&self.tablets.shard, split);
        if self.is_finished() {
            hub.finish(&self.tablets.shard);
        }
        let progress =
            Progress { units, urgent: self.is_finished() || snapshot_ends, ..Progress::default() };
        hub.send(mem::take(&mut self.batch), progress).await;
        Ok(())
    }
}
