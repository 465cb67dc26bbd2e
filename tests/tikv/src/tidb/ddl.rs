//! The schema states of DDL on databases and whole tables.

use std::collections::BTreeMap;

use super::Tidb;
use super::catalog::{Database, Partitioning, State, TableInfo};
use super::statement::{Column, Ddl, Table, TableName, Value};
use crate::tikv::transaction::Writes;

/// One schema state of a DDL, already applied to the catalog.
#[derive(Default)]
pub struct Transition {
    pub state: &'static str,
    pub visible: bool,
    pub last: bool,
    /// Rows to write before the state is published, and their `txn_source`.
    pub backfill: Writes,
    pub backfill_source: u64,
}

impl Transition {
    pub fn hidden(state: State) -> Self {
        Self { state: state.name(), ..Self::default() }
    }

    pub fn visible(state: State) -> Self {
        Self { visible: true, ..Self::hidden(state) }
    }

    pub fn backfilled(backfill: Writes, backfill_source: u64) -> Self {
        Self { state: "backfilled", backfill, backfill_source, ..Self::default() }
    }

    pub fn done() -> Self {
        Self { last: true, ..Self::visible(State::Public) }
    }
}

/// The way out for a database or a table.
const FALLING: [State; 2] = [State::WriteOnly, State::DeleteOnly];

impl Tidb {
    /// Takes a DDL's steps, which count from zero.
    pub fn step(&mut self, ddl: &Ddl, step: usize) -> Transition {
        match ddl {
            Ddl::CreateDatabase(name) => self.create_database(name),
            Ddl::DropDatabase(name) => self.drop_database(name, step),
            Ddl::CreateTable(table) => self.create_table(table),
            Ddl::DropTable(name) => self.drop_table(name, step),
            Ddl::RecoverTable(name) => self.recover_table(name),
            Ddl::TruncateTable(name) => self.truncate_table(name),
            Ddl::RenameTables(pairs) => self.rename_tables(pairs),
            Ddl::AddColumn(name, column) => self.alter(name).add_column(column, step),
            Ddl::DropColumn(name, column) => self.alter(name).drop_column(column, step),
            Ddl::ModifyColumn(name, column) => {
                let (format, release) = (self.row_format, self.release);
                self.alter(name).modify_column(column, step, format, release)
            }
            Ddl::AddIndex(name, index, column) => self.alter(name).add_index(index, column, step),
            Ddl::AddPartition(name, range) => self.add_partition(name, range, step),
            Ddl::DropPartition(name, partition) => self.drop_partition(name, partition, step),
            Ddl::TruncatePartition(name, partition) => self.truncate_partition(name, partition),
            Ddl::ExchangePartition(name, partition, other) => {
                self.exchange_partition(name, partition, other, step)
            }
            Ddl::ReorganizePartitions(name, old, new) => self.reorganize(name, old, new, step),
        }
    }

    fn database(&mut self, name: &str) -> &mut Database {
        self.databases.get_mut(name).unwrap_or_else(|| panic!("database {name} does not exist"))
    }

    fn take(&mut self, name: &TableName) -> TableInfo {
        self.alter(name);
        self.tables.remove(name).expect("alter found it")
    }

    fn put(&mut self, table: TableInfo) {
        self.database(&table.name.database);
        assert!(!self.tables.contains_key(&table.name), "table {} exists", table.name);
        self.tables.insert(table.name.clone(), table);
    }

    fn create_database(&mut self, name: &str) -> Transition {
        let database = Database { id: self.new_id(), state: State::Public, changed: true };
        assert!(self.databases.insert(name.into(), database).is_none(), "database {name} exists");
        Transition::done()
    }

    /// The tables stay public until they vanish with the database.
    fn drop_database(&mut self, name: &str, step: usize) -> Transition {
        if let Some(&state) = FALLING.get(step) {
            let database = self.database(name);
            (database.state, database.changed) = (state, true);
            return Transition::visible(state);
        }
        let inside = self.tables.keys().filter(|table| table.database == name);
        for table in inside.cloned().collect::<Vec<_>>() {
            let ids = self.take(&table).physical_ids();
            self.discard(ids);
        }
        self.databases.remove(name);
        Transition::done()
    }

    fn create_table(&mut self, definition: &Table) -> Transition {
        let mut table = TableInfo {
            id: self.new_physical_id(),
            name: definition.name.clone(),
            state: State::Public,
            columns: Vec::new(),
            key: definition.key.clone(),
            indexes: Vec::new(),
            partitioning: definition.partitions.as_ref().map(|(column, ranges)| Partitioning {
                column: column.clone(),
                definitions: self.new_partitions(ranges),
                ..Partitioning::default()
            }),
            exchange: None,
            first_database: self.database(&definition.name.database).id,
            last_column_id: 0,
            last_index_id: 0,
            revision: 0,
            changed: true,
            records: BTreeMap::new(),
        };
        let key = definition.key.columns();
        for column in &definition.columns {
            let nullable = column.nullable && !key.contains(&column.name);
            table.push_column(Column { nullable, ..column.clone() }, Value::Null, State::Public);
        }
        if !key.is_empty() && !table.has_integer_handle() {
            table.push_index("PRIMARY", key, State::Public);
        }
        self.put(table);
        Transition::done()
    }

    fn drop_table(&mut self, name: &TableName, step: usize) -> Transition {
        if let Some(&state) = FALLING.get(step) {
            self.alter(name).state = state;
            return Transition::visible(state);
        }
        let table = self.take(name);
        self.discard(table.physical_ids());
        self.dropped.push(table);
        Transition::done()
    }

    fn recover_table(&mut self, name: &TableName) -> Transition {
        let index = self.dropped.iter().rposition(|table| table.name == *name);
        let table = self.dropped.remove(index.expect("the table was never dropped, or collected"));
        self.garbage.retain(|(id, _)| !table.physical_ids().contains(id));
        self.put(TableInfo { state: State::Public, changed: true, ..table });
        Transition::done()
    }

    fn truncate_table(&mut self, name: &TableName) -> Transition {
        let mut table = self.take(name);
        self.discard(table.physical_ids());
        table.id = self.new_physical_id();
        table.first_database = self.database(&name.database).id;
        for partition in table.partitioning.iter_mut().flat_map(|all| &mut all.definitions) {
            partition.id = self.new_physical_id();
        }
        table.records.clear();
        self.put(table);
        Transition::done()
    }

    fn rename_tables(&mut self, pairs: &[(TableName, TableName)]) -> Transition {
        for (from, to) in pairs {
            let table = self.take(from);
            self.put(TableInfo { name: to.clone(), ..table });
        }
        Transition::done()
    }
}
