//! Describes a TiDB cluster, and reads its tables at one TSO.
//!
//! - A [`Catalog`] asks about the cluster and its tables, now or as of a [`Tso`].
//! - A [`TidbSource`] has `batch` copy the tables as of one TSO. Rows cannot change under it, so
//!   a table is just ranges of handles, read in any order and resumed from the last one delivered.

mod batch;
mod catalog;
mod check;
mod labels;
mod origin;
mod settings;
mod source;
mod tso;

pub use batch::{Copying, copy, copy_progress};
pub use catalog::{Catalog, DIALECT, Definition, Listed};
pub use check::{check, version_to_read};
pub use labels::{Printer, with_labels_escaped};
pub use origin::{ORIGIN, batch_as_of, begin_commit};
pub use settings::{Replica, TidbSettings};
pub use source::{TidbSource, describe};
pub use tso::Tso;
