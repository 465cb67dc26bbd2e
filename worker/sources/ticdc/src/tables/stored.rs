//! The tables' unit of the checkpoint, which is written only when they change.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use tailrace_core::{Checkpoint, Result, SnapshotProgress, Summary, TableName, UnitId, UnitState};
use tailrace_mysql_family::{Charset, Scope};
use tailrace_mysql_schema::{Catalog, Table};
use tailrace_source_tidb::copy_progress;

use super::Tables;
use crate::state::Place;

const UNIT: &str = "tables";
/// Status is updated with each commit, so what it needs is kept apart from the definitions.
const STATUS_UNIT: &str = "tables/status";
const MOST_NAMED: usize = 5;

/// What is remembered beside the definitions.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Notes {
    pub(super) scope: Scope,
    pub(super) is_incomplete: bool,
    /// Each with the estimate of its rows.
    pub(super) to_copy: Vec<(TableName, u64)>,
    /// The sink may hold rows of these that no event will remove.
    pub(super) stale: BTreeSet<TableName>,
    /// Rows of these have come or gone without events.
    pub(super) unlogged: BTreeSet<TableName>,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    notes: Notes,
    databases: BTreeMap<String, Option<Charset>>,
    tables: Vec<(TableName, Table)>,
}

#[derive(Default, Serialize, Deserialize)]
struct Status {
    tables_to_copy: u64,
    caveats: Vec<String>,
}

impl Tables {
    /// An empty checkpoint selects no table.
    pub(crate) fn read(checkpoint: &Checkpoint) -> Result<Self> {
        let notes = Notes {
            scope: Scope::empty(),
            is_incomplete: true,
            to_copy: Vec::new(),
            stale: BTreeSet::new(),
            unlogged: BTreeSet::new(),
        };
        let (catalog, names, readers) = (Catalog::default(), BTreeMap::new(), BTreeMap::new());
        // Not saved, so that a sink which has replaced another gets the whole checkpoint.
        let mut this = Self { notes, catalog, names, readers, is_saved: false };
        if let Some(unit) = checkpoint.units.get(&UnitId(UNIT.into())) {
            let Stored { notes, databases, tables } = unit.state.read()?;
            this.notes = notes;
            databases
                .into_iter()
                .for_each(|(name, charset)| this.catalog.insert_database(name, charset));
            tables.into_iter().for_each(|(name, table)| this.define(&name, table));
        }
        Ok(this)
    }

    /// The units, if they have changed since the last call.
    pub(crate) fn take_unsaved(&mut self) -> Vec<(UnitId, UnitState)> {
        if std::mem::replace(&mut self.is_saved, true) {
            return Vec::new();
        }
        let defined = |(folded, name): (_, &TableName)| {
            Some((name.clone(), self.catalog.table(folded)?.clone()))
        };
        let stored = Stored {
            notes: self.notes.clone(),
            databases: self
                .catalog
                .databases()
                .map(|(name, charset)| (name.into(), charset))
                .collect(),
            tables: self.names.iter().filter_map(defined).collect(),
        };
        let status =
            Status { tables_to_copy: stored.notes.to_copy.len() as u64, caveats: stored.caveats() };
        vec![
            (UnitId(UNIT.into()), UnitState::new(&stored)),
            (UnitId(STATUS_UNIT.into()), UnitState::new(&status)),
        ]
    }
}

impl Stored {
    fn caveats(&self) -> Vec<String> {
        let keyless = self.tables.iter().filter(|(_, table)| table.definition().key.is_empty());
        let keyless = listed(keyless.map(|(name, _)| name)).map(|names| {
            format!(
                "There is no key in {names}. TiCDC sends such changes only under force-replicate, \
                 and those that it repeats after a restart cannot be told from equal rows."
            )
        });
        let unlogged = listed(self.notes.unlogged.iter()).map(|names| {
            format!(
                "Rows of {names} came or went with DDL, for which TiCDC sends no rows. Reset the \
                 offsets to take a new snapshot."
            )
        });
        keyless.into_iter().chain(unlogged).collect()
    }
}

fn listed<'a>(mut names: impl Iterator<Item = &'a TableName>) -> Option<String> {
    let first: Vec<_> = names.by_ref().take(MOST_NAMED).map(TableName::to_string).collect();
    match names.count() {
        0 => Some(first.join(", ")).filter(|_| !first.is_empty()),
        more => Some(format!("{} and {more} more", first.join(", "))),
    }
}

pub(crate) fn summary(checkpoint: &Checkpoint) -> Summary {
    let Ok(Some(Place { tso, .. })) = Place::read(checkpoint) else { return Summary::default() };
    let status = checkpoint.units.get(&UnitId(STATUS_UNIT.into()));
    let Status { tables_to_copy, caveats } =
        status.and_then(|unit| unit.state.read().ok()).unwrap_or_default();
    let planned = SnapshotProgress { tables_remaining: tables_to_copy, ..Default::default() };
    let snapshot = (tables_to_copy > 0).then(|| copy_progress(checkpoint, tso, planned)).flatten();
    Summary { position: Some(tso.to_string()), snapshot, caveats }
}
