//! The copy of one table.

use std::sync::Arc;

use tailrace_core::{Batch, Result};

use crate::{Pace, TableReader, chunked::Chunked, whole::Whole};

/// How hard a snapshot may work the source.
#[derive(Clone, Debug)]
pub struct SnapshotSettings {
    /// The number of ranges that are read at once.
    pub parallelism: usize,
    /// The most rows in a range. Wide rows get smaller ranges.
    pub chunk_rows: u32,
    /// Shared by all the tables of a pipeline.
    pub pace: Pace,
}

/// How much of a table has been released.
#[derive(Clone, Debug, PartialEq)]
pub enum Reach<K> {
    /// The rows up to this key. A new copy can resume from it.
    Through(K),
    /// Some rows of a table without a key. A new copy starts over.
    Some,
    /// Every row.
    All,
}

/// Rows that are true as of the log reader's position.
#[derive(Debug)]
pub struct Released<K> {
    /// To be sent before anything more from the log.
    pub changes: Batch,
    /// How many of them are rows of the snapshot.
    pub rows: u64,
    /// To be stored with them.
    pub reach: Reach<K>,
}

/// The copy of one table. Dropping it stops its readers.
pub struct TableCopy<T: TableReader>(Method<T>);

#[expect(clippy::large_enum_variant, reason = "a worker has one at a time")]
enum Method<T: TableReader> {
    Chunked(Chunked<T>),
    Whole(Whole<T>),
}

impl<T: TableReader> TableCopy<T> {
    /// Copies the rows after `copied`.
    pub fn new(table: T, copied: Option<T::Key>, settings: &SnapshotSettings) -> Self {
        let table = Arc::new(table);
        Self(match table.schema().key.is_empty() {
            true => Method::Whole(Whole::new(table, settings.pace.clone())),
            false => Method::Chunked(Chunked::new(table, copied, settings.clone())),
        })
    }

    /// Waits until [`release`](Self::release) may have something to do. Safe to cancel.
    pub async fn changed(&mut self) {
        match &mut self.0 {
            Method::Chunked(copy) => copy.changed().await,
            Method::Whole(copy) => copy.changed().await,
        }
    }

    /// Leaves in `changes` what may be delivered now. `keys` has the key of each row that they
    /// hold of this table, in order: two for an update.
    pub async fn route(&mut self, changes: &mut Batch, keys: &[T::Key]) -> Result<()> {
        match &mut self.0 {
            Method::Chunked(copy) => copy.route(changes, keys).await,
            Method::Whole(copy) => {
                copy.route(changes);
                Ok(())
            }
        }
    }

    /// Whether changes to a table without a key were too many to wait for its rows.
    pub fn has_overflowed(&self) -> bool {
        matches!(&self.0, Method::Whole(copy) if copy.has_overflowed)
    }

    /// Starts the readers that are due, and gives the next rows if they are ready. Every change
    /// up to `position` must have been routed and sent.
    pub async fn release(&mut self, position: &T::Position) -> Result<Option<Released<T::Key>>> {
        match &mut self.0 {
            Method::Chunked(copy) => copy.release(position).await,
            Method::Whole(copy) => copy.release(position),
        }
    }
}
