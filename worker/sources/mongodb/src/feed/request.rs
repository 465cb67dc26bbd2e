//! The commands that open a change stream, and ask after it.

use std::{fmt, time::Duration};

use mongodb::{
    bson::{Bson, Document, doc},
    options::RunCursorCommandOptions,
    raw_batch_cursor::{RawBatch, RawBatchCursor},
};
use tokio::time::timeout;

use crate::{
    ResumeToken,
    failure::{Exchange, Failure},
    position::ClusterTime,
    scope::{Scope, Target},
    server::{Server, majority_after, next_batch},
};

/// How long the server waits for an event. The end of a transaction shows only in the next reply,
/// so this is also how long its commit is put off.
const AWAIT: Duration = Duration::from_millis(100);
const PAGE_EVENTS: u32 = 2048;
const INQUIRY_TIME: Duration = Duration::from_secs(3);
/// What a scan is allowed if the inquiry may have reached another member.
const UNSEEN_SCAN_TIME: Duration = Duration::from_secs(900);

/// Where a stream begins.
pub(crate) enum Opening {
    At(ClusterTime),
    /// The server makes sure that it has the token's event.
    After(ResumeToken),
    /// The filter may leave the token's event out, or a user gave its text alone. The server would
    /// refuse either, so the stream begins at the token's time.
    AfterBorrowed(ResumeToken),
}

impl Opening {
    /// Returns the cursor, and the token that it begins after.
    pub(super) async fn open(
        &self,
        server: &Server,
        scope: &Scope,
        head: ClusterTime,
        comment: &str,
    ) -> Exchange<(RawBatchCursor, ResumeToken)> {
        let start = match self {
            Self::At(time) => doc! {"startAtOperationTime": time.timestamp()},
            Self::After(token) => doc! {"startAfter": token.to_document()},
            Self::AfterBorrowed(token) => doc! {"startAtOperationTime": token.time().timestamp()},
        };
        let (database, mut command) = aggregate(server, scope, start);
        command.insert("comment", comment);
        if !server.is_sharded() {
            // A secondary that says it has no more events must at least have come this far.
            command.insert("readConcern", majority_after(head));
        }
        let mut options = RunCursorCommandOptions::default();
        (options.batch_size, options.max_time) = (Some(PAGE_EVENTS), Some(AWAIT));
        options.comment = Some(comment.into());
        let mut cursor = server.cursor(&database, command, options).await?;
        let first = next_batch(&mut cursor).await?.ok_or(Failure::Ended)?;
        match self {
            Self::At(_) => Ok((cursor, token_after(&first)?)),
            Self::After(token) | Self::AfterBorrowed(token) => Ok((cursor, token.clone())),
        }
    }

    /// Whether the event with this token was delivered before the stream began.
    pub(super) fn passes_over(&self, event: &ResumeToken) -> bool {
        matches!(self, Self::AfterBorrowed(token) if event <= token)
    }
}

impl fmt::Display for Opening {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::After(token) | Self::AfterBorrowed(token) => token.fmt(f),
            Self::At(time) => {
                f.write_str(&time.date_time().try_to_rfc3339_string().unwrap_or_default())
            }
        }
    }
}

/// Opens a stream from now on, and closes it.
pub(crate) async fn probe(server: &Server, scope: &Scope) -> Exchange<()> {
    let (database, command) = aggregate(server, scope, Document::new());
    server.cursor(&database, command, Default::default()).await.map(drop)
}

/// A router gives out an event only when every shard has logged something later, which an idle one
/// does every 10 s. A shard that is asked to read after the present logs a no-op at once. Returns
/// that present.
pub(super) async fn move_shard_clocks(server: &Server, scope: &Scope) -> Exchange<ClusterTime> {
    let (database, mut command) = aggregate(server, scope, Document::new());
    let head = server.head().await?;
    command.insert("readConcern", majority_after(head));
    server.cursor(&database, command, Default::default()).await.map(|_| head)
}

/// The database to ask, and the command. Its first batch is empty.
fn aggregate(server: &Server, scope: &Scope, mut options: Document) -> (String, Document) {
    options.extend(
        doc! {"fullDocument": "whenAvailable", "fullDocumentBeforeChange": "whenAvailable"},
    );
    let (database, collection) = match scope.target() {
        Target::Collection(name) => (name.database, Bson::String(name.table)),
        Target::Database(name) => (name, 1.into()),
        Target::Deployment => {
            options.insert("allChangesForCluster", true);
            ("admin".into(), 1.into())
        }
    };
    let mut pipeline = vec![doc! {"$changeStream": options}, doc! {"$match": scope.filter()}];
    pipeline.extend(server.splits_events().then(|| doc! {"$changeStreamSplitLargeEvent": {}}));
    (database, doc! {"aggregate": collection, "pipeline": pipeline, "cursor": {"batchSize": 0}})
}

pub(super) fn token_after(batch: &RawBatch) -> Exchange<ResumeToken> {
    ResumeToken::in_field(batch.as_raw_document().get_document("cursor")?, "postBatchResumeToken")
        .ok_or_else(|| Failure::malformed("a batch has no resume token"))
}

/// Whether the server may be at work on a request with this comment, after so long a silence.
pub(super) async fn is_running(server: &Server, comment: &str, silence: Duration) -> bool {
    let pipeline = [
        doc! {"$currentOp": {"localOps": true}},
        doc! {"$match": {"active": true, "command.comment": comment}},
        doc! {"$count": "requests"},
    ];
    let command = doc! {"aggregate": 1, "pipeline": &pipeline[..], "cursor": {}};
    let found = timeout(INQUIRY_TIME, server.query("admin", command)).await;
    let may_be_elsewhere = server.reads_any_member() && silence < UNSEEN_SCAN_TIME;
    matches!(found, Ok(Ok(counts)) if !counts.is_empty() || may_be_elsewhere)
}
