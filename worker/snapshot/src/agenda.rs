//! The tables that are still to be copied, and how far the first has come.

use std::{collections::BTreeSet, mem};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tailrace_core::{
    Checkpoint, Resnapshot, Result, SnapshotProgress, SpentTokens, TableName, UnitId, UnitState,
};

use crate::{Reach, Released};

const OWED_UNIT: &str = "owed";
const COPY_UNIT: &str = "copy";

/// What a source with one log has yet to copy, one table after another. `K` is a key as the source
/// stores it. The source drops the log's changes to a table that is owed, unless it is being
/// copied.
#[derive(Debug)]
pub struct Agenda<K> {
    owed: Owed,
    copy: Copy<K>,
    owed_is_unsaved: bool,
    copy_is_unsaved: bool,
}

/// A unit of its own, since it can be long and seldom changes.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Owed {
    tables: BTreeSet<TableName>,
    /// Those of them that the sink may hold rows of.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    stale: BTreeSet<TableName>,
    #[serde(default, skip_serializing_if = "SpentTokens::is_empty")]
    requests: SpentTokens,
}

#[derive(Debug, Serialize, Deserialize)]
struct Copy<K> {
    rows: u64,
    rows_estimated: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    table: Option<TableName>,
    #[serde(skip_serializing_if = "Option::is_none")]
    through: Option<K>,
}

/// The table whose turn it is.
#[derive(Debug, PartialEq)]
pub struct Turn<K> {
    /// Its name.
    pub table: TableName,
    /// The rows up to this key are delivered.
    pub through: Option<K>,
    /// The source must deliver a truncate before anything more of it.
    pub empties_first: bool,
}

impl<K: Clone + Serialize + DeserializeOwned> Agenda<K> {
    /// The one in `checkpoint`, or an empty one.
    pub fn read(checkpoint: &Checkpoint) -> Result<Self> {
        let unit = |name: &str| checkpoint.units.get(&UnitId(name.into())).map(|unit| &unit.state);
        let owed = unit(OWED_UNIT).map(UnitState::read).transpose()?.unwrap_or_default();
        let copy = unit(COPY_UNIT).map(UnitState::read).transpose()?.unwrap_or_else(Copy::none);
        Ok(Self { owed, copy, owed_is_unsaved: false, copy_is_unsaved: false })
    }

    /// The units that have changed, to be sent with the changes that they account for.
    pub fn take_unsaved(&mut self) -> Vec<(UnitId, UnitState)> {
        let owed = mem::take(&mut self.owed_is_unsaved)
            .then(|| (UnitId(OWED_UNIT.into()), UnitState::new(&self.owed)));
        let copy = mem::take(&mut self.copy_is_unsaved)
            .then(|| (UnitId(COPY_UNIT.into()), UnitState::new(&self.copy)));
        owed.into_iter().chain(copy).collect()
    }

    /// Returns whether the request is new, and so its tables are to be [owed](Self::owe).
    pub fn accept(&mut self, request: &Resnapshot) -> bool {
        let is_new = self.owed.requests.spend(request);
        self.owed_is_unsaved |= is_new;
        is_new
    }

    /// Has a table of about `rows` rows copied from its beginning. `is_stale` says that the sink
    /// may hold rows of it. The source drops any [`TableCopy`](crate::TableCopy) of it.
    pub fn owe(&mut self, table: &TableName, rows: u64, is_stale: bool) {
        let was_begun = self.copy.table.take_if(|begun| begun == table).is_some();
        if was_begun {
            self.copy.through = None;
        }
        if is_stale || was_begun {
            self.owed.stale.insert(table.clone());
        }
        if self.owed.tables.insert(table.clone()) {
            self.copy.rows_estimated += rows;
        }
        (self.owed_is_unsaved, self.copy_is_unsaved) = (true, true);
    }

    /// Takes a table off, which is copied or no longer wanted.
    pub fn settle(&mut self, table: &TableName) {
        if !self.owed.tables.remove(table) {
            return;
        }
        self.owed.stale.remove(table);
        if self.copy.table.take_if(|begun| begun == table).is_some() {
            self.copy.through = None;
        }
        if self.is_empty() {
            tracing::info!("no tables are left to copy");
            self.copy = Copy::none();
        }
        (self.owed_is_unsaved, self.copy_is_unsaved) = (true, true);
    }

    /// The table whose copy is under way. An unfinished one must be taken up with
    /// [`next_turn`](Self::next_turn) before the log is read.
    pub fn begun(&self) -> Option<&TableName> {
        self.copy.table.as_ref()
    }

