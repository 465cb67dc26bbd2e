//! The selected tables as of the position: their definitions, and which are still to be copied.

mod statements;
mod stored;

use std::collections::{BTreeMap, BTreeSet};

use tailrace_core::{Error, Reason, Result, TableName, TableSchema};
use tailrace_mysql_family::{Charset, Scope};
use tailrace_mysql_schema::{Catalog, Table};
use tailrace_source_tidb::{DIALECT, Listed, Tso};

use self::stored::Notes;
pub(crate) use self::stored::summary;
use crate::{RowReader, TicdcSettings};

pub(crate) struct Tables {
    notes: Notes,
    /// By [`folded`] names, since a statement may spell a name in any case.
    catalog: Catalog,
    /// The tables that are followed, from their folded names to their own.
    names: BTreeMap<TableName, TableName>,
    readers: BTreeMap<TableName, RowReader>,
    is_saved: bool,
}

fn folded(name: &TableName) -> TableName {
    TableName::new(name.database.to_lowercase(), name.table.to_lowercase())
}

impl Tables {
    pub(crate) fn selects(&self, name: &TableName) -> bool {
        self.notes.scope.captures(name)
    }

    /// Whether a selected table may exist that is not followed yet.
    pub(crate) fn is_incomplete(&self) -> bool {
        self.notes.is_incomplete
    }

    /// Moves to the selection of the spec.
    pub(crate) fn select(&mut self, settings: &TicdcSettings) {
        let scope = Scope::new(&settings.tidb.tables, DIALECT);
        if scope == self.notes.scope {
            return;
        }
        let left: Vec<_> =
            self.names.values().filter(|name| !scope.captures(name)).cloned().collect();
        for name in left {
            self.forget(&name);
            self.notes.stale.insert(name);
        }
        (self.notes.scope, self.notes.is_incomplete, self.is_saved) = (scope, true, false);
    }

    /// Follows from `tso` on the selected tables that are not followed yet.
    pub(crate) async fn complete(
        &mut self,
        settings: &TicdcSettings,
        tso: Tso,
        copies: bool,
    ) -> Result<()> {
        let cluster = settings.cluster_as_of(tso);
        for [database, charset] in cluster.character_sets().await? {
            if self.notes.scope.tracks(&database) {
                self.catalog.insert_database(database.to_lowercase(), Charset::named(&charset));
            }
        }
        for Listed { name, rows_estimated } in cluster.tables(&settings.tidb.tables).await? {
            if !self.names.contains_key(&folded(&name)) {
                self.define(&name, cluster.table(&name).await?);
                if copies {
                    self.notes.to_copy.push((name, rows_estimated));
                }
            }
        }
        (self.notes.is_incomplete, self.is_saved) = (false, false);
        Ok(())
    }

    /// Notes that the sink may hold rows of every table.
    pub(crate) fn distrust_sink(&mut self) {
        self.notes.stale.extend(self.notes.to_copy.iter().map(|(name, _)| name.clone()));
    }

    /// The tables to copy as of the position, and those of which the sink may hold rows.
    pub(crate) fn to_copy(&self) -> (Vec<Listed>, &BTreeSet<TableName>) {
        let listed = |(name, rows_estimated)| Listed { name, rows_estimated };
        (self.notes.to_copy.iter().cloned().map(listed).collect(), &self.notes.stale)
    }

    pub(crate) fn note_copied(&mut self) {
        for (name, _) in self.notes.to_copy.drain(..) {
            self.notes.stale.remove(&name);
        }
        self.is_saved = false;
    }

    /// `None` for a table that is yet to be followed, from a later position.
    pub(crate) fn reader(
        &mut self,
        settings: &TicdcSettings,
        name: &TableName,
    ) -> Result<Option<&mut RowReader>> {
        if !self.readers.contains_key(name) {
            match self.catalog.table(&folded(name)) {
                Some(table) => {
                    let (definition, consumer) = (table.definition(), settings.consumer.as_deref());
                    let reader = RowReader::new(settings.protocol, name, &definition, consumer);
                    self.readers.insert(name.clone(), reader);
                }
                None if self.is_incomplete() => {}
                None => {
                    let cause = "the topic has a row of it, and neither TiDB nor any DDL has shown the table";
                    return Err(Error::new(Reason::SchemaUnknown, cause).remedy(
                        "Exclude it in spec.tables. Or grant SELECT on it, have the changefeed \
                         filter out none of its DDL, and reset the offsets",
                    ));
                }
            }
        }
        Ok(self.readers.get_mut(name))
    }

    fn schema(&self, name: &TableName) -> TableSchema {
        schema_of(name, self.catalog.table(&folded(name)))
    }

    fn define(&mut self, name: &TableName, table: Table) {
        self.catalog.insert(folded(name), Some(table));
        self.names.insert(folded(name), name.clone());
    }

    fn forget(&mut self, name: &TableName) {
        self.catalog.remove(&folded(name));
        self.names.remove(&folded(name));
        self.notes.unlogged.remove(name);
        self.notes.to_copy.retain(|(other, _)| other != name);
    }
}

fn schema_of(name: &TableName, table: Option<&Table>) -> TableSchema {
    match table {
        Some(table) => table.definition().schema(name.clone()),
        None => TableSchema::unknown(name.clone()),
    }
}
