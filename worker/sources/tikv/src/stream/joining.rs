//! Brings a lane into the stream, and its roster in line with the spec.

use std::{collections::BTreeMap, mem, sync::Arc};

use tailrace_core::{Resnapshot, Result, TableName};
use tailrace_source_tidb::Catalog;
use tailrace_tidb_codec::TableInfo;
use tokio::time::timeout;

use super::{Stream, lanes::Stage, tables::Table};
use crate::lane::{LaneId, Swept};

type Tables = BTreeMap<TableName, Arc<TableInfo>>;

impl Stream<'_> {
    /// Moves on the lanes whose position the stream has reached.
    pub(super) async fn join_lanes(&mut self) -> Result<()> {
        let due = self.lanes.all.iter().filter(|(_, lane)| lane.next_stop() == Some(self.tso));
        let mut due = BTreeMap::from_iter(due.map(|(id, _)| (*id, Tables::new())));
        if due.is_empty() {
            return Ok(());
        }
        let captured = self.definitions.captured();
        if let Some(request) = &self.settings.resnapshot
            && due
                .keys()
                .map(|id| &self.lanes.all[id])
                .any(|lane| lane.is_listed && !lane.roster().resnapshots.contains(request))
        {
            Resnapshot::check(
                request.tables.patterns(),
                &Vec::from_iter(captured.keys().cloned()),
            )?;
        }
        for (name, definition) in captured {
            if let Some(tables) = due.get_mut(&LaneId::of(&name)) {
                tables.insert(name, definition);
            }
        }

        let mut copied = Vec::new();
        for (id, tables) in &due {
            if self.lanes.get(*id).stage == Stage::Ahead {
                self.resume(*id, tables)?;
            }
            if self.lanes.get(*id).stored.settled() == self.tso {
                copied.extend(self.join(*id, tables)?);
            }
        }
        self.estimate(&copied).await;
        Ok(())
    }

    /// Follows the tables that the lane followed before, if they are still selected.
    fn resume(&mut self, id: LaneId, captured: &Tables) -> Result<()> {
        let lane = self.lanes.get(id);
        lane.stage = Stage::Resuming;
        let roster = lane.roster_mut();
        roster
            .dismissed
            .extend(roster.followed.extract_if(.., |name| !captured.contains_key(name)));
        roster.sweeps.retain(|sweep| captured.contains_key(&sweep.table));
        let mut names = Vec::from_iter(roster.sweeps.iter().map(|sweep| &sweep.table));
        names.dedup();
        for TableName { database, table } in names {
            tracing::info!("resuming the copy of {table:?} in {database:?}");
        }
        let table = |name| Ok((None, Some(Table::new(name, &captured[name])?)));
        let tables: Vec<_> = roster.followed.iter().map(table).collect::<Result<_>>()?;
        self.reroute(&tables);
        Ok(())
    }

    /// Follows the tables that are newly selected. Returns those that are to be copied.
    fn join(&mut self, id: LaneId, captured: &Tables) -> Result<Vec<TableName>> {
        let (copies_first, empties) = (self.lanes.start.copies, self.lanes.start.empties);
        let lane = self.lanes.get(id);
        lane.stage = Stage::Joined;
        let was_listed = mem::replace(&mut lane.is_listed, true);
        let copies_new = if was_listed { self.settings.start.copies() } else { copies_first };
        let request = self.settings.resnapshot.as_ref();
        let request = request.filter(|it| lane.roster_mut().resnapshots.spend(it) && was_listed);

        let mut copied = Vec::new();
        for (name, definition) in captured {
            let roster = self.lanes.get(id).roster_mut();
            let is_new = roster.followed.insert(name.clone());
            let is_requested = request.is_some_and(|request| request.tables.contains(name));
            let may_have_rows = roster.dismissed.remove(name) || empties || !is_new;
            if is_new {
                self.reroute(&[(None, Some(Table::new(name, definition)?))]);
            }
            if is_requested || is_new && copies_new {
                let table = Arc::clone(&self.followed[name]);
                self.lanes.get(id).roster_mut().sweeps.retain(|sweep| sweep.table != *name);
                if may_have_rows {
                    self.output.add_truncation(&table, self.tso);
                }
                self.plan_sweeps(&table, Swept::Coming, &table.ids);
                copied.push(name.clone());
            }
        }
        Ok(copied)
    }

    /// Only status needs this, so a TiDB that does not answer holds nothing up.
    async fn estimate(&mut self, copied: &[TableName]) {
        let Some(pool) = self.settings.access.sql.as_ref().filter(|_| !copied.is_empty()) else {
            return;
        };
        let catalog = Catalog::new(pool.clone());
        let listed = timeout(self.settings.limits.answer, catalog.tables(&self.settings.tables));
        let listed = listed.await.ok().and_then(Result::ok).unwrap_or_default();
        pool.close_idle().await;
        for name in copied {
            if let Ok(index) = listed.binary_search_by(|table| table.name.cmp(name)) {
                let roster = self.lanes.get(LaneId::of(name)).roster_mut();
                roster.rows_estimated += listed[index].rows_estimated;
            }
        }
    }
}
