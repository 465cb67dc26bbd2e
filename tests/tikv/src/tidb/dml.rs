//! Turns changes to rows into writes to keys.

use std::collections::BTreeMap;
use std::mem::discriminant;

use bytes::Bytes;

use super::catalog::{Record, State, TableInfo};
use super::statement::{Change, Row, TableName, Value, field};
use super::{Tidb, keys};
use crate::memcomparable;
use crate::options::RowFormat;
use crate::tikv::transaction::Writes;

/// The records that a transaction has changed in one table. `None` is deleted.
type Overlay = BTreeMap<Bytes, Option<Record>>;

/// What becomes true if a transaction commits.
pub struct Effects {
    tables: BTreeMap<TableName, Overlay>,
    changes: Vec<Change>,
}

impl Tidb {
    pub fn plan(&mut self, changes: &[Change]) -> (Writes, Effects) {
        let mut tables = BTreeMap::<TableName, Overlay>::new();
        for change in changes {
            self.last_row_id += 1;
            let table = self.table(change.table());
            let public = [table.state, self.databases[&table.name.database].state];
            assert!(public == [State::Public; 2], "table {} is being dropped", table.name);
            table.change(change, self.last_row_id, tables.entry(table.name.clone()).or_default());
        }
        let mut writes = Writes::new();
        for (name, overlay) in &tables {
            let table = self.table(name);
            let mut removed = Writes::new();
            for (identity, new) in overlay {
                if let Some(old) = table.records.get(identity) {
                    removed.extend(table.keys_of(old).into_iter().map(|key| (key, None)));
                }
                if let Some(new) = new {
                    table.write(new, self.row_format, &mut writes);
                }
            }
            for key in removed.into_keys() {
                writes.entry(key).or_insert(None);
            }
        }
        // A row inserted and deleted in one transaction leaves a delete with no old value.
        for key in tables.iter().flat_map(|(name, overlay)| self.table(name).fleeting(overlay)) {
            writes.entry(key).or_insert(None);
        }
        (writes, Effects { tables, changes: changes.to_vec() })
    }

    pub fn apply(&mut self, effects: Effects, tso: u64) {
        for (name, overlay) in effects.tables {
            let Some(table) = self.tables.get_mut(&name) else { continue };
            for (identity, record) in overlay {
                match record {
                    Some(record) => table.records.insert(identity, record),
                    None => table.records.remove(&identity),
                };
            }
        }
        self.model.record_changes(tso, effects.changes);
    }

    pub fn record_key(&self, name: &TableName, picked: &Row) -> Bytes {
        let table = self.table(name);
        let record = match table.is_clustered() {
            true => table.sketch(picked),
            false => table.find(picked, &Overlay::new()).1,
        };
        keys::record(table.home(&record), &record.handle)
    }
}

impl TableInfo {
    fn change(&self, change: &Change, row_id: i64, overlay: &mut Overlay) {
        let (old, given) = match change {
            Change::Insert(_, given) => (None, Some(given)),
            Change::Update(_, picked, set) => (Some(self.find(picked, overlay)), Some(set)),
            Change::Delete(_, picked) => (Some(self.find(picked, overlay)), None),
        };
        let old = old.map(|(identity, record)| {
            overlay.insert(identity, None);
            record
        });
        let Some(given) = given else { return };
        let mut new = self.fill(old.as_ref(), given);
        new.handle = match old {
            _ if self.is_clustered() => self.primary_key(&new),
            Some(old) if self.home(&old) == self.home(&new) => old.handle,
            _ => Bytes::copy_from_slice(&memcomparable::integer(row_id)),
        };
        let keyed_by_handle = self.is_clustered() || self.key.columns().is_empty();
        let identity = if keyed_by_handle { new.handle.clone() } else { self.primary_key(&new) };
        assert!(self.current(&identity, overlay).is_none(), "duplicate key: {change}");
        overlay.insert(identity, Some(new));
    }

    fn current<'a>(&'a self, identity: &Bytes, overlay: &'a Overlay) -> Option<&'a Record> {
        overlay.get(identity).map_or_else(|| self.records.get(identity), Option::as_ref)
    }

