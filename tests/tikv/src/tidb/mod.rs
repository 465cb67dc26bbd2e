//! What TiDB writes to the stores for each statement.

mod catalog;
mod ddl;
mod ddl_columns;
mod ddl_partitions;
pub mod dml;
pub mod keys;
mod meta;
mod model;
mod row_format;
mod sql;
pub mod statement;

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;

use crate::options::{Options, Release, RowFormat};
use crate::tikv::Span;
use catalog::{Database, TableInfo};
use statement::TableName;

pub struct Tidb {
    pub row_format: RowFormat,
    release: Release,
    databases: BTreeMap<String, Database>,
    tables: BTreeMap<TableName, TableInfo>,
    /// Dropped tables that can still be recovered.
    dropped: Vec<TableInfo>,
    /// Physical ids that are out of use, and since when.
    garbage: Vec<(i64, Option<u64>)>,
    /// New physical ids, each of which gets a region of its own.
    pub unsplit: Vec<i64>,
    /// The meta keys of the databases and tables that the stores hold.
    published: BTreeSet<Bytes>,
    /// The tables of each open transaction.
    pub open: BTreeMap<u64, BTreeSet<TableName>>,
    pub model: model::Model,
    last_id: i64,
    last_row_id: i64,
    schema_version: u64,
}

impl Tidb {
    pub fn new(options: &Options) -> Self {
        Self {
            row_format: options.row_format,
            release: options.release,
            databases: BTreeMap::new(),
            tables: BTreeMap::new(),
            dropped: Vec::new(),
            garbage: Vec::new(),
            unsplit: Vec::new(),
            published: BTreeSet::new(),
            open: BTreeMap::new(),
            model: model::Model::default(),
            // Ids soon gain a digit, after which meta keys no longer sort as their ids do.
            last_id: 94,
            last_row_id: 0,
            schema_version: 0,
        }
    }

    pub fn table(&self, name: &TableName) -> &TableInfo {
        self.tables.get(name).unwrap_or_else(|| panic!("table {name} does not exist"))
    }

    fn alter(&mut self, name: &TableName) -> &mut TableInfo {
        let locked = self.open.values().any(|tables| tables.contains(name));
        assert!(!locked, "this DDL would wait for an open transaction on {name}");
        let table = self.tables.get_mut(name);
        let table = table.unwrap_or_else(|| panic!("table {name} does not exist"));
        table.changed = true;
        table
    }

    fn new_id(&mut self) -> i64 {
        self.last_id += 1;
        self.last_id
    }

    fn new_physical_id(&mut self) -> i64 {
        let id = self.new_id();
        self.unsplit.push(id);
        id
    }

    fn discard(&mut self, ids: impl IntoIterator<Item = i64>) {
        self.garbage.extend(ids.into_iter().map(|id| (id, None)));
    }

    pub fn date_garbage(&mut self, tso: u64) {
        for (_, since) in &mut self.garbage {
            since.get_or_insert(tso);
        }
    }

    pub fn take_garbage(&mut self, safe_point: u64) -> Vec<Span> {
        let due = self.garbage.extract_if(.., |(_, since)| since.is_some_and(|ts| ts < safe_point));
        let ids: Vec<_> = due.map(|(id, _)| id).collect();
        self.dropped.retain(|table| !table.physical_ids().iter().any(|id| ids.contains(id)));
        ids.into_iter().map(keys::table_span).collect()
    }
}
