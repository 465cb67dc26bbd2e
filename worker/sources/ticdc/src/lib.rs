//! Streams a TiDB cluster's changes from the Kafka topic that TiCDC writes.
//!
//! The tables are copied through SQL as of one TSO, and the topic gives the commits after it. TiCDC
//! spreads a commit over the partitions, keeps no order between tables, and repeats itself after a
//! restart. Only its watermarks say that a commit is whole.
//!
//! - `message` reads the three protocols, and `row` and `cell` give their values the snapshot's form.
//! - `topic` finds where to begin. `stream` sorts events until every partition's watermark has
//!   passed them, and then delivers each commit in an order that depends on nothing but its content.
//! - `tables` follows the definitions through DDL, and knows which tables are owed a copy.

mod cell;
mod check;
mod message;
mod row;
mod settings;
mod source;
mod state;
mod stream;
mod tables;
mod topic;

pub use message::{Content, Decoder, Event, Image, Malformed, Protocol};
pub use row::{Cells, RowReader};
pub use settings::TicdcSettings;
pub use source::TicdcSource;
