//! One worker's source, sink and store. Every call takes time, and may fail before or after its effect.

use std::{
    sync::{
        Arc, Mutex, MutexGuard,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, SystemTime},
};

use async_trait::async_trait;
use tailrace_core::*;
use tokio::{sync::Notify, time::sleep};

use crate::world::{self, SinkKind, UNITS, World};

/// A process's view of the world.
#[derive(Clone)]
pub struct Process {
    pub world: Arc<Mutex<World>>,
    pub seat: Seat,
    pub frozen: Arc<Freezer>,
}

/// A watch channel would wake those who wait in a random order.
#[derive(Default)]
pub struct Freezer {
    is_frozen: AtomicBool,
    thawed: Notify,
}

impl Freezer {
    pub fn set(&self, frozen: bool) {
        self.is_frozen.store(frozen, Ordering::Relaxed);
        self.thawed.notify_waiters();
    }

    async fn outlast(&self) {
        while self.is_frozen.load(Ordering::Relaxed) {
            self.thawed.notified().await;
        }
    }
}

impl Process {
    pub fn world(&self) -> MutexGuard<'_, World> {
        self.world.lock().unwrap()
    }

    pub fn units(&self) -> impl Iterator<Item = usize> + use<> {
        (self.seat.ordinal as usize..UNITS).step_by(self.seat.count as usize)
    }

    async fn delay(&self) {
        let millis = self.world().random.u64(..60);
        sleep(Duration::from_millis(millis)).await;
        self.frozen.outlast().await;
    }

    async fn call<T>(
        &self,
        reason: Reason,
        effect: impl FnOnce(&mut World) -> Result<T>,
    ) -> Result<T> {
        self.delay().await;
        if self.world().strikes("failure", 60) {
            return Err(Error::new(reason, "no connection"));
        }
        let outcome = effect(&mut self.world());
        self.delay().await;
        if self.world().strikes("lost reply", 60) {
            Err(Error::new(reason, "no reply"))
        } else {
            outcome
        }
    }
}

fn progress(unit: usize, offset: u64) -> Progress {
    Progress {
        units: vec![(UnitId(unit.to_string().into()), UnitState::new(&offset))],
        ..Progress::default()
    }
}

#[async_trait]
impl Source for Process {
    async fn check(&self) -> Vec<Finding> {
        unreachable!("the engine leaves checks to the source")
    }

    async fn describe(&self, _: &TableSelection) -> Result<Description> {
        unreachable!("the engine knows no tables")
    }

    fn id(&self) -> SourceId {
        world::empty_checkpoint().source
    }

    /// A unit without a checkpoint starts at the end of its log.
    async fn read(&self, outlet: Outlet) -> Result<()> {
        let checkpoint = outlet.checkpoint();
        let mut offsets = Vec::new();
        for unit in self.units() {
            let offset = match checkpoint.units.get(&UnitId(unit.to_string().into())) {
                Some(held) => held.state.read()?,
                None => self.call(Reason::SourceUnreachable, |world| Ok(world.head(unit))).await?,
            };
            outlet
                .send(Update { changes: Batch::default(), progress: progress(unit, offset) })
                .await;
            offsets.push((unit, offset));
        }
        let table = Arc::new(TableSchema::new(TableName::new("db", "t"), Vec::new(), Vec::new()));
        loop {
            for (unit, offset) in &mut offsets {
                while *offset < self.world().head(*unit) {
                    self.call(Reason::SourceUnreachable, |_| Ok(())).await?;
                    let mut changes = Batch::default();
                    changes.begin(SystemTime::UNIX_EPOCH, &[]);
                    changes.push(Value::UInt(*unit as u64));
                    changes.push(Value::UInt(*offset));
                    let row = changes.end_row();
                    changes.add(&table, Operation::Create(row));
                    *offset += 1;
                    let inside_transaction = !self.world().ends_transaction(*unit, *offset);
                    if self.world().strikes("update in parts", 5) {
                        let progress = Progress { is_partial: true, ..Progress::default() };
                        outlet
                            .send(Update { changes: std::mem::take(&mut changes), progress })
                            .await;
                        self.call(Reason::SourceUnreachable, |_| Ok(())).await?;
                    }
                    outlet
                        .send(Update {
                            changes,
                            progress: Progress { inside_transaction, ..progress(*unit, *offset) },
                        })
                        .await;
                }
            }
            let backlog = Some(Backlog::Empty(SystemTime::UNIX_EPOCH));
            outlet
                .send(Update {
                    changes: Batch::default(),
                    progress: Progress { backlog, ..Progress::default() },
                })
                .await;
            sleep(Duration::from_millis(700)).await;
        }
    }

