//! PostgreSQL as a source.

mod checks;
mod debezium;
mod faults;
mod identities;
mod security;
mod slots;
mod snapshot;
mod tables;
mod transactions;
mod values;

use tailrace_tests::{
    Pipeline, Worker,
    postgres::{Database, Server},
};

pub(crate) use self::values::create_every_type;

const TABLE: &str =
    "CREATE TABLE t (id INT PRIMARY KEY, note TEXT); ALTER TABLE t REPLICA IDENTITY FULL";
const EVERY_TYPE: &str = include_str!("types.sql");

/// A new database on the newest shared server.
#[track_caller]
fn database_with(statements: &str) -> Database {
    let database = Server::shared(18).database();
    database.sql(statements);
    database
}

/// The same on a server of its own, where transactions may stay open.
#[track_caller]
fn own_database_with(version: u32, statements: &str) -> Database {
    let database = Server::add(version, &[]).database();
    database.sql(statements);
    database
}

#[track_caller]
fn flowing(pipeline: &Pipeline) -> Worker {
    let mut worker = pipeline.spawn();
    worker.until("changes flow", |worker| worker.log().contains("changes are flowing"));
    worker
}
