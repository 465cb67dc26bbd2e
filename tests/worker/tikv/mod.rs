//! `source.tidb`, streamed from TiKV: from the simulator, or from the cluster that
//! `TAILRACE_TEST_TIDB` names where a test takes `Tikv::any`.

mod faults;
mod java_encoder;
mod positions;
mod rows;
mod schema_changes;
mod servers;

use serde_json::Value;
use tailrace_tests::{Pipeline, Record, Tikv, replay};
use tailrace_tikv_simulator::{Change, Column, ColumnType, Row, Table, TableName, row};

/// A table of an `id` and a number `n`, as yet without a key.
fn numbers(tikv: &Tikv, table: &str) -> Table {
    Table::new(tikv.name(table), ["id", "n"].map(|name| Column::new(name, ColumnType::BigInt)))
}

/// Creates one with a clustered key, and these rows.
fn filled(tikv: &Tikv, table: &str, ids: impl IntoIterator<Item = i64>) -> TableName {
    let table = tikv.create(numbers(tikv, table).clustered(&["id"]));
    tikv.commit(ids.into_iter().map(|id| insert(&table, id)));
    table
}

fn key(id: i64) -> Row {
    row([("id", id.into())])
}

fn insert(table: &TableName, id: i64) -> Change {
    Change::Insert(table.clone(), row([("id", id.into()), ("n", id.into())]))
}

fn set(table: &TableName, id: i64, column: &str, value: i64) -> Change {
    Change::Update(table.clone(), key(id), row([(column, value.into())]))
}

/// A pipeline that has delivered all so far, and those records.
fn started(tikv: &Tikv) -> (Pipeline, Vec<Record>) {
    let pipeline = tikv.pipeline();
    let records = pipeline.catch_up().records();
    (pipeline, records)
}

#[track_caller]
fn assert_replays(tikv: &Tikv, table: &TableName, records: &[Record]) {
    let mut rows = replay(records.iter().filter(|record| record.table() == table.table));
    rows.sort_by_key(|row: &Value| row["id"].as_i64());
    assert_eq!(rows, tikv.rows(table));
}
