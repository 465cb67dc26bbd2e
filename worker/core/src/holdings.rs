//! What a sink must do to be compared with its source.

use std::{sync::Arc, time::SystemTime};

use async_trait::async_trait;
use tokio::sync::mpsc;

use crate::{Batch, Checkpoint, Result, TableSchema};

/// What a sink holds. Reading it changes nothing, and does not disturb the worker that writes it.
#[async_trait]
pub trait Holdings: Send + Sync {
    /// The topic, directory or table that has the rows of `table`. Merged tables share one.
    fn place(&self, table: &TableSchema) -> Result<String>;

    /// Merges the checkpoint that is committed with the data, if there is one, into `checkpoint`.
    async fn checkpoint(&self, checkpoint: &mut Checkpoint) -> Result<()>;

    /// Sends what the [place](Self::place) of `table` holds, which includes all that the
    /// [checkpoint](Self::checkpoint) covered before this call. It may end early if nobody listens.
    async fn read(&self, table: &Arc<TableSchema>, parts: mpsc::Sender<Held>) -> Result<Coverage>;
}

/// A part of what a place holds.
#[derive(Debug)]
pub enum Held {
    /// Records, in order for each partition.
    Records(Vec<HeldRecord>),
    /// Rows, each a `Read`, with the source's types and without the columns that the sink lacks.
    /// A value that cannot be compared is `Unavailable`.
    Rows(Batch),
}

/// A record, as it was written.
#[derive(Debug)]
pub struct HeldRecord {
    /// A truncate removes the earlier rows of its own partition.
    pub partition: u32,
    /// Only this orders the records of a key that has moved to another partition.
    pub written: Option<SystemTime>,
    /// Empty if it has none.
    pub key: Vec<u8>,
    /// Empty for a tombstone.
    pub value: Vec<u8>,
}

/// How far a place can be expected to equal its source.
#[derive(Debug, PartialEq)]
pub enum Coverage {
    /// It can be compared by key.
    Keyed {
        /// It is meant to keep rows that the source no longer has.
        keeps_deleted: bool,
        /// Sentences that may explain a difference.
        notes: Vec<String>,
    },
    /// It cannot, as this sentence says.
    None(String),
}

impl Coverage {
    /// It should equal its source, but for what `notes` say.
    pub fn whole(notes: impl IntoIterator<Item = String>) -> Self {
        Self::Keyed { keeps_deleted: false, notes: notes.into_iter().collect() }
    }
}
