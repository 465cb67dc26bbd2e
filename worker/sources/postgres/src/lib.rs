//! Reads PostgreSQL: a lock-free snapshot, and logical replication through `pgoutput`.
//!
//! The server's one log is the only unit of work, so one loop does everything in log order.
//!
//! - `source` connects, has `check` test the server, and lets `start` prepare the `publication`
//!   and the `slot`.
//! - `reader` is the loop. It takes `pgoutput` messages from `log`, has `row` and `values` decode
//!   them, and drives the snapshot, for which `copy` reads tables.
//! - The log says nothing of DDL, so `watcher` has `catalog` survey the tables. `captured` and
//!   `definitions` hold what is known of them as of the log position. With `state`, that is the checkpoint.

mod captured;
mod catalog;
mod check;
mod connection;
mod copy;
mod definitions;
mod log;
mod lsn;
mod marks;
mod origin;
mod pgoutput;
mod publication;
mod publisher;
mod reader;
mod row;
mod server;
mod settings;
mod skip;
mod slot;
mod source;
mod start;
mod state;
mod values;
mod watcher;

pub use lsn::Lsn;
pub use origin::ORIGIN;
pub use settings::{Login, PostgresSettings, Start};
pub use skip::StartPosition;
pub use source::PostgresSource;
