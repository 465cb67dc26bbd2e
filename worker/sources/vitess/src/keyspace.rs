//! Starts a reader for each of this worker's shards, and watches over them.

use std::{
    collections::{BTreeMap, BTreeSet},
    panic,
    sync::Arc,
    time::{Duration, SystemTime},
};

use futures::{StreamExt, TryStreamExt, stream};
use tailrace_core::{Batch, Error, Outlet, Progress, Reason, Result, Start, Warned};
use tokio::{
    sync::{Mutex, Semaphore},
    task::JoinSet,
    time::{Instant, sleep_until, timeout},
};

use crate::{
    beginning::Beginning,
    check,
    freshness::Freshness,
    hub::Hub,
    patience::Patience,
    plan::{Plan, check_merges, is_copied, new_shards},
    position::Shard,
    shard::ShardReader,
    state::{ShardState, States},
    tablet::Tablets,
    topology::Topology,
    tracker::Trackers,
    vtgate::Vtgate,
};

/// How often each primary is asked for its position.
const ROUND: Duration = Duration::from_secs(2);
const TOPOLOGY_AGE: Duration = Duration::from_secs(5);
/// A shard that served only between two reshards shows in nothing but its parents' checkpoints.
const PEERS_AGE: Duration = Duration::from_secs(20);
/// Long enough for the end of a shard to be committed.
const AFTER_SHARD_ENDS: Duration = Duration::from_millis(200);
/// After this many silent rounds, the reason is looked for.
const ROUNDS_BEFORE_DIAGNOSIS: u32 = 4;
pub(crate) const CONCURRENT_QUERIES: usize = 32;
/// Each copy holds a response of up to several MiB, and a few are enough to keep a worker busy.
const CONCURRENT_COPIES: usize = 4;

/// One connection's worth of reading.
pub(crate) struct Keyspace {
    vtgate: Vtgate,
    outlet: Outlet,
    hub: Arc<Mutex<Hub>>,
    patience: Arc<Patience>,
    trackers: Arc<Trackers>,
    warned: Arc<Warned>,
    copy_slots: Arc<Semaphore>,
    readers: JoinSet<Result<()>>,
    /// The generation of each shard that was started, and its tablets.
    started: BTreeMap<Shard, (u32, Tablets)>,
    /// The serving shards, and the time, when the other workers' checkpoints were last read.
    refreshed: Option<(BTreeSet<Shard>, Instant)>,
    /// A shard of this worker cannot start until another shard has ended.
    awaits_peers: bool,
}

impl Keyspace {
    pub(crate) fn new(
        vtgate: Vtgate,
        outlet: Outlet,
        patience: Arc<Patience>,
        trackers: Arc<Trackers>,
        warned: Arc<Warned>,
    ) -> Self {
        Self {
            hub: Arc::new(Mutex::new(Hub::new(outlet.clone(), vtgate.settings().keyspace.clone()))),
            vtgate,
            outlet,
            patience,
            trackers,
            warned,
            copy_slots: Arc::new(Semaphore::new(CONCURRENT_COPIES)),
            readers: JoinSet::new(),
            started: BTreeMap::new(),
            refreshed: None,
            awaits_peers: false,
        }
    }

    pub(crate) async fn run(mut self, mut topology: Topology) -> Result<()> {
        let mut topology_read = Instant::now();
        loop {
            if topology_read.elapsed() > TOPOLOGY_AGE {
                (topology, topology_read) = (Topology::read(&self.vtgate).await?, Instant::now());
            }
            self.check_tablets(&topology).await?;
            let knows_peers = self.refresh(&topology).await;
            let states = ShardState::read_all(&self.outlet.checkpoint())?;
            let settings = self.vtgate.settings();
            if settings.start == Start::SnapshotOnly
                && is_copied(&states, &topology.serving, settings)
            {
                return Ok(());
            }
            self.start_shards(&topology, &states, knows_peers).await?;
            self.ask_primaries().await?;

            let mut next_round = Instant::now() + ROUND;
            loop {
                tokio::select! {
                    () = sleep_until(next_round) => break,
                    Some(ended) = self.readers.join_next() => {
                        ended.unwrap_or_else(|error| panic::resume_unwind(error.into_panic()))?;
                        next_round = next_round.min(Instant::now() + AFTER_SHARD_ENDS);
                    }
                }
            }
        }
    }

    async fn being_read(&self) -> Vec<Tablets> {
        let hub = self.hub.lock().await;
        hub.reading.keys().filter_map(|shard| Some(self.started.get(shard)?.1.clone())).collect()
    }

    /// Fails if a shard has lost its tablets, or should move to another type of them.
    async fn check_tablets(&self, topology: &Topology) -> Result<()> {
        for tablets in self.being_read().await {
            let best = topology.tablet_type(&tablets.shard, self.vtgate.settings())?;
            if best != tablets.streamed {
                let cause = format!(
                    "{} moves from its {} to its {best} tablets",
                    tablets.name(),
                    tablets.streamed
                );
                return Err(Error::new(Reason::SourceNotServing, cause));
            }
        }
        Ok(())
    }

    /// Reads how far the other workers have come, if that could matter. Returns whether it has been
    /// read since these shards were first seen: only then is a shard without a past known to be new.
    async fn refresh(&mut self, topology: &Topology) -> bool {
        let settings = self.vtgate.settings();
        if settings.seat.count == 1 {
            return true;
        }
        let last = self.refreshed.as_ref().filter(|(serving, _)| *serving == topology.serving);
        let pressing = settings.start == Start::SnapshotOnly || self.awaits_peers;
        if (pressing || last.is_none_or(|(_, time)| time.elapsed() > PEERS_AGE))
            && self.outlet.refresh().await
        {
            self.refreshed = Some((topology.serving.clone(), Instant::now()));
            return true;
        }
        last.is_some()
    }

