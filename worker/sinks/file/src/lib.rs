//! Writes records as JSON Lines, to files or to standard output.

mod check;
mod committed;
mod holdings;
mod ledger;
mod lines;
mod sink;
mod stdout;
mod tree;

pub use holdings::FileHoldings;
pub use sink::{FileSettings, FileSink};
pub use stdout::StdoutSink;
