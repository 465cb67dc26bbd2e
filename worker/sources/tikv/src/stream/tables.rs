//! Follows the tables through DDL.
//!
//! A table's rows are those of its partitions, each of which has an id; one without partitions is
//! its own. Whatever a statement was called, its effect is in the ids that a name loses and gains.

use std::{collections::BTreeSet, sync::Arc};

use tailrace_core::{Result, TableChange, TableName};
use tailrace_tidb_codec::{PhysicalId, RowDecoder, TableInfo};

use super::{Stream, lanes::Stage};
use crate::{
    check::virtual_columns_warning,
    cluster::PageSize,
    definitions::decoder,
    feed::Subject,
    lane::{LaneId, Sweep, Swept},
    span::span,
};

/// One version of a followed table.
pub(super) struct Table {
    pub(super) lane: LaneId,
    pub(super) decoder: RowDecoder,
    pub(super) ids: BTreeSet<PhysicalId>,
    definition: Arc<TableInfo>,
}

/// What a name stood for, and what it stands for now.
type Succession = (Option<Arc<Table>>, Option<Arc<Table>>);

impl Table {
    pub(super) fn new(name: &TableName, definition: &Arc<TableInfo>) -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            lane: LaneId::of(name),
            decoder: decoder(name, definition)?,
            ids: definition.physical_ids().into_iter().collect(),
            definition: Arc::clone(definition),
        }))
    }

    pub(super) fn name(&self) -> &TableName {
        &self.decoder.schema().name
    }
}

impl Stream<'_> {
    /// Acts on a commit that has changed the definitions.
    pub(super) fn follow_definitions(&mut self) -> Result<()> {
        let mut captured = self.definitions.captured();
        captured.retain(|name, _| {
            self.lanes.all.get(&LaneId::of(name)).is_some_and(|lane| lane.stage > Stage::Ahead)
        });
        let gone = self.followed.iter().filter(|(name, _)| !captured.contains_key(name));
        let mut changes = Vec::from_iter(gone.map(|(_, old)| (Some(Arc::clone(old)), None)));
        for (name, definition) in &captured {
            let old = self.followed.get(name);
            if old.is_none_or(|old| old.definition != *definition) {
                let new = Table::new(name, definition)
                    .map_err(|it| it.at(format!("TSO {}", self.tso)))?;
                changes.push((old.cloned(), Some(new)));
            }
        }

        self.reroute(&changes);
        for change in changes {
            match change {
                (Some(old), Some(new)) => self.alter(&old, &new),
                (Some(old), None) => self.remove(&old),
                (None, Some(new)) => self.add(&new),
                (None, None) => {}
            }
        }
        Ok(())
    }

    /// An id can pass from one table to another, and then its subscriptions go on.
    pub(super) fn reroute(&mut self, changes: &[Succession]) {
        let mut left = BTreeSet::new();
        for old in changes.iter().filter_map(|(old, _)| old.as_ref()) {
            self.followed.remove(old.name());
            left.extend(old.ids.iter().filter(|id| self.routes.remove(id).is_some()));
        }
        for new in changes.iter().filter_map(|(_, new)| new.as_ref()) {
            if let Some(warning) = virtual_columns_warning(new.name(), &new.definition) {
                self.warned.warn(&warning);
            }
            self.followed.insert(new.name().clone(), Arc::clone(new));
            for id in &new.ids {
                if self.routes.insert(*id, Arc::clone(new)).is_none() && !left.remove(id) {
                    self.feed.watch(Subject::Rows(*id), self.tso);
                }
            }
        }
        left.into_iter().for_each(|id| self.feed.unwatch(Subject::Rows(id)));
    }

    /// A table that is renamed or recovered comes with rows, and a sweep of a new one finds none.
    fn add(&mut self, new: &Table) {
        let created = TableChange::Created(Arc::clone(new.decoder.schema()));
        self.output.add_schema_change(new.name(), created, self.tso);
        let roster = self.lanes.get(new.lane).roster_mut();
        roster.followed.insert(new.name().clone());
        if roster.dismissed.remove(new.name()) {
            self.output.add_truncation(new, self.tso);
        }
        self.plan_sweeps(new, Swept::Coming, &new.ids);
    }

    fn remove(&mut self, old: &Table) {
        self.output.add_truncation(old, self.tso);
        self.output.add_schema_change(
            old.name(),
            TableChange::Dropped(old.name().clone()),
            self.tso,
        );
        self.lanes.get(old.lane).roster_mut().followed.remove(old.name());
    }

    fn alter(&mut self, old: &Table, new: &Table) {
        if old.decoder.schema() != new.decoder.schema() {
            let altered = TableChange::Altered(Arc::clone(new.decoder.schema()));
            self.output.add_schema_change(new.name(), altered, self.tso);
        }
        if old.ids == new.ids || old.definition.reorganizes_into(&new.definition) {
            return;
        }
        match old.ids.is_disjoint(&new.ids) {
            true => self.output.add_truncation(new, self.tso),
            false => self.plan_sweeps(new, Swept::Leaving, &(&old.ids - &new.ids)),
        }
        self.plan_sweeps(new, Swept::Coming, &(&new.ids - &old.ids));
    }

    pub(super) fn plan_sweeps(&mut self, table: &Table, rows: Swept, ids: &BTreeSet<PhysicalId>) {
        let sweeps = ids.iter().map(|id| Sweep {
            table: table.name().clone(),
            rows,
            span: span(id.records()),
            ticket: None,
            page_size: PageSize::default(),
        });
        self.lanes.get(table.lane).roster_mut().sweeps.extend(sweeps);
    }
}
