//! Reads MySQL and MariaDB: a lock-free snapshot, and the binary log.
//!
//! The server's one log is the only unit of work, so one loop does everything in log order.
//!
//! - `source` connects, has `check` test the server, and lets `start` decide where to read from.
//! - `reader` is the loop. It takes events from `log`, assembles transactions, and drives the
//!   snapshot, for which `copy` reads tables.
//! - `tables` holds each table's definition as of the log position, and `recall` works those out
//!   from the server's `catalog`. With `state`, that is the checkpoint.

mod boundaries;
mod catalog;
mod check;
mod copy;
mod describe;
mod failure;
mod log;
mod origin;
mod position;
mod reader;
mod recall;
mod resume;
mod server;
mod settings;
mod skip;
mod source;
mod start;
mod state;
mod tables;

pub use origin::ORIGIN;
pub use position::StartPosition;
pub use settings::{MysqlSettings, Start};
pub use source::MysqlSource;
