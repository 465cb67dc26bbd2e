//! Workers, and the engine's part in short: any update may be the last that is committed.

use std::{env, time::Duration};

use fastrand::Rng;
use futures::future::select_all;
use tailrace_core::{
    Checkpoint, Inlet, Message, Narrowing, Recovery, Resnapshot, Result, Seat, Source, SourceId,
    Start, TablePattern, TableSelection, Unit, Update, channel,
};
use tailrace_snapshot::Pace;
use tailrace_source_tidb::Tso;
use tailrace_source_tikv::{Access, Limits, SafePointSettings, TikvSettings, TikvSource};
use tailrace_tikv_simulator::Cluster;
use tokio::{
    sync::watch,
    task::JoinHandle,
    time::{Instant, timeout},
};

use crate::{Tally, replica::Replica, writer::TABLES};

const PATIENCE: Duration = Duration::from_secs(60);
const EVENTS: [&str; 7] = [
    "kills",
    "kills inside a transaction",
    "kills inside a copy",
    "rescales",
    "garbage collections",
    "comparisons on the way",
    "resnapshots",
];

pub struct Crew<'a> {
    cluster: &'a Cluster,
    random: Rng,
    start: Tso,
    checkpoint: watch::Sender<Checkpoint>,
    workers: Vec<Worker>,
    /// A table that `spec.tables` leaves out for now.
    excluded: Option<&'static str>,
    resnapshot: Option<Resnapshot>,
    pub replica: Replica,
    tally: Tally,
}

struct Worker {
    seat: Seat,
    inlet: Inlet,
    reading: JoinHandle<Result<()>>,
    has_caught_up: bool,
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.reading.abort();
    }
}

impl<'a> Crew<'a> {
    pub fn new(cluster: &'a Cluster, random: Rng) -> Self {
        Self {
            cluster,
            random,
            start: Tso::new(cluster.tso()),
            checkpoint: watch::Sender::new(Checkpoint::empty(SourceId(String::new()))),
            workers: Vec::new(),
            excluded: None,
            resnapshot: None,
            replica: Replica::default(),
            tally: EVENTS.map(|event| (event, 0)).into(),
        }
    }

    pub fn tally(&self) -> Tally {
        self.tally.clone().into_iter().chain([("changes", self.replica.changes)]).collect()
    }

    pub async fn work_until(&mut self, is_done: impl Fn() -> bool) {
        self.redeploy();
        while !is_done() {
            self.step().await;
            match self.random.u8(..60) {
                0 => self.redeploy(),
                1 | 2 if !self.cluster.service_safe_points().is_empty() => {
                    self.cluster.collect_garbage();
                    self.count("garbage collections");
                }
                _ => {}
            }
        }
    }

    /// With every table selected.
    pub async fn catch_up(&mut self) {
        self.excluded = None;
        self.rescale();
        let began = Instant::now();
        while !self.workers.iter().all(|worker| worker.has_caught_up) {
            assert!(began.elapsed() < PATIENCE, "the workers do not catch up");
            self.step().await;
        }
    }

    fn redeploy(&mut self) {
        let table = TABLES[self.random.usize(..TABLES.len())];
        self.excluded = (self.random.u8(..3) == 0).then_some(table);
        if self.random.u8(..4) == 0 {
            let tables = TableSelection::new([TablePattern::new("shop.*")]);
            self.resnapshot = Some(Resnapshot { token: self.random.u64(..).to_string(), tables });
            self.count("resnapshots");
        }
        self.rescale();
    }

    fn rescale(&mut self) {
        let count = [1, 1, 2, 3][self.random.usize(..4)];
        self.workers = (0..count).map(|ordinal| self.spawn(Seat { ordinal, count })).collect();
        self.count("rescales");
    }

