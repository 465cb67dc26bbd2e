//! The tables whose changes are delivered, as of the log position. It is a unit of the checkpoint.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
};

use serde::{Deserialize, Serialize};
use tailrace_core::{Checkpoint, Result, TableName, TableSelection, UnitId, UnitState};

use crate::{
    catalog::{Listed, Obstacle, Partition},
    pgoutput::Oid,
};

/// Enough to show what is wrong, and few enough for status.
const MOST_CAVEATS: usize = 20;
const MOST_NAMES: usize = 3;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Captured {
    /// What `spec.tables` was when they were last surveyed.
    pub(crate) selection: TableSelection,
    pub(crate) tables: BTreeMap<Oid, Listed>,
    /// Tables that are no longer captured, and whose rows the sink has kept.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) left: BTreeSet<TableName>,
    /// Tables whose partitions have new files because of a TRUNCATE that was delivered.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    truncated: BTreeSet<Oid>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    obstacles: Vec<(TableName, Obstacle)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    caveats: Vec<(TableName, Caveat)>,
    #[serde(skip)]
    pub(crate) is_unsaved: bool,
}

/// Why the sink may not hold a table as it is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Caveat {
    RowsChangedUnlogged,
    CopyOvertaken,
    NotCopied,
}

/// What has happened to a table's rows without a word in the log.
#[derive(Default)]
pub(crate) struct Unlogged {
    pub(crate) may_have_changed: bool,
    /// New partitions, which may have brought rows.
    pub(crate) attached: Vec<Oid>,
}

impl Captured {
    fn unit() -> UnitId {
        UnitId("tables".into())
    }

    pub(crate) fn read(checkpoint: &Checkpoint) -> Result<Self> {
        let stored =
            checkpoint.units.get(&Self::unit()).map(|unit| unit.state.read()).transpose()?;
        Ok(stored.unwrap_or_else(|| Self {
            selection: TableSelection::exactly(Vec::new()),
            tables: BTreeMap::new(),
            left: BTreeSet::new(),
            truncated: BTreeSet::new(),
            obstacles: Vec::new(),
            caveats: Vec::new(),
            is_unsaved: false,
        }))
    }

    pub(crate) fn take_unsaved(&mut self) -> Option<(UnitId, UnitState)> {
        mem::take(&mut self.is_unsaved).then(|| (Self::unit(), UnitState::new(self)))
    }

    pub(crate) fn find(&self, name: &TableName) -> Option<Oid> {
        self.tables.iter().find_map(|(oid, table)| (table.name == *name).then_some(*oid))
    }

    pub(crate) fn remove(&mut self, oid: Oid) -> Option<Listed> {
        let table = self.tables.remove(&oid)?;
        self.truncated.remove(&oid);
        self.note_emptied(&table.name);
        self.is_unsaved = true;
        Some(table)
    }

    /// Takes in what a survey says of a table. `logs_truncates` is false for PostgreSQL 10.
    pub(crate) fn update(&mut self, oid: Oid, table: Listed, logs_truncates: bool) -> Unlogged {
        let now = BTreeMap::from_iter(table.partitions.iter().map(|part| (part.oid, *part)));
        let (is_partitioned, columns_version) = (table.is_partitioned, table.columns_version);
        let Some(then) = self.tables.insert(oid, table) else { return Unlogged::default() };
        let is_known = |part: &Partition| then.partitions.iter().any(|known| known.oid == part.oid);
        let has_new_file =
            |part: &Partition| now.get(&part.oid).is_some_and(|it| it.file != part.file);
        // Otherwise it was a VACUUM FULL or the like.
        let may_have_changed =
            is_partitioned || !logs_truncates || columns_version != then.columns_version;
        let was_rewritten =
            then.partitions.iter().any(has_new_file) && !self.truncated.remove(&oid);
        let attached = now.values().filter(|part| part.was_attached && !is_known(part));
        Unlogged {
            may_have_changed: was_rewritten && may_have_changed
                || then.partitions.iter().any(|part| !now.contains_key(&part.oid)),
            attached: attached.map(|part| part.oid).collect(),
        }
    }

