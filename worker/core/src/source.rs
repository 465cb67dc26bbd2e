//! What a source must do.

use std::{str::FromStr, time::SystemTime};

use async_trait::async_trait;

use crate::{
    Batch, Checkpoint, Finding, Outlet, Result, SourceId, TableSchema, TableSelection, UnitId,
    UnitState,
};

/// A database whose changes can be read from a position.
#[async_trait]
pub trait Source: Send + Sync {
    /// What a checkpoint of this source is called.
    fn id(&self) -> SourceId;

    /// Tests the connection, the rights and the server's settings, and changes nothing.
    /// The engine does not call it: [`read`](Self::read) runs the same tests on its own
    /// connection, and [heeds](crate::Warned::heed) them.
    async fn check(&self) -> Vec<Finding>;

    /// Lists the captured tables as they are now. Only those in `with_columns` need their columns.
    async fn describe(&self, with_columns: &TableSelection) -> Result<Description>;

    /// Connects and sends changes, from [`Outlet::checkpoint`] on, until it fails or is dropped.
    /// It returns `Ok` only when there will never be more.
    ///
    /// It does not retry: the engine calls it again. It first sends the state of every unit that
    /// it owns, so that a start position is stored before any change arrives.
    async fn read(&self, outlet: Outlet) -> Result<()>;

    /// Says where this worker's units stand in `checkpoint`.
    fn summarize(&self, checkpoint: &Checkpoint) -> Summary;

    /// The part of `position` that has yet to reach `mark`, or `None` if everything up to `mark` is
    /// delivered there. Both are as a [`Summary`] has them.
    fn short_of(&self, position: &str, mark: &str) -> Option<String>;

    /// The bytes of log that the database keeps for this pipeline alone, if it keeps any and can
    /// say. It may be asked at any time, also while nothing is being read.
    async fn retained_log(&self) -> Option<u64> {
        None
    }

    /// Gives up what the pipeline holds in the database so that it can resume, if anything. No
    /// worker is running. Returns a sentence for each thing.
    async fn release(&self) -> Result<Vec<String>> {
        Ok(Vec::new())
    }
}

/// [`Source::short_of`], for a source whose position is one `P`.
pub fn short_of<P: FromStr + PartialOrd>(position: &str, mark: &str) -> Option<String> {
    match (position.parse::<P>(), mark.parse::<P>()) {
        (Ok(own), Ok(mark)) if own >= mark => None,
        _ => Some(position.into()),
    }
}

/// The captured tables.
#[derive(Clone, Debug, Default)]
pub struct Description {
    /// Those whose columns were not wanted, or cannot be read, are [`TableSchema::unknown`].
    pub tables: Vec<TableSchema>,
    /// The source gives all names in lower case, however a pattern spells them.
    pub lower_case_names: bool,
}

/// Where a checkpoint stands, for people.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Summary {
    /// In the form that `start.position` accepts.
    pub position: Option<String>,
    /// Present while tables are being copied.
    pub snapshot: Option<SnapshotProgress>,
    /// Sentences that say where strict replay does not hold, and why. Any of them makes the
    /// pipeline's delivery `AtLeastOnce`.
    pub caveats: Vec<String>,
}

/// How far a snapshot has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SnapshotProgress {
    /// Tables still to finish, counted once for each unit that has them.
    pub tables_remaining: u64,
    /// Rows delivered.
    pub rows: u64,
    /// The source's estimate of all the rows.
    pub rows_estimated: u64,
}

/// Changes, and where they leave the source.
#[derive(Debug, Default)]
pub struct Update {
    /// It may be empty.
    pub changes: Batch,
    /// True once the changes, and all before them, are durable.
    pub progress: Progress,
}

/// Where a source stands after the changes that it has sent.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    /// The units that moved. Resuming from these states must yield exactly the changes that
    /// follow, because the engine may commit after any update.
    pub units: Vec<(UnitId, UnitState)>,
    /// The rest of a source transaction follows, so a commit here would split it.
    pub inside_transaction: bool,
    /// Another worker waits for these states, or they must not be lost: commit and share them now.
    pub urgent: bool,
    /// The changes are a part of one update, whose progress comes with the last part. Nothing is
    /// committed until then, and the other fields are not read.
    pub is_partial: bool,
    /// Absent until the source knows that it is connected and reading.
    pub backlog: Option<Backlog>,
    /// Everything committed before [`Source::read`] was called has been sent.
    pub caught_up: bool,
}

/// What a source has yet to send.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Backlog {
    /// Nothing that was committed before this time, which is that of its latest check.
    Empty(SystemTime),
    /// Changes committed from this time on.
    Since(SystemTime),
}
