//! Delivers the queued writes in the order of their commits, as far as the watermark allows.

mod joining;
mod lanes;
mod output;
mod sweeps;
mod tables;

use std::{
    collections::{BTreeMap, HashMap},
    convert::Infallible,
    sync::Arc,
    time::{Duration, SystemTime},
};

use tailrace_core::{Backlog, Outlet, Progress, Result, TableName, Update, Warned};
use tailrace_source_tidb::Tso;
use tailrace_spill::{Disk, Entry, Queue};
use tailrace_tidb_codec::PhysicalId;

pub(crate) use self::lanes::Lanes;
use self::{lanes::Lane, output::Output, tables::Table};
use crate::{
    TikvSettings,
    check::warnings,
    cluster::Cluster,
    definitions::Definitions,
    feed::Feed,
    lane::Position,
    span::Key,
    write::{Write, commit_of},
};

/// TiKV resolves once a second, so a watermark this young is as far as it can be.
const USUAL_DELAY: Duration = Duration::from_secs(3);

pub(crate) struct Stream<'a> {
    settings: &'a TikvSettings,
    warned: &'a Warned,
    cluster: &'a Arc<Cluster>,
    outlet: &'a Outlet,
    feed: Feed,
    writes: Queue,
    /// Every write up to this has been taken from the queue, and the definitions are as of it.
    tso: Tso,
    definitions: Definitions,
    lanes: Lanes,
    /// The tables whose writes are delivered, and the same by the ids of their partitions.
    followed: BTreeMap<TableName, Arc<Table>>,
    routes: HashMap<PhysicalId, Arc<Table>>,
    output: Output,
}

impl<'a> Stream<'a> {
    pub(crate) async fn open(
        settings: &'a TikvSettings,
        warned: &'a Warned,
        cluster: &'a Arc<Cluster>,
        outlet: &'a Outlet,
        lanes: Lanes,
    ) -> Result<Self> {
        let (tso, disk) = (lanes.oldest(), Disk::new(settings.scratch.clone()));
        let definitions = Definitions::read(cluster, &settings.tables, tso).await?;
        warned.heed(warnings(&settings.tables, &definitions.captured()))?;
        tracing::info!("streaming from TiKV, after TSO {tso}");
        Ok(Self {
            settings,
            warned,
            cluster,
            outlet,
            feed: Feed::new(Arc::clone(cluster), disk.clone(), tso),
            writes: Queue::new(disk, settings.limits.sorting_bytes),
            tso,
            definitions,
            lanes,
            followed: BTreeMap::new(),
            routes: HashMap::new(),
            output: Output::new(settings.reporting),
        })
    }

    /// It has caught up when it passes `started`.
    pub(crate) async fn run(mut self, started: Tso) -> Result<Infallible> {
        self.join_lanes().await?;
        self.send(Position::at(self.tso), Progress::default()).await;
        self.sweep().await?;
        loop {
            while self.feed.watermark() <= self.tso {
                self.feed.listen(&mut self.writes).await?;
            }
            let stops = self.lanes.all.values().filter_map(Lane::next_stop);
            self.deliver(stops.fold(self.feed.watermark(), Tso::min)).await?;
            self.join_lanes().await?;
            self.sweep().await?;

            let is_whole = self.lanes.all.values().all(|lane| lane.next_stop().is_none());
            let caught_up = is_whole && self.tso >= started;
            let progress =
                Progress { backlog: Some(self.backlog()), caught_up, ..Progress::default() };
            self.send(Position::at(self.tso), progress).await;
        }
    }

    /// Moves on to `limit`, or to a commit before it that changes a definition.
    async fn deliver(&mut self, limit: Tso) -> Result<()> {
        let (batch_bytes, mut is_redefined) = (self.settings.limits.batch_bytes, false);
        while let Some(entry) = self.take_write(limit)? {
            let write = Write::read(&entry);
            match PhysicalId::of_record(write.key) {
                Some(id) => self.deliver_row(id, &entry)?,
                None => is_redefined |= self.definitions.apply(write.key, write.values.new)?,
            }
            let ends_commit = self.writes.peek().is_none_or(|next| commit_of(next) != write.commit);
            if ends_commit {
                self.tso = write.commit;
                if is_redefined {
                    return self.follow_definitions();
                }
            }
            // Small commits are left whole, so that the engine can commit between them.
            if self.output.size() >= if ends_commit { batch_bytes } else { 2 * batch_bytes } {
                let position = match ends_commit {
                    true => Position::at(write.commit),
                    false => Position {
                        tso: write.commit.previous(),
                        through: Some(Key(entry.key().into())),
                    },
                };
                let backlog = Some(Backlog::Since(write.commit.system_time()));
                self.send(position, Progress { backlog, ..Progress::default() }).await;
            }
        }
        self.tso = limit;
        Ok(())
    }

    /// The next write up to `limit`, once however often it was queued.
    fn take_write(&mut self, limit: Tso) -> Result<Option<Entry>> {
        if self.writes.peek().is_none_or(|next| commit_of(next) > limit) {
            return Ok(None);
        }
        let entry = self.writes.pop()?;
        while entry.is_some() && self.writes.peek() == entry.as_ref().map(Entry::key) {
            self.writes.pop()?;
        }
        Ok(entry)
    }

    fn deliver_row(&mut self, id: PhysicalId, entry: &Entry) -> Result<()> {
        // A transaction that began before a partition was dropped may still write to it.
        let Some(table) = self.routes.get(&id) else { return Ok(()) };
        let is_repeat = self.lanes.get(table.lane).has_delivered(entry.key());
        match self.output.add_write(table, Write::read(entry), is_repeat)? {
            Some(rest) => self.writes.push(rest.entry()),
            None => Ok(()),
        }
    }

    fn backlog(&self) -> Backlog {
        let time = self.tso.system_time();
        match time + USUAL_DELAY >= SystemTime::now() {
            true => Backlog::Empty(time),
            false => Backlog::Since(time),
        }
    }

    async fn send(&mut self, position: Position, progress: Progress) {
        let (units, inside_transaction) = (self.lanes.units(&position), position.through.is_some());
        let progress = Progress { units, inside_transaction, ..progress };
        self.feed.during(self.outlet.send(Update { changes: self.output.take(), progress })).await;
    }
}
