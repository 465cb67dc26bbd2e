//! Copies a table while its log is being read, with no lock, no write and no long transaction.
//!
//! Readers in parallel each take a range of keys:
//!
//! 1. The range is registered at the log reader's position. Its changes are held back from then on.
//! 2. Once the server shows that position to queries, the rows are selected.
//! 3. A high mark is read, which covers everything that the select could have seen.
//! 4. When the log reader passes the mark, the held changes are applied and the rows released.
//!
//! Ranges are released in key order, so one key says how far a copy has come. Changes up to it
//! pass, and changes beyond every registered range are dropped: a later select will see them.
//!
//! A source implements [`TableReader`], and drives a [`TableCopy`] from its log reader:
//!
//! ```text
//! loop {
//!     wait for the log, or for copy.changed()
//!     copy.route(the changes just read), and send them
//!     between transactions: send what copy.release(position) gives
//! }
//! ```
//!
//! When the log redefines the table, the source drops the copy and makes another from the last key.
//! An [`Agenda`] keeps track of the tables in the checkpoint.

mod agenda;
mod chunked;
mod copy;
mod held;
mod pace;
mod planner;
mod reader;
mod whole;

pub use agenda::{Agenda, Turn};
pub use copy::{Reach, Released, SnapshotSettings, TableCopy};
pub use pace::Pace;
pub use reader::{KeyRange, Rows, TableReader};
