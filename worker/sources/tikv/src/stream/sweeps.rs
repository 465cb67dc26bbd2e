//! Reads the rows that tables have gained or lost without a write, as of where the stream stands.
//! They cannot change under the read, so a sweep is just a span that shrinks as pages are sent.

use std::{panic, sync::Arc};

use tailrace_core::{Backlog, Progress, Result};
use tokio::task::JoinSet;

use super::{Stream, lanes::Stage};
use crate::{
    cluster::Page,
    lane::{LaneId, Position, Sweep},
};

type Readers = JoinSet<(LaneId, u64, Result<Page>)>;

impl Stream<'_> {
    /// Finishes the sweeps of the lanes that have joined.
    pub(super) async fn sweep(&mut self) -> Result<()> {
        let (mut readers, mut tickets) = (Readers::new(), 0);
        loop {
            while readers.len() < self.settings.parallelism && self.read_page(tickets, &mut readers)
            {
                tickets += 1;
            }
            let Some(read) = self.feed.during(readers.join_next()).await else { break };
            let (lane, ticket, page) =
                read.unwrap_or_else(|error| panic::resume_unwind(error.into_panic()));
            self.forward(lane, ticket, page).await?;
        }
        let mut is_copy = false;
        for lane in self.lanes.all.values_mut().filter(|lane| lane.stage == Stage::Joined) {
            if lane.roster().rows + lane.roster().rows_estimated > 0 {
                (lane.roster_mut().rows, lane.roster_mut().rows_estimated) = (0, 0);
                is_copy = true;
            }
        }
        if is_copy {
            self.send(Position::at(self.tso), Progress::default()).await;
            tracing::info!("no tables are left to copy");
        }
        Ok(())
    }

    /// Returns whether there was one to start.
    fn read_page(&mut self, ticket: u64, readers: &mut Readers) -> bool {
        let mut joined = self.lanes.all.iter().filter(|(_, lane)| lane.stage == Stage::Joined);
        let next = joined.find_map(|(id, lane)| {
            let sweeps = &lane.roster().sweeps;
            let first = sweeps.iter().map(|sweep| sweep.rows).min()?;
            Some((*id, sweeps.iter().position(|it| it.rows == first && it.ticket.is_none())?))
        });
        let Some((lane, index)) = next else { return false };
        let sweep = &mut self.lanes.get(lane).roster_mut().sweeps[index];
        sweep.ticket = Some(ticket);
        let (cluster, pace, at) = (Arc::clone(self.cluster), self.settings.pace.clone(), self.tso);
        let (span, size) = (sweep.span.clone(), sweep.page_size.at_most(pace.most_rows_at_once()));
        readers.spawn(async move {
            pace.wait().await;
            let page = cluster.page(&span, at, size).await;
            (lane, ticket, page.inspect(|page| pace.spend(page.pairs.len())))
        });
        true
    }

    async fn forward(&mut self, lane: LaneId, ticket: u64, page: Result<Page>) -> Result<()> {
        // What DDL has caused goes first, since a notice follows the changes of its batch.
        if !self.output.is_empty() && page.as_ref().is_ok_and(|page| !page.pairs.is_empty()) {
            self.send(Position::at(self.tso), Progress::default()).await;
        }
        let roster = self.lanes.get(lane).roster_mut();
        let index = roster.sweeps.iter().position(|sweep| sweep.ticket == Some(ticket));
        let index = index.expect("a sweep stays while it is read");
        let sweep = roster.sweeps.remove(index);
        let Page { pairs, next, border, next_size } =
            page.map_err(|fault| fault.at(format!("reading {}", sweep.table)))?;

        // The regions after this one are split off, for another reader to take.
        let starts =
            Vec::from_iter(next.iter().chain(border.iter().filter(|it| Some(*it) > next.as_ref())));
        let ends = starts.iter().skip(1).copied().chain([&sweep.span.end]);
        let rest = starts.iter().zip(ends).map(|(start, end)| Sweep {
            span: (*start).clone()..end.clone(),
            ticket: None,
            page_size: next_size,
            ..sweep.clone()
        });
        roster.sweeps.splice(index..index, rest);
        roster.rows += pairs.len() as u64;
        if pairs.is_empty() {
            return Ok(());
        }
        self.output.add_swept(&self.followed[&sweep.table], sweep.rows, &pairs, self.tso)?;
        let backlog = Some(Backlog::Since(self.tso.system_time()));
        self.send(Position::at(self.tso), Progress { backlog, ..Progress::default() }).await;
        Ok(())
    }
}
