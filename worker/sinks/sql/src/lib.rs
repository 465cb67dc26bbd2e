//! Writes changes into MySQL, MariaDB or TiDB, with the checkpoint in the same transaction.
//!
//! ```text
//! Change ─ Tables: its Plan ─▶ Pending ─ Statement ─▶ Transaction ─ with the Ledger's rows ─▶ COMMIT
//! ```
//!
//! - `connection` carries statements, one of which runs while the next is built.
//! - `schema` reads, creates and alters the target's tables.
//! - `rows` turns changes into statements, and does no I/O.
//! - `ledger` holds the checkpoint and fences writers; `staging` makes a load all or nothing.

mod check;
mod connection;
mod holdings;
mod ledger;
mod rows;
mod schema;
mod settings;
mod sink;
mod staging;
mod tables;
mod writer;

pub use holdings::SqlHoldings;
pub use rows::TimeFormat;
pub use settings::{ColumnFormat, Deletes, SchemaChanges, SqlSettings, WideTable, WriteMode};
pub use sink::{CONNECTIONS, SqlSink};
