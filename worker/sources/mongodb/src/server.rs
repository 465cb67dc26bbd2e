//! A deployment that has been reached.

use std::{fmt, sync::Arc, time::Duration};

use futures::TryStreamExt;
use mongodb::{
    Client,
    bson::{Document, RawDocument, RawDocumentBuf, doc},
    options::{ReadPreference, RunCursorCommandOptions, SelectionCriteria},
    raw_batch_cursor::{RawBatch, RawBatchCursor},
};
use tailrace_core::{Error, Reason, Result};

use crate::{
    MongodbSettings,
    failure::{Exchange, Failure, Peer, too_old, within},
    position::ClusterTime,
    scope::Scope,
};

/// A connection that is silent for this long is given up.
pub(crate) const SILENCE: Duration = Duration::from_secs(20);
/// A query may have to fetch 16 MB from a cold disk.
const QUERY_TIME: Duration = Duration::from_secs(60);
/// The documents that are looked up at once.
pub(crate) const LOOKUPS: usize = 16;

/// Its client is made anew for each attempt, so no connection that hung is used again.
pub(crate) struct Server {
    client: Client,
    pub(crate) peer: Peer,
    version: [i32; 3],
    /// Absent for a sharded cluster.
    pub(crate) replica_set: Option<String>,
    /// It is a primary or a router, so it has every committed change.
    pub(crate) is_current: bool,
}

impl Server {
    pub(crate) async fn connect(settings: &MongodbSettings) -> Result<Arc<Self>> {
        let connection = &settings.connection;
        let peer = Peer {
            hosts: connection.hosts().into(),
            user: connection.login.as_ref().map(|(user, _)| user.clone()),
            target: Scope(settings.tables.clone()).target(),
        };
        let client =
            connection.client((settings.snapshot.parallelism + LOOKUPS + 4) as u32).await?;
        let ask = async |command| {
            let reply = within(SILENCE, client.database("admin").run_command(command)).await;
            reply.map_err(|failure| peer.explain(failure))
        };
        let (hello, build) = (ask(doc! {"hello": 1}).await?, ask(doc! {"buildInfo": 1}).await?);
        let version = [0, 1, 2].map(|index| {
            let part = build.get_array("versionArray").ok().and_then(|parts| parts.get(index));
            part.and_then(|part| part.as_i32()).unwrap_or(0)
        });
        if version < [6, 0, 0] {
            return Err(too_old(build.get_str("version").unwrap_or("its version is unknown")));
        }
        if hello.contains_key("isreplicaset") {
            return Err(peer.explain(Failure::Unready));
        }
        let replica_set = hello.get_str("setName").ok().map(String::from);
        if replica_set.is_none() && hello.get_str("msg").ok() != Some("isdbgrid") {
            let cause = format!("{} is in no replica set, so it has no change stream", peer.hosts);
            return Err(Error::new(Reason::SourceMisconfigured, cause)
                .remedy("Start it with --replSet, and run rs.initiate(). One member is enough"));
        }
        let is_current = hello.get_bool("isWritablePrimary").unwrap_or(false);
        Ok(Arc::new(Self { client, peer, version, replica_set, is_current }))
    }

    pub(crate) fn is_sharded(&self) -> bool {
        self.replica_set.is_none()
    }

    /// `movePrimary` drops a collection on the shard that it leaves, and hides that only from 8.0 on.
    pub(crate) fn shows_moves_as_drops(&self) -> bool {
        self.is_sharded() && self.version < [8, 0, 0]
    }

    /// Whether two requests may reach different members.
    pub(crate) fn reads_any_member(&self) -> bool {
        let primary = SelectionCriteria::ReadPreference(ReadPreference::Primary);
        self.client.selection_criteria().is_some_and(|criteria| *criteria != primary)
    }

    pub(crate) fn splits_events(&self) -> bool {
        ([6, 0, 9]..[6, 1, 0]).contains(&self.version) || self.version >= [7, 0, 0]
    }

    /// Runs a command that has no cursor, on the primary.
    pub(crate) async fn ask(&self, database: &str, command: Document) -> Exchange<Document> {
        within(SILENCE, self.client.database(database).run_command(command)).await
    }

    /// A time at or after that of every write so far.
    pub(crate) async fn head(&self) -> Exchange<ClusterTime> {
        if !self.is_sharded() {
            let hello = self.ask("admin", doc! {"hello": 1}).await?;
            return Ok(hello.get_timestamp("operationTime").map_err(|_| Failure::Unready)?.into());
        }
        // A router learns the time from the replies of shards, and this goes to all of them.
        let reply = self.ask("admin", list_databases()).await?;
        let time =
            reply.get_document("$clusterTime").and_then(|it| it.get_timestamp("clusterTime"));
        Ok(time.map_err(|_| Failure::Unready)?.into())
    }

    /// Runs a command on a member that fits the `readPreference`. `options` are for its getMores.
    pub(crate) async fn cursor(
        &self,
        database: &str,
        command: Document,
        mut options: RunCursorCommandOptions,
    ) -> Exchange<RawBatchCursor> {
        options.selection_criteria = self.client.selection_criteria().cloned();
        let database = self.client.database(database);
        within(QUERY_TIME, database.run_cursor_command(command).with_options(options).batch()).await
    }

    /// All that a command with few results finds.
    pub(crate) async fn query(
        &self,
        database: &str,
        command: Document,
    ) -> Exchange<Vec<RawDocumentBuf>> {
        let mut cursor = self.cursor(database, command, Default::default()).await?;
        let mut found = Vec::new();
        while let Some(batch) = next_batch(&mut cursor).await? {
            for document in documents(&batch)? {
                found.push(document?.to_owned());
            }
        }
        Ok(found)
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [major, minor, patch] = self.version;
        write!(f, "MongoDB {major}.{minor}.{patch} at {}, ", self.peer.hosts)?;
        match &self.replica_set {
            Some(name) => write!(f, "replica set {}", name.escape_debug()),
            None => f.write_str("a sharded cluster"),
        }
    }
}

pub(crate) fn list_databases() -> Document {
    doc! {"listDatabases": 1, "nameOnly": true, "authorizedDatabases": true}
}

/// The read concern that sees everything up to `time`, and nothing that could be rolled back.
pub(crate) fn majority_after(time: ClusterTime) -> Document {
    doc! {"level": "majority", "afterClusterTime": time.timestamp()}
}

pub(crate) async fn next_batch(cursor: &mut RawBatchCursor) -> Exchange<Option<RawBatch>> {
    within(QUERY_TIME, cursor.try_next()).await
}

pub(crate) fn documents(
    batch: &RawBatch,
) -> Exchange<impl Iterator<Item = Exchange<&RawDocument>>> {
    Ok(batch.doc_slices()?.into_iter().map(|item| {
        item?.as_document().ok_or_else(|| Failure::malformed("a result is not a document"))
    }))
}
