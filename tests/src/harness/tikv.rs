//! The simulator of TiKV as a source for the harness.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use tailrace_tikv_simulator::{
    self as simulator, Column, ColumnType, Ddl, Options, Table, TableName, row,
};

use super::{Change, Row, Source, Upheaval, replay::ADDED};
use crate::{Bed, Pipeline, Proxy, Tikv};

const TABLES: [&str; 2] = ["clustered", "unclustered"];

/// Two tables on one store, whose regions split and merge all the time, and whose clients leave locks.
pub struct TikvSource {
    tikv: Tikv,
    proxy: Proxy,
}

impl Default for TikvSource {
    fn default() -> Self {
        let chaos_interval = Duration::from_secs(2);
        let tikv = Tikv::simulated(Options { stores: 1, chaos_interval, ..Options::default() });
        let proxy = Proxy::new(&tikv.simulator().store_addresses()[0].to_string());
        tikv.simulator().advertise_store(0, proxy.address());
        let columns = [
            ("id", ColumnType::BigInt),
            ("stamp", ColumnType::BigInt),
            ("note", ColumnType::Varchar(100)),
        ];
        let [first, second] = TABLES.map(|table| {
            Table::new(
                tikv.name(table),
                columns.map(|(name, kind)| Column::new(name, kind).not_null()),
            )
        });
        tikv.create(first.clustered(&["id"]));
        tikv.create(second.nonclustered(&["id"]));
        tikv.simulator().set_chaos(true);
        Self { tikv, proxy }
    }
}

fn values(Row { id, stamp, note }: &Row) -> simulator::Row {
    let [id, stamp] = [id, stamp].map(|number| number.cast_signed().into());
    row([("id", id), ("stamp", stamp), ("note", note.as_str().into())])
}

fn statement(table: TableName, change: &Change) -> simulator::Change {
    let key = |held| values(held)[..1].to_vec();
    match change {
        Change::Insert(new) => simulator::Change::Insert(table, values(new)),
        Change::Update(old, new) => simulator::Change::Update(table, key(old), values(new)),
        Change::Delete(old) => simulator::Change::Delete(table, key(old)),
    }
}

impl Source for TikvSource {
    fn tables(&self) -> Vec<String> {
        TABLES.iter().map(|table| format!("{}.{table}", self.tikv.tidb.database.name)).collect()
    }

    fn pipeline(&self) -> Pipeline {
        self.tikv.pipeline()
    }

    fn proxy(&self) -> &Proxy {
        &self.proxy
    }

    fn units(&self) -> usize {
        TABLES.len()
    }

    fn copies_in_chunks(&self) -> bool {
        false
    }

    /// TiKV keeps only the last of a transaction's writes to a row, and the harness expects each. So
    /// a transaction is cut where it returns to one.
    fn commit(&self, unit: usize, transactions: &[Vec<Change>]) {
        for transaction in transactions {
            let (mut written, mut part) = (BTreeSet::new(), Vec::new());
            for change in transaction {
                let ids = match change {
                    Change::Insert(row) | Change::Delete(row) => [row.id; 2],
                    Change::Update(old, new) => [old.id, new.id],
                };
                if ids.iter().any(|id| written.contains(id)) {
                    self.tikv.commit(part.drain(..));
                    written.clear();
                }
                written.extend(ids);
                part.push(statement(self.tikv.name(TABLES[unit]), change));
            }
            self.tikv.commit(part);
        }
    }

    fn load(&self, unit: usize, rows: &[Row]) {
        let table = self.tikv.name(TABLES[unit]);
        self.tikv
            .commit(rows.iter().map(|row| simulator::Change::Insert(table.clone(), values(row))));
    }

    fn rows(&self) -> BTreeMap<u64, Row> {
        let read = |row: serde_json::Value| {
            let number = |column| row[column].as_u64().expect("it is a number");
            let note = row["note"].as_str().expect("it is text").into();
            (number("id"), Row { id: number("id"), stamp: number("stamp"), note })
        };
        TABLES.iter().flat_map(|table| self.tikv.rows(&self.tikv.name(table))).map(read).collect()
    }

    fn restart(&self, _bed: &Bed) {
        self.tikv.simulator().stop_store(0);
        self.tikv.simulator().start_store(0);
    }

    fn prepare<'a>(&'a self, _bed: &Bed, upheaval: Upheaval) -> Box<dyn FnOnce() + 'a> {
        let ddl = move |table| match upheaval {
            Upheaval::AddColumn => {
                let column = Column::new(ADDED.0, ColumnType::BigInt).not_null();
                Ddl::AddColumn(table, column.default(ADDED.1.cast_signed()))
            }
            Upheaval::DropColumn => Ddl::DropColumn(table, ADDED.0.into()),
            Upheaval::ModifyColumns => {
                Ddl::ModifyColumn(table, Column::new("note", ColumnType::VarcharCi(300)).not_null())
            }
            Upheaval::AddIndex => Ddl::AddIndex(table, "by_stamp".into(), "stamp".into()),
            other => panic!("{other:?} is left to the source's own simulation"),
        };
        Box::new(move || {
            TABLES.iter().for_each(|table| self.tikv.alter(ddl(self.tikv.name(table))))
        })
    }
}
