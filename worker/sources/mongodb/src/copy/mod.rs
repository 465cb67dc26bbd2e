//! Reads a collection in ranges of its `_id` index.
//!
//! Ranges are given as `min` and `max`, since `$gt` would match only ids of one type. Those leave
//! the upper end out, so as a bound a [`Key`] stands for the place just before that id.

mod key;
mod order;

use std::sync::{Arc, Mutex, PoisonError};

use async_trait::async_trait;
use mongodb::{
    bson::{Bson, Document, RawBsonRef, RawDocument, RawDocumentBuf, doc},
    options::RunCursorCommandOptions,
    raw_batch_cursor::RawBatchCursor,
};
use tailrace_core::{Batch, Operation, Result, TableName, TableSchema};
use tailrace_snapshot::{KeyRange, Rows, TableReader};

pub(crate) use self::key::Key;
use crate::{
    failure::{Exchange, Failure},
    origin,
    position::ClusterTime,
    row,
    server::{Server, documents, majority_after, next_batch},
};

/// InvalidOptions, SnapshotTooOld and SnapshotUnavailable: the collection is capped or was altered
/// since, or the time is too long ago.
const NO_SNAPSHOT: [i32; 3] = [72, 239, 246];

/// Where the stream's reader stands.
#[derive(Clone, Copy, Default)]
pub(crate) struct Standing {
    /// No event that has been read is later.
    pub(crate) seen: ClusterTime,
    /// No event that is yet to be read is as early.
    pub(crate) through: ClusterTime,
}

pub(crate) struct CollectionReader {
    server: Arc<Server>,
    schema: Arc<TableSchema>,
    collation: Option<Document>,
    chunk_rows: u32,
    /// No query has seen a later write.
    high: Mutex<ClusterTime>,
}

pub(crate) struct Select {
    cursor: RawBatchCursor,
    /// The document whose id is MaxKey, which `min` leaves out even when there is no `max`.
    last: Option<RawDocumentBuf>,
    /// It reads as of the stream's position, so its documents seldom wait for the stream.
    is_at_position: bool,
}

impl CollectionReader {
    pub(crate) fn new(
        server: Arc<Server>,
        schema: Arc<TableSchema>,
        collation: Option<Document>,
        chunk_rows: u32,
    ) -> Self {
        Self { server, schema, collation, chunk_rows, high: Mutex::default() }
    }

    fn find(&self, from: Option<&Key>, before: Option<&Key>) -> Exchange<Document> {
        let mut find =
            doc! {"find": &self.schema.name.table, "hint": {"_id": 1}, "sort": {"_id": 1}};
        for (end, key) in [("min", from), ("max", before)] {
            if let Some(key) = key {
                find.insert(end, doc! {"_id": key.to_bson()?});
            }
        }
        Ok(find)
    }

    async fn find_bound(&self, from: Option<&Key>, rows: u32) -> Exchange<Option<Key>> {
        let mut find = self.find(from, None)?;
        find.extend(doc! {"projection": {"_id": 1}, "skip": i64::from(rows), "limit": 1});
        let found = self.server.query(&self.schema.name.database, find).await?;
        let id = found.first().map(|document| id_of(document)).transpose()?;
        Ok(id.filter(|id| *id != RawBsonRef::MaxKey).map(Key::new))
    }

    async fn begin_select(&self, range: &KeyRange<Key>, time: ClusterTime) -> Exchange<Select> {
        let select = async |read_concern: Document, is_at_position| {
            let mut find = self.find(range.after.as_ref(), range.through.as_ref())?;
            // One more than a range has, so that the server sees its end.
            let batch_size = self.chunk_rows.saturating_add(1).min(i32::MAX.cast_unsigned());
            find.extend(doc! {"readConcern": &read_concern, "batchSize": i64::from(batch_size)});
            let mut options = RunCursorCommandOptions::default();
            options.batch_size = Some(batch_size);
            let TableName { database, table } = &self.schema.name;
            let (cursor, mut last) = (self.server.cursor(database, find, options).await?, None);
            if range.through.is_none() {
                let mut find = doc! {"find": table, "filter": {"_id": Bson::MaxKey}};
                find.insert("readConcern", read_concern);
                last = self.server.query(database, find).await?.pop();
            }
            Exchange::Ok(Select { cursor, last, is_at_position })
        };
        self.cover(time);
        match select(doc! {"level": "snapshot", "atClusterTime": time.timestamp()}, true).await {
            Err(failure) if failure.code().is_some_and(|code| NO_SNAPSHOT.contains(&code)) => {
                select(majority_after(time), false).await
            }
            outcome => outcome,
        }
    }