    fn summarize(&self, _: &Checkpoint) -> Summary {
        Summary::default()
    }

    fn short_of(&self, position: &str, mark: &str) -> Option<String> {
        short_of::<u64>(position, mark)
    }
}

#[async_trait]
impl CheckpointStore for Process {
    async fn load(&self, checkpoint: &mut Checkpoint) -> Result<()> {
        let stored = self.call(Reason::StoreUnreachable, |world| Ok(world.store.clone())).await?;
        checkpoint.merge(&stored).map(drop)
    }

    async fn save(&self, checkpoint: &Checkpoint, claim: &Claim, _: Occasion) -> Result<()> {
        self.call(Reason::StoreUnreachable, |world| {
            world.store.check_claim(claim)?;
            world.store.merge(checkpoint).map(drop)
        })
        .await
    }
}

pub struct ModelSink {
    pub process: Process,
    pub epoch: u64,
}

impl ModelSink {
    /// Runs `effect` on the seat's open transaction, unless this producer is fenced.
    async fn produce(
        &self,
        effect: impl FnOnce(&mut World, &mut Vec<world::Change>) + Send,
    ) -> Result<()> {
        let produce = |world: &mut World| {
            let producer = world.producers.entry(self.process.seat).or_default();
            if world.sink != SinkKind::Plain && producer.epoch != self.epoch {
                world.outcome.faults.insert("fenced");
                return Err(Error::new(Reason::SinkUnreachable, "fenced"));
            }
            let mut uncommitted = std::mem::take(&mut producer.uncommitted);
            effect(world, &mut uncommitted);
            world.producers.entry(self.process.seat).or_default().uncommitted = uncommitted;
            Ok(())
        };
        self.process.call(Reason::SinkUnreachable, produce).await
    }
}

#[async_trait]
impl Sink for ModelSink {
    async fn check(&mut self) -> Vec<Finding> {
        unreachable!("the engine leaves checks to the sink")
    }

    async fn open(&mut self) -> Result<()> {
        self.epoch = self
            .process
            .call(Reason::SinkUnreachable, |world| Ok(world.fence(self.process.seat)))
            .await?;
        Ok(())
    }

    async fn write(&mut self, changes: &Batch) -> Result<Accepted> {
        let changes = changes.changes().map(|change| match change.operation {
            Operation::Create(row) => match (row.get(0), row.get(1)) {
                (Value::UInt(unit), Value::UInt(offset)) => (unit as usize, offset),
                other => panic!("{other:?}"),
            },
            other => panic!("{other:?}"),
        });
        self.produce(|world, uncommitted| match world.sink {
            SinkKind::Plain => world.deliver(changes),
            _ => uncommitted.extend(changes),
        })
        .await?;
        Ok(Accepted::default())
    }

    async fn commit(&mut self, entries: &Checkpoint) -> Result<Durable> {
        self.produce(|world, uncommitted| {
            if let Some(&(unit, offset)) = uncommitted
                .last()
                .filter(|(unit, offset)| !world.ends_transaction(*unit, offset + 1))
            {
                world.outcome.broken_rule =
                    Some(format!("a small transaction of unit {unit} was split at {offset}"));
            }
            world.deliver(uncommitted.drain(..));
            // A compacted topic keeps the last record of a key, whether or not it is the newest.
            world.ledger.units.extend(entries.units.clone());
            world.ledger.resets.extend(entries.resets.clone());
            for claim in &entries.claims {
                world.ledger.claims.retain(|held| held.seat != claim.seat);
                world.ledger.add_claim(*claim);
            }
        })
        .await?;
        Ok(Durable)
    }

    fn ledger(&mut self) -> Option<&mut dyn SinkLedger> {
        let transactional = self.process.world().sink != SinkKind::Plain;
        transactional.then_some(self)
    }
}

#[async_trait]
impl SinkLedger for ModelSink {
    async fn read(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let ledger =
            self.process.call(Reason::SinkUnreachable, |world| Ok(world.ledger.clone())).await?;
        checkpoint.merge(&ledger).map(drop)
    }

    async fn peek(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let held_up = self.process.world().strikes("failure", 4);
        if held_up { Ok(()) } else { self.read(checkpoint).await }
    }

    async fn fence(&mut self, seat: Seat) -> Result<()> {
        let fence = |world: &mut World| {
            Ok((world.sink != SinkKind::NeverFences).then(|| world.fence(seat)))
        };
        self.process.call(Reason::SinkUnreachable, fence).await.map(drop)
    }
}
