//! A sink that applies each change strictly.

use std::collections::{BTreeMap, BTreeSet};

use tailrace_core::{Batch, Change, Operation, Row, TableSchema, Value};
use tailrace_tikv_simulator::{self as simulator, Cluster};

use crate::writer::{DEFAULT, TABLES, name};

/// As text, so that it outlasts a change of type, and without the columns that only hold their default.
type Printed = BTreeMap<String, String>;

#[derive(Default)]
pub struct Replica {
    tables: BTreeMap<String, BTreeSet<Printed>>,
    pub changes: u64,
}

fn printed(cells: impl Iterator<Item = (String, String)>) -> Printed {
    cells
        .filter(|(column, text)| !(column.starts_with("added") && *text == DEFAULT.to_string()))
        .collect()
}

fn delivered(table: &TableSchema, row: Row<'_>) -> Printed {
    let text = |value| match value {
        Value::Null => "NULL".into(),
        Value::Int(number) => number.to_string(),
        Value::Text(text) => text.into(),
        other => panic!("no column holds {other:?}"),
    };
    printed(table.columns.iter().map(|column| column.name.clone()).zip(row.values().map(text)))
}

fn stored(row: simulator::Row) -> Printed {
    printed(row.into_iter().map(|(column, value)| (column, value.to_string().replace('\'', ""))))
}

impl Replica {
    pub fn apply(&mut self, batch: &Batch) {
        for Change { table, operation, .. } in batch.changes() {
            self.changes += 1;
            let (name, rows) =
                (&table.name, self.tables.entry(table.name.table.clone()).or_default());
            let (before, after) = match operation {
                Operation::Read(row) | Operation::Create(row) => (None, Some(row)),
                Operation::Update { before, after } => (Some(before), Some(after)),
                Operation::Delete(row) => (Some(row), None),
                Operation::Truncate => {
                    rows.clear();
                    continue;
                }
            };
            if let Some(before) = before.map(|row| delivered(table, row)) {
                assert!(rows.remove(&before), "{name} does not hold {before:?}, but {rows:?}");
            }
            if let Some(after) = after.map(|row| delivered(table, row)) {
                let is_taken =
                    !table.key.is_empty() && rows.iter().any(|row| row["id"] == after["id"]);
                assert!(!is_taken && rows.insert(after), "{name} holds that key already");
            }
        }
    }

    /// The tables that are `judged` hold what a query at `tso` sees.
    pub fn assert_equals(&self, cluster: &Cluster, tso: u64, judged: impl Fn(&str) -> bool) {
        for table in TABLES.into_iter().chain(["aside"]).filter(|table| judged(table)) {
            let wanted =
                BTreeSet::from_iter(cluster.rows_at(name(table), tso).into_iter().map(stored));
            assert_eq!(
                self.tables.get(table).cloned().unwrap_or_default(),
                wanted,
                "{table} at {tso}"
            );
        }
    }
}