    pub(crate) fn set_obstacles(&mut self, obstacles: BTreeMap<TableName, Obstacle>) {
        let obstacles = Vec::from_iter(obstacles.into_iter().take(MOST_CAVEATS));
        for (table, obstacle) in obstacles.iter().filter(|new| !self.obstacles.contains(new)) {
            tracing::warn!("{}", obstacle.sentences(table));
        }
        self.obstacles = obstacles;
    }

    pub(crate) fn add_caveat(&mut self, table: &TableName, caveat: Caveat) {
        let entry = (table.clone(), caveat);
        if !self.caveats.contains(&entry) {
            tracing::warn!("{}", caveat.sentences(table));
            self.caveats.push(entry);
            self.is_unsaved = true;
        }
    }

    /// For a TRUNCATE in the log.
    pub(crate) fn note_truncated(&mut self, oid: Oid) {
        self.is_unsaved |= self.truncated.insert(oid);
    }

    /// For a table that the sink is told to empty.
    pub(crate) fn note_emptied(&mut self, emptied: &TableName) {
        self.is_unsaved |= self.caveats.extract_if(.., |(table, _)| table == emptied).count() > 0;
    }

    pub(crate) fn caveats(&self) -> Vec<String> {
        let obstacles = self.obstacles.iter().map(|(table, obstacle)| obstacle.sentences(table));
        let caveats =
            self.caveats.iter().take(MOST_CAVEATS).map(|(table, caveat)| caveat.sentences(table));
        obstacles.chain(caveats).chain(lack_of_old_rows(self.tables.values())).collect()
    }
}

impl Caveat {
    fn sentences(self, table: &TableName) -> String {
        let cause = match self {
            Self::RowsChangedUnlogged => {
                "may have changed in ways that are not in the log: it or a partition was \
                 rewritten or truncated, or a partition was attached, detached or dropped"
            }
            Self::CopyOvertaken => {
                "has no key, and changed so much during its copy that changes may have come before their rows"
            }
            Self::NotCopied => "is new and cannot be read, so its first rows are not delivered",
        };
        format!("{table} {cause}. Name it in spec.resnapshot to bring the sink up to date.")
    }
}

/// The sentences about those tables whose replica identity is not FULL, if any.
pub(crate) fn lack_of_old_rows<'a>(tables: impl Iterator<Item = &'a Listed>) -> Option<String> {
    let names = tables.filter(|table| !table.has_old_rows).map(|table| table.name.to_string());
    let names = Vec::from_iter(names);
    let more = match names.len().saturating_sub(MOST_NAMES) {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    (!names.is_empty()).then(|| {
        format!(
            "The log has only the key of an old row of {}{more}. Each change is delivered once, but \
             without its `before`, and a large value that an update leaves alone is marked \
             unavailable. REPLICA IDENTITY FULL, on a table and its partitions, gives whole rows.",
            names[..names.len().min(MOST_NAMES)].join(", ")
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_of_the_first_format_open_whole() {
        let stored = r#"{"selection":["public.*"],"tables":{"16400":{"name":{"database":"public","table":"orders"},"membership":16402,"has_old_rows":false,"is_partitioned":true,"partitions":[{"oid":16410,"file":16411}],"columns_version":1480}},"left":[{"database":"old","table":"rates"}],"truncated":[16400],"obstacles":[[{"database":"public","table":"visits"},"no_identity"]],"caveats":[[{"database":"public","table":"orders"},"rows_changed_unlogged"]]}"#;
        let captured: Captured = serde_json::from_str(stored).unwrap();
        assert_eq!(serde_json::to_string(&captured).unwrap(), stored);
        assert_eq!(captured.caveats().len(), 3);
    }
}