    /// Takes up the copy that is under way, or begins the next.
    pub fn next_turn(&self) -> Option<Turn<K>> {
        if let Some(table) = self.copy.table.clone() {
            // Without a key to resume from, some of its rows may be delivered.
            let through = self.copy.through.clone();
            return Some(Turn { table, empties_first: through.is_none(), through });
        }
        let table = self.owed.tables.first()?.clone();
        Some(Turn { empties_first: self.owed.stale.contains(&table), table, through: None })
    }

    /// Notes that the truncate which a turn asked for is being sent.
    pub fn note_emptied(&mut self, table: &TableName) {
        self.owed_is_unsaved |= self.owed.stale.remove(table);
        self.copy_is_unsaved |= self.copy.table.take_if(|begun| begun == table).is_some();
    }

    /// Notes rows that are being sent. `store` converts the key that they reach.
    pub fn note<L>(&mut self, table: &TableName, rows: &Released<L>, store: impl FnOnce(&L) -> K) {
        self.copy.rows += rows.rows;
        self.copy_is_unsaved = true;
        self.copy.table = Some(table.clone());
        match &rows.reach {
            Reach::Through(key) => self.copy.through = Some(store(key)),
            Reach::Some => {}
            Reach::All => {
                tracing::info!("copied {table}");
                self.settle(table);
            }
        }
    }

    /// Whether the table is yet to be copied, in whole or in part.
    pub fn is_owed(&self, table: &TableName) -> bool {
        self.owed.tables.contains(table)
    }

    /// The tables that are.
    pub fn tables(&self) -> impl Iterator<Item = &TableName> {
        self.owed.tables.iter()
    }

    /// Whether there is nothing to copy.
    pub fn is_empty(&self) -> bool {
        self.owed.tables.is_empty()
    }

    /// For status, while there is something to copy.
    pub fn progress(&self) -> Option<SnapshotProgress> {
        let Copy { rows, rows_estimated, .. } = self.copy;
        let tables_remaining = self.owed.tables.len() as u64;
        (tables_remaining > 0).then_some(SnapshotProgress {
            tables_remaining,
            rows,
            rows_estimated,
        })
    }
}

impl<K> Copy<K> {
    fn none() -> Self {
        Self { rows: 0, rows_estimated: 0, table: None, through: None }
    }
}

#[cfg(test)]
mod tests {
    use tailrace_core::{Batch, Revision, SourceId, Unit};

    use super::*;

    fn table(name: &str) -> TableName {
        TableName::new("shop", name)
    }

    fn reopened(agenda: &mut Agenda<u8>, checkpoint: &mut Checkpoint) -> Agenda<u8> {
        for (id, state) in agenda.take_unsaved() {
            checkpoint.units.insert(id, Unit { revision: Revision::default(), state });
        }
        Agenda::read(checkpoint).unwrap()
    }

    #[test]
    fn a_copy_resumes_from_its_key_and_empties_the_table_where_it_cannot() {
        let mut checkpoint = Checkpoint::empty(SourceId("db".into()));
        let mut agenda = Agenda::read(&checkpoint).unwrap();
        let turn =
            |name, through, empties_first| Turn { table: table(name), through, empties_first };
        let rows = |reach| Released { changes: Batch::default(), rows: 3, reach };
        ["b", "a"].iter().for_each(|name| agenda.owe(&table(name), 10, false));
        assert_eq!(agenda.next_turn(), Some(turn("a", None, false)));

        agenda.note(&table("a"), &rows(Reach::Through(7)), |key| *key);
        agenda = reopened(&mut agenda, &mut checkpoint);
        assert_eq!(agenda.next_turn(), Some(turn("a", Some(7), false)));
        agenda.owe(&table("a"), 10, false);
        assert_eq!(agenda.next_turn(), Some(turn("a", None, true)));
        agenda.note_emptied(&table("a"));
        assert_eq!(agenda.next_turn(), Some(turn("a", None, false)));

        agenda.note(&table("a"), &rows(Reach::All), |key| *key);
        agenda.note(&table("b"), &rows(Reach::Some), |key| *key);
        agenda = reopened(&mut agenda, &mut checkpoint);
        assert_eq!(agenda.next_turn(), Some(turn("b", None, true)));
        let progress = SnapshotProgress { tables_remaining: 1, rows: 9, rows_estimated: 20 };
        assert_eq!(agenda.progress(), Some(progress));

        agenda.note(&table("b"), &rows(Reach::All), |key| *key);
        assert_eq!(reopened(&mut agenda, &mut checkpoint).progress(), None);
    }
}
