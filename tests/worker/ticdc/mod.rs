//! `source.tidb.ticdc`, between doubles of TiDB and TiCDC and the real broker.

mod commits;
mod faults;
mod positions;
mod refusals;
mod schema_changes;
mod values;

use tailrace_tests::{
    Pipeline, summarize,
    ticdc::{Cell, Row},
};

const TABLE: &str = "CREATE TABLE t (id BIGINT PRIMARY KEY, n BIGINT);";

/// A row of [`TABLE`].
fn row(id: u64, n: u64) -> Option<Row> {
    Some(vec![Cell::number("id", id), Cell::number("n", n)])
}

/// What the pipeline delivers next.
#[track_caller]
fn news(pipeline: &Pipeline) -> String {
    summarize(&pipeline.catch_up().records())
}
