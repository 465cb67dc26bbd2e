//! The sources that the harness can drive.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{Change, Row, Source};
use crate::{Bed, Proxy, Table};

/// A table on the two shards of `commerce`.
pub struct VitessSource {
    table: Table,
    proxy: Proxy,
}

impl VitessSource {
    /// Creates the table.
    pub fn new(bed: &Bed) -> Self {
        let table =
            bed.table("id BIGINT PRIMARY KEY, stamp BIGINT NOT NULL, note VARCHAR(100) NOT NULL");
        Self { proxy: Proxy::new(&table.keyspace.address()), table }
    }
}

impl Source for VitessSource {
    fn table(&self) -> String {
        self.table.qualified()
    }

    fn spec(&self) -> Value {
        self.table.keyspace.source(&self.proxy.address())
    }

    fn proxy(&self) -> &Proxy {
        &self.proxy
    }

    fn units(&self) -> usize {
        self.table.keyspace.shards.len()
    }

    fn commit(&self, unit: usize, transactions: &[Vec<Change>]) {
        let transaction = |changes: &Vec<Change>| {
            format!("BEGIN; {} COMMIT;\n", changes.iter().map(statement).collect::<String>())
        };
        self.table.sql_on(unit, &transactions.iter().map(transaction).collect::<String>());
    }

    fn rows(&self) -> BTreeMap<u64, Row> {
        let lines = self
            .table
            .sql_everywhere("SELECT JSON_OBJECT('id', id, 'stamp', stamp, 'note', note) FROM $T");
        let rows =
            lines.lines().map(|line| serde_json::from_str::<Row>(line).expect("MySQL writes JSON"));
        rows.map(|row| (row.id, row)).collect()
    }

    fn restart(&self, bed: &Bed) {
        bed.restart("vtgate");
    }
}

fn statement(change: &Change) -> String {
    match change {
        Change::Insert(Row { id, stamp, note }) => {
            format!("INSERT INTO $T (id, stamp, note) VALUES ({id}, {stamp}, '{note}');")
        }
        Change::Update(before, Row { id, stamp, note }) => {
            format!(
                "UPDATE $T SET id = {id}, stamp = {stamp}, note = '{note}' WHERE id = {};",
                before.id
            )
        }
        Change::Delete(before) => format!("DELETE FROM $T WHERE id = {};", before.id),
    }
}
