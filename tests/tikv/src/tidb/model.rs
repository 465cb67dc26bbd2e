//! What each statement means, with no ids, keys or schema states. It replays the statements and
//! never looks at what was written for them, so it can judge the writer and the client alike.

use std::collections::BTreeMap;

use super::statement::*;

#[derive(Default)]
pub struct Model {
    history: Vec<(u64, Entry)>,
}

enum Entry {
    Ddl(Ddl),
    Changes(Vec<Change>),
}

#[derive(Default)]
struct Snapshot {
    tables: BTreeMap<TableName, Contents>,
    dropped: BTreeMap<TableName, Contents>,
}

struct Contents {
    definition: Table,
    /// By the primary key. A table with none has all its rows under the empty key.
    rows: BTreeMap<Vec<Value>, Vec<Row>>,
}

impl Model {
    pub fn record_ddl(&mut self, tso: u64, ddl: &Ddl) {
        self.history.push((tso, Entry::Ddl(ddl.clone())));
    }

    pub fn record_changes(&mut self, tso: u64, changes: Vec<Change>) {
        self.history.push((tso, Entry::Changes(changes)));
    }

    pub fn rows_at(&self, table: &TableName, tso: u64) -> Vec<Row> {
        let contents = self.replay(tso).tables.remove(table);
        contents.into_iter().flat_map(|contents| contents.rows.into_values().flatten()).collect()
    }

    pub fn tables_at(&self, tso: u64) -> Vec<TableName> {
        self.replay(tso).tables.into_keys().collect()
    }

    fn replay(&self, tso: u64) -> Snapshot {
        let mut snapshot = Snapshot::default();
        for (_, entry) in self.history.iter().filter(|(committed, _)| *committed <= tso) {
            match entry {
                Entry::Ddl(ddl) => snapshot.alter(ddl),
                Entry::Changes(changes) => changes.iter().for_each(|c| snapshot.change(c)),
            }
        }
        snapshot
    }
}

impl Contents {
    fn key(&self, row: &Row) -> Vec<Value> {
        self.definition.key.columns().iter().filter_map(|name| field(row, name)).cloned().collect()
    }

    fn insert(&mut self, row: Row) {
        self.rows.entry(self.key(&row)).or_insert_with(|| Vec::with_capacity(1)).push(row);
    }

    fn remove(&mut self, picked: &Row) -> Row {
        let key = self.key(picked);
        let rows = self.rows.entry(key).or_default();
        let index = rows.iter().position(|row| picked.iter().all(|value| row.contains(value)));
        rows.remove(index.expect("a key must be spelled as it is stored"))
    }

    fn each_row(&mut self, change: impl FnMut(&mut Row)) {
        self.rows.values_mut().flatten().for_each(change);
    }

    fn ranges(&mut self) -> &mut Vec<Partition> {
        &mut self.definition.partitions.as_mut().expect("the table is partitioned").1
    }

    fn empty_partition(&mut self, name: &str) -> Vec<Row> {
        let Some((column, ranges)) = &self.definition.partitions else { return Vec::new() };
        let inside = |row: &mut Row| {
            let value = field(row, column).unwrap_or(&Value::Null);
            ranges.iter().find(|range| range.admits(value)).is_some_and(|range| range.name == name)
        };
        self.rows.values_mut().flat_map(|rows| rows.extract_if(.., inside)).collect()
    }
}

impl Snapshot {
    fn table(&mut self, name: &TableName) -> &mut Contents {
        self.tables.get_mut(name).expect("the statement ran, so its table exists")
    }

    fn change(&mut self, change: &Change) {
        let table = self.table(change.table());
        match change {
            Change::Insert(_, given) => {
                let row =
                    table.definition.columns.iter().map(|Column { name, default, .. }| {
                        (name.clone(), field(given, name).unwrap_or(default).clone())
                    });
                table.insert(row.collect());
            }
            Change::Update(_, picked, set) => {
                let mut row = table.remove(picked);
                for (name, value) in &mut row {
                    *value = field(set, name).unwrap_or(value).clone();
                }
                table.insert(row);
            }
            Change::Delete(_, picked) => drop(table.remove(picked)),
        }
    }

    fn alter(&mut self, ddl: &Ddl) {
        match ddl {
            Ddl::CreateDatabase(_) | Ddl::AddIndex(..) => {}
            Ddl::DropDatabase(database) => self.tables.retain(|name, _| name.database != *database),
            Ddl::CreateTable(table) => {
                let contents = Contents { definition: table.clone(), rows: BTreeMap::new() };
                self.tables.insert(table.name.clone(), contents);
            }
            Ddl::DropTable(name) => self.dropped.extend(self.tables.remove_entry(name)),
            Ddl::RecoverTable(name) => self.tables.extend(self.dropped.remove_entry(name)),
            Ddl::TruncateTable(name) => self.table(name).rows.clear(),
            Ddl::RenameTables(pairs) => {
                for (from, to) in pairs {
                    let moved = self.tables.remove(from);
                    self.tables.extend(moved.map(|contents| (to.clone(), contents)));
                }
            }
            Ddl::AddColumn(name, column) => {
                let table = self.table(name);
                table.definition.columns.push(column.clone());
                table.each_row(|row| row.push((column.name.clone(), column.backfill())));
            }
            Ddl::DropColumn(name, dropped) => {
                let table = self.table(name);
                table.definition.columns.retain(|column| column.name != *dropped);
                table.each_row(|row| row.retain(|(column, _)| column != dropped));
            }
            Ddl::ModifyColumn(name, new) => {
                let table = self.table(name);
                let columns = &mut table.definition.columns;
                let Some(index) = columns.iter().position(|old| old.name == new.name) else {
                    return;
                };
                columns[index] = new.clone();
                table.each_row(|row| row[index].1 = new.kind.cast(&row[index].1));
            }
            Ddl::AddPartition(name, range) => self.table(name).ranges().push(range.clone()),
            Ddl::DropPartition(name, partition) => {
                self.table(name).empty_partition(partition);
                self.table(name).ranges().retain(|range| range.name != *partition);
            }
            Ddl::TruncatePartition(name, partition) => {
                self.table(name).empty_partition(partition);
            }
            Ddl::ExchangePartition(name, partition, other) => {
                let leaving = self.table(name).empty_partition(partition);
                let coming = std::mem::take(&mut self.table(other).rows);
                coming.into_values().flatten().for_each(|row| self.table(name).insert(row));
                leaving.into_iter().for_each(|row| self.table(other).insert(row));
            }
            Ddl::ReorganizePartitions(name, old, new) => {
                let ranges = self.table(name).ranges();
                ranges.retain(|range| !old.contains(&range.name));
                ranges.extend(new.iter().cloned());
                ranges.sort_by_key(|range| range.less_than.unwrap_or(i64::MAX));
            }
        }
    }
}
