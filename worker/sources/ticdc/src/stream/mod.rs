//! Reads the partitions in step, and delivers each commit once all of them have passed it.

mod commit;
mod partitions;
mod waiting;

use std::{
    mem,
    time::{Duration, Instant},
};

use tailrace_core::{Backlog, Batch, Outlet, Progress, Result, TableName, Update};
use tailrace_kafka_client::consumer::Fetched;
use tailrace_source_tidb::Tso;

use self::{partitions::Partitions, waiting::Waiting};
use crate::{Content, TicdcSettings, state::Place, tables::Tables, topic::Topic};

const BATCH_BYTES: usize = 512 << 10;
const WAIT: Duration = Duration::from_millis(250);
/// An older watermark means that the changefeed itself is behind.
const USUAL_DELAY: Duration = Duration::from_secs(10);
/// Half of the shortest `tidb_gc_life_time`.
const RECENT: Duration = Duration::from_secs(300);
const LONGEST_SILENCE: Duration = Duration::from_secs(30);

pub(crate) struct Stream<'a> {
    settings: &'a TicdcSettings,
    outlet: &'a Outlet,
    topic: &'a mut Topic,
    tables: &'a mut Tables,
    place: &'a mut Place,
    /// The cluster's TSO when the source was started.
    started: Tso,
    partitions: Partitions,
    waiting: Waiting,
    changes: Batch,
}

impl<'a> Stream<'a> {
    pub(crate) fn new(
        settings: &'a TicdcSettings,
        outlet: &'a Outlet,
        topic: &'a mut Topic,
        tables: &'a mut Tables,
        place: &'a mut Place,
        started: Tso,
    ) -> Self {
        let (partitions, waiting) =
            (Partitions::new(place), Waiting::new(settings.scratch.clone()));
        let changes = Batch::default();
        Self { settings, outlet, topic, tables, place, started, partitions, waiting, changes }
    }

    /// Returns once there are tables to take in, and the position is so recent that TiDB still has
    /// its version.
    pub(crate) async fn run(mut self) -> Result<()> {
        let (mut wait, mut heard, mut recent) = (Duration::ZERO, Instant::now(), None);
        loop {
            if self.tables.is_incomplete() && recent.is_none() {
                recent = Some(self.settings.cluster().now().await?);
            }
            if recent.is_some_and(|recent| recent <= self.place.tso) && self.place.within.is_none()
            {
                let now = self.settings.cluster().now().await?;
                if now.system_time() < self.place.tso.system_time() + RECENT {
                    return Ok(());
                }
                recent = Some(now);
            }
            let (laggards, mut moved, mut at_end) = (self.partitions.laggards(), false, true);
            for fetched in self.topic.fetch(&laggards, wait).await? {
                let (partition, end) = (fetched.partition, fetched.end());
                let (next, latest) = self.take_in(fetched)?;
                moved |= self.partitions.0[partition].advance(next, latest);
                at_end &= next >= end;
            }
            if self.partitions.complete() > self.place.tso {
                // The watermarks say nothing of a partition that was added before they were sent.
                self.topic.require_layout(self.place).await?;
                self.deliver(self.partitions.complete(), at_end).await?;
            }
            if moved {
                (wait, heard) = (Duration::ZERO, Instant::now());
            } else if heard.elapsed() < LONGEST_SILENCE {
                wait = WAIT;
            } else {
                let what = format!("had no message for {} s", LONGEST_SILENCE.as_secs());
                return Err(self.topic.silent(laggards[0].0, &what));
            }
        }
    }

    /// Returns the offset to go on from, and the latest commit among the messages.
    fn take_in(&mut self, fetched: Fetched) -> Result<(i64, Option<Tso>)> {
        let index = fetched.partition;
        let (partition, mut latest) = (&mut self.partitions.0[index], None);
        let (mut name, mut is_selected) = (TableName::new("", ""), false);
        let next = fetched.read(|message| {
            self.topic.decode(index, &message, |event| {
                let is_wanted = match event.content {
                    Content::Watermark => {
                        partition.note_watermark(event.tso);
                        return Ok(());
                    }
                    _ if event.tso <= partition.complete => return Ok(()),
                    // Canal-JSON sends a statement to the first partition, and the others to all.
                    Content::Statement(_) => index == 0,
                    _ => {
                        if (&*name.database, &*name.table) != (event.database, event.table) {
                            name = TableName::new(event.database, event.table);
                            is_selected = self.tables.selects(&name);
                        }
                        is_selected
                    }
                };
                // Also of a table that is not selected, since it may be when the pipeline resumes.
                latest = latest.max(Some(event.tso));
                if is_wanted { self.waiting.push(event) } else { Ok(()) }
            })
        })?;
        Ok((next, latest))
    }

    /// Sends the commits up to `complete`.
    async fn deliver(&mut self, complete: Tso, at_end: bool) -> Result<()> {
        while let Some(tso) = self.waiting.next_commit().filter(|tso| *tso <= complete) {
            self.deliver_commit(tso).await?;
        }
        self.pass(complete);
        let time = complete.system_time();
        let is_late = time.elapsed().is_ok_and(|age| age > USUAL_DELAY);
        let is_idle = at_end && !is_late && self.waiting.next_commit().is_none();
        self.send(if is_idle { Backlog::Empty(time) } else { Backlog::Since(time) }).await;
        Ok(())
    }

    /// Notes that every commit up to `tso` is in the batch, or was sent before.
    fn pass(&mut self, tso: Tso) {
        self.place.tso = tso;
        self.place.within.take_if(|mark| mark.tso <= tso);
    }

    async fn send(&mut self, backlog: Backlog) {
        self.place.offsets = self.partitions.offsets(self.place.tso);
        let progress = Progress {
            units: [self.place.unit()].into_iter().chain(self.tables.take_unsaved()).collect(),
            inside_transaction: self.place.within.is_some(),
            backlog: Some(backlog),
            caught_up: self.place.tso >= self.started && !self.tables.is_incomplete(),
            ..Progress::default()
        };
        self.outlet.send(Update { changes: mem::take(&mut self.changes), progress }).await;
    }
}