    async fn read_rows(&self, select: &mut Select, bytes: usize) -> Result<Rows<Key>> {
        let explain = |failure| self.server.peer.explain(failure);
        let add = |batch: &mut Batch, id: RawBsonRef<'_>, document: &RawDocument| {
            let row = row::push(batch, id, Some(document), None);
            row.map(|row| batch.add(&self.schema, Operation::Read(row)))
                .map_err(|error| error.at(&self.schema.name))
        };
        let mut batch = Batch::default();
        origin::begin_snapshot(&mut batch);
        while let Some(found) = self.settle(next_batch(&mut select.cursor).await).await? {
            for document in documents(&found).map_err(explain)? {
                let document = document.map_err(explain)?;
                match id_of(document).map_err(explain)? {
                    RawBsonRef::MaxKey => {}
                    id if batch.size() >= bytes && !batch.is_empty() => {
                        return Ok(Rows { batch, cut_at: Some(Key::new(id)) });
                    }
                    id => add(&mut batch, id, document)?,
                }
            }
        }
        if let Some(last) = select.last.take() {
            add(&mut batch, RawBsonRef::MaxKey, &last)?;
        }
        Ok(Rows { batch, cut_at: None })
    }

    fn cover(&self, time: ClusterTime) {
        let mut high = self.high.lock().unwrap_or_else(PoisonError::into_inner);
        *high = time.max(*high);
    }

    async fn cover_all_writes(&self) -> Result<()> {
        self.cover(self.server.head().await.map_err(|failure| self.server.peer.explain(failure))?);
        Ok(())
    }

    /// A refusal may be due to a drop or a rename, so it counts once the stream has shown none.
    async fn settle<T>(&self, outcome: Exchange<T>) -> Result<T> {
        if outcome.as_ref().is_err_and(|failure| failure.code().is_some()) {
            self.cover_all_writes().await?;
        }
        outcome.map_err(|failure| self.server.peer.explain(failure).at(&self.schema.name))
    }
}

fn id_of(document: &RawDocument) -> Exchange<RawBsonRef<'_>> {
    document.get("_id")?.ok_or_else(|| Failure::malformed("a document has no _id"))
}

#[async_trait]
impl TableReader for CollectionReader {
    type Key = Key;
    type Position = Standing;
    type Mark = ClusterTime;
    type Cursor = Select;

    fn schema(&self) -> &Arc<TableSchema> {
        &self.schema
    }

    async fn bound(&self, after: Option<&Key>, rows: u32) -> Result<Option<Key>> {
        self.settle(self.find_bound(after, rows).await).await
    }

    async fn locate(&self, keys: &[&Key], bounds: &[&Key]) -> Result<Vec<usize>> {
        let (database, collation) = (&self.schema.name.database, self.collation.as_ref());
        self.settle(order::locate(&self.server, database, collation, keys, bounds).await).await
    }

    async fn select(&self, range: &KeyRange<Key>, position: &Standing) -> Result<Select> {
        self.settle(self.begin_select(range, position.seen.max(position.through)).await).await
    }

    async fn fetch(&self, select: &mut Select, bytes: usize) -> Result<Rows<Key>> {
        let rows = self.read_rows(select, bytes).await?;
        // MongoDB 6 finds nothing in a collection that has been dropped, whatever the time. And a
        // transaction across shards shows in snapshots from a time before that of its events.
        if !select.is_at_position || rows.batch.is_empty() || self.server.is_sharded() {
            self.cover_all_writes().await?;
        }
        Ok(rows)
    }

    async fn high_mark(&self) -> Result<ClusterTime> {
        Ok(*self.high.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn has_passed(position: &Standing, mark: &ClusterTime) -> bool {
        position.through >= *mark
    }
}