    /// Starts the shards that the durable checkpoint calls for, and that are not being read.
    async fn start_shards(
        &mut self,
        topology: &Topology,
        states: &States,
        knows_peers: bool,
    ) -> Result<()> {
        let settings = self.vtgate.settings();
        check_merges(states, settings)?;
        let plan = Plan::new(states, settings);
        plan.check_stop(&topology.serving, settings)?;

        let fresh = new_shards(states, &topology.serving, settings)?;
        if !knows_peers && !fresh.is_empty() {
            let cause =
                "cannot read the other workers' checkpoints, which say whether a shard is new";
            return Err(Error::new(Reason::StoreUnreachable, cause));
        }
        let after_reset = self.outlet.checkpoint().was_reset();
        let fresh =
            fresh.into_iter().map(|(shard, at)| (shard, Beginning::New { at, after_reset }));
        let resumed = plan
            .active
            .iter()
            .map(|(shard, state)| (shard.clone(), Beginning::Resumed(state.clone().into())));
        let (first_round, mut preparing) = (self.started.is_empty(), Vec::new());
        for (shard, beginning) in fresh.chain(resumed) {
            if self
                .started
                .get(&shard)
                .is_none_or(|(generation, _)| *generation < beginning.generation())
            {
                let streamed = topology.tablet_type(&shard, settings)?;
                let tablets = Tablets {
                    vtgate: self.vtgate.clone(),
                    shard: shard.clone(),
                    streamed,
                    heir: topology.heir(&shard),
                };
                self.started.insert(shard, (beginning.generation(), tablets.clone()));
                preparing.push(beginning.prepare(tablets, &self.warned));
            }
        }
        let tables = async {
            match self.started.values().next().filter(|_| first_round) {
                Some((_, tablets)) => self.warned.heed(check::tables(tablets).await),
                None => Ok(()),
            }
        };
        let prepared = stream::iter(preparing).buffered(CONCURRENT_QUERIES).try_collect();
        let (starting, ()): (Vec<_>, _) = tokio::try_join!(prepared, tables)?;

        let mut hub = self.hub.lock().await;
        hub.vgtid.shards.extend(plan.ended.clone());
        let mut units = Vec::new();
        for (tablets, state, logging) in starting {
            hub.vgtid.shards.retain(|other, _| !other.overlaps(&tablets.shard));
            hub.reading.insert(tablets.shard.clone(), Freshness::default());
            units.push(hub.note(&tablets.shard, &state)?);
            self.readers.spawn(
                ShardReader::new(
                    tablets,
                    state,
                    Arc::clone(&self.hub),
                    Arc::clone(&self.patience),
                    Arc::clone(&self.trackers),
                    Arc::clone(&self.copy_slots),
                )
                .run(logging),
            );
        }
        // A shard that has ended counts as active until its end is durable.
        hub.between_shards = !plan.ended.is_empty()
            || plan.active.keys().any(|shard| !hub.reading.contains_key(shard));
        let unread = topology
            .serving
            .iter()
            .any(|shard| settings.owns(shard) && !hub.reading.contains_key(shard));
        self.awaits_peers = unread || !plan.ended.is_empty();
        hub.held_up_since =
            (!plan.ended.is_empty()).then(|| hub.held_up_since.unwrap_or_else(SystemTime::now));
        hub.send(Batch::default(), Progress { units, ..Progress::default() }).await;
        Ok(())
    }

    /// Learns how far behind each shard is, and looks into those that are behind and silent.
    async fn ask_primaries(&self) -> Result<()> {
        let shards = self.being_read().await;
        let ask = |tablets: Tablets| async move {
            let (asked, late) =
                (SystemTime::now(), || Error::new(Reason::SourceNotServing, "it does not answer"));
            let log = timeout(ROUND, tablets.log()).await.unwrap_or_else(|_| Err(late()));
            (tablets, asked, log.map(|log| log.executed))
        };
        let answers: Vec<_> =
            stream::iter(shards).map(ask).buffer_unordered(CONCURRENT_QUERIES).collect().await;

        let mut silent = Vec::new();
        let mut guard = self.hub.lock().await;
        let hub = &mut *guard;
        for (tablets, asked, head) in answers {
            if let (Some(freshness), Some(position)) =
                (hub.reading.get_mut(&tablets.shard), hub.vgtid.shards.get(&tablets.shard))
            {
                let position = position.gtids()?;
                freshness.primary_answered(asked, head, &position);
                if freshness.silent_rounds >= ROUNDS_BEFORE_DIAGNOSIS {
                    silent.push((
                        tablets,
                        position,
                        freshness.silent_rounds,
                        freshness.unanswered.clone(),
                    ));
                }
            }
        }
        if silent.is_empty() && hub.is_caught_up() {
            self.patience.reset();
        }
        hub.send(Batch::default(), Progress::default()).await;
        drop(guard);

        for (tablets, position, rounds, unanswered) in silent.into_iter().take(CONCURRENT_QUERIES) {
            tablets.check_retained(&position).await?;
            self.patience.check(ROUND * rounds, &tablets).map_err(|silence| {
                unanswered.map_or(silence, |error| {
                    error.at(format!(
                        "cannot ask the primary of {} for its position",
                        tablets.name()
                    ))
                })
            })?;
        }
        Ok(())
    }
}