    /// A record with only the given columns, and the handle that it would have if clustered.
    fn sketch(&self, row: &Row) -> Record {
        let cells = row.iter().map(|(name, value)| (self.column(name).id, value.clone())).collect();
        let record = Record { handle: Bytes::new(), cells };
        Record { handle: self.primary_key(&record), ..record }
    }

    fn find(&self, picked: &Row, overlay: &Overlay) -> (Bytes, Record) {
        let matching = |identity: &Bytes| {
            let record = self.current(identity, overlay)?;
            let same = picked.iter().all(|(name, value)| self.column(name).value(record) == value);
            same.then(|| (identity.clone(), record.clone()))
        };
        let found = match self.key.columns() {
            [] => self.records.keys().chain(overlay.keys()).find_map(matching),
            _ => matching(&self.sketch(picked).handle),
        };
        found.unwrap_or_else(|| panic!("{} has no row {picked:?}", self.name))
    }

    /// Gives a value to every column that is written, whether or not statements can see it yet.
    pub fn fill(&self, old: Option<&Record>, given: &Row) -> Record {
        for (name, value) in given {
            let column = self.column(name);
            assert!(column.state == State::Public, "column {name} is not public");
            let typed = discriminant(value) == discriminant(&column.definition.kind.zero());
            let null = *value == Value::Null && column.definition.nullable;
            assert!(typed || null, "column {name} cannot hold {value}");
        }
        let handle = old.map(|old| old.handle.clone()).unwrap_or_default();
        let mut record = Record { handle, cells: Vec::with_capacity(self.columns.len()) };
        for column in self.columns.iter().filter(|column| column.state.is_written()) {
            let definition = &column.definition;
            let value = match (column.cast_from, field(given, &definition.name), old) {
                (Some(id), ..) => {
                    definition.kind.cast(self.columns[self.offset_of(id)].value(&record))
                }
                (None, Some(value), _) => value.clone(),
                (None, None, Some(old)) => column.value(old).clone(),
                (None, None, None) if column.state == State::Public => {
                    let missing = definition.default == Value::Null && !definition.nullable;
                    assert!(!missing, "column {} has no default", definition.name);
                    definition.default.clone()
                }
                (None, None, None) => column.origin_default.clone(),
            };
            record.cells.push((column.id, value));
        }
        record
    }

    fn keys_of(&self, record: &Record) -> Vec<Bytes> {
        let mut all = Vec::new();
        for id in [Some(self.home(record)), self.mirror(record)].into_iter().flatten() {
            all.push(keys::record(id, &record.handle));
            all.extend(self.stored_indexes().map(|index| self.index_entry(index, id, record).0));
        }
        all
    }

    fn fleeting(&self, overlay: &Overlay) -> Vec<Bytes> {
        let by_handle = self.partitioning.is_none() && self.is_clustered();
        let gone = overlay.iter().filter(|(_, record)| by_handle && record.is_none());
        gone.map(|(handle, _)| keys::record(self.id, handle)).collect()
    }

    fn stored_indexes(&self) -> impl Iterator<Item = &super::catalog::Index> {
        self.indexes.iter().filter(|index| !(index.primary && self.is_clustered()))
    }

    fn write(&self, record: &Record, format: RowFormat, writes: &mut Writes) {
        let mirrored = self.partitioning.as_ref().is_some_and(|p| p.state != State::DeleteOnly);
        let mirror = self.mirror(record).filter(|_| mirrored);
        for id in [Some(self.home(record)), mirror].into_iter().flatten() {
            self.write_to(id, record, format, writes);
        }
    }

    pub fn write_to(&self, id: i64, record: &Record, format: RowFormat, writes: &mut Writes) {
        writes.insert(keys::record(id, &record.handle), Some(self.encode(record, format)));
        for index in self.stored_indexes().filter(|index| index.state.is_written()) {
            let (key, value) = self.index_entry(index, id, record);
            writes.insert(key, Some(value));
        }
    }
}
