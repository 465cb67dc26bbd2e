//! What a source must do for one version of one table.

use std::sync::Arc;

use async_trait::async_trait;
use tailrace_core::{Batch, Origin, Result, TableSchema};

/// Reads a table, and knows the order of its keys.
#[async_trait]
pub trait TableReader: Send + Sync + 'static {
    /// A key as the server orders it. Delivered values will not do: they can be converted.
    type Key: Clone + Send + Sync;
    /// Where the log reader stands, between two transactions.
    type Position: Clone + Send + Sync;
    /// A place in the log.
    type Mark: Send + Sync;
    /// A select that is under way.
    type Cursor: Send;

    /// The table.
    fn schema(&self) -> &Arc<TableSchema>;

    /// The key that lies `rows` rows after `after`, or not much sooner, if the table goes on that far.
    async fn bound(&self, after: Option<&Self::Key>, rows: u32) -> Result<Option<Self::Key>>;

    /// For each key, how many of the rising `bounds` it exceeds.
    async fn locate(&self, keys: &[&Self::Key], bounds: &[&Self::Key]) -> Result<Vec<usize>>;

    /// Selects a range in key order, in one consistent read that sees everything up to `position`.
    async fn select(
        &self,
        range: &KeyRange<Self::Key>,
        position: &Self::Position,
    ) -> Result<Self::Cursor>;

    /// Reads rows until they end or take up `bytes`.
    async fn fetch(&self, cursor: &mut Self::Cursor, bytes: usize) -> Result<Rows<Self::Key>>;

    /// A mark that covers everything that a query has seen so far.
    async fn high_mark(&self) -> Result<Self::Mark>;

    /// Whether the select of a table without a key is known to have seen a change.
    fn has_seen(&self, _change: &Origin<'_>) -> bool {
        false
    }

    /// Whether a log reader at `position` has read everything up to `mark`.
    fn has_passed(position: &Self::Position, mark: &Self::Mark) -> bool;
}

/// The keys above `after` and up to `through`. An absent end is open.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "described above")]
pub struct KeyRange<K> {
    pub after: Option<K>,
    pub through: Option<K>,
}

/// Part or all of a select.
#[derive(Debug)]
pub struct Rows<K> {
    /// Reads, under one origin.
    pub batch: Batch,
    /// The last row's key, if more rows may follow.
    pub cut_at: Option<K>,
}

/// An outcome that counts only once the log has passed `high`. That goes for a failure too: the
/// log may yet show that the table was redefined first.
pub(crate) struct Marked<T: TableReader> {
    pub(crate) rows: Result<Rows<T::Key>>,
    pub(crate) high: T::Mark,
}

impl<T: TableReader> Marked<T> {
    pub(crate) async fn new(table: &T, rows: Result<Rows<T::Key>>) -> Result<Self> {
        match (table.high_mark().await, rows) {
            (Ok(high), rows) => Ok(Self { rows, high }),
            (Err(_), Err(error)) | (Err(error), Ok(_)) => Err(error),
        }
    }
}