    async fn step(&mut self) {
        let inlets = self.workers.iter_mut().map(|worker| Box::pin(worker.inlet.receive()));
        let Ok((message, index, _)) = timeout(Duration::from_millis(10), select_all(inlets)).await
        else {
            return;
        };
        let seat = self.workers[index].seat;
        match message {
            Some(Message::Refresh(done)) => _ = done.send(()),
            Some(Message::Update(received)) => {
                if self.commit(index, received.into_update()) {
                    self.workers[index] = self.spawn(seat);
                }
            }
            None => {
                let fault = (&mut self.workers[index].reading).await.unwrap().unwrap_err();
                // The engine would retry that too, but here it would be the client's mistake.
                let is_unclear = fault.message().contains("TiKV sent");
                assert!(fault.recovery() == Recovery::Retry && !is_unclear, "{fault}");
                self.workers[index] = self.spawn(seat);
            }
        }
    }

    /// Returns whether the worker is killed.
    fn commit(&mut self, index: usize, Update { changes, progress }: Update) -> bool {
        self.replica.apply(&changes);
        let unit = |(id, state)| (id, Unit { revision: Default::default(), state });
        self.checkpoint.send_modify(|held| held.units.extend(progress.units.into_iter().map(unit)));
        self.workers[index].has_caught_up |= progress.caught_up;
        let is_killed = !changes.is_empty() && self.random.u8(..12) == 0;
        let is_compared = progress.caught_up && self.workers.len() == 1 && !changes.is_empty();
        if is_killed || is_compared {
            let summary =
                self.source(self.workers[index].seat).summarize(&self.checkpoint.borrow());
            for (event, has_happened) in [
                ("kills", is_killed),
                ("kills inside a transaction", is_killed && progress.inside_transaction),
                ("kills inside a copy", is_killed && summary.snapshot.is_some()),
                ("comparisons on the way", is_compared),
            ] {
                has_happened.then(|| self.count(event));
            }
            if is_compared {
                let tso = summary.position.unwrap().parse().unwrap();
                self.replica.assert_equals(self.cluster, tso, |table| Some(table) != self.excluded);
            }
        }
        is_killed
    }

    fn count(&mut self, event: &str) {
        *self.tally.get_mut(event).unwrap() += 1;
    }

    fn spawn(&mut self, seat: Seat) -> Worker {
        let ((outlet, inlet), source) =
            (channel(8 << 10, self.checkpoint.subscribe()), self.source(seat));
        let reading = tokio::spawn(async move { source.read(outlet).await });
        Worker { seat, inlet, reading, has_caught_up: false }
    }

    fn source(&mut self, seat: Seat) -> TikvSource {
        let exclude = Vec::from_iter(self.excluded.map(|table| format!("shop.{table}")));
        let tables =
            TablePattern::narrowed("shop.*", Narrowing { exclude, ..Narrowing::default() });
        let pd = self.cluster.pd_addresses().into_iter().map(|it| it.to_string().parse().unwrap());
        let [sorting_bytes, matching_bytes, batch_bytes] =
            [(); 3].map(|()| [0, 1000, 1 << 20][self.random.usize(..3)]);
        TikvSource::new(TikvSettings {
            access: Access {
                catalog: "simulated".into(),
                pd: pd.collect(),
                sql: None,
                discovery: Default::default(),
                tls: None,
            },
            seat,
            tables: TableSelection::new([tables.unwrap()]),
            start: Start::Snapshot,
            read_at: Some(self.start),
            reset_position: None,
            resnapshot: self.resnapshot.clone(),
            parallelism: self.random.usize(1..4),
            pace: Pace::new(None),
            reporting: Default::default(),
            safe_point: SafePointSettings {
                service: "simulation".into(),
                ttl: PATIENCE * 10,
                interval: Duration::from_millis(30),
                margin: Duration::from_millis(1),
            },
            scratch: env::temp_dir(),
            limits: Limits {
                step: Duration::from_millis(2),
                standstill: Duration::from_millis(15),
                sorting_bytes,
                matching_bytes,
                batch_bytes,
                ..Limits::default()
            },
        })
    }
}
