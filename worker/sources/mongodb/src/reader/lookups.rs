//! Reads the documents that events do not carry.

use futures::future::try_join_all;
use mongodb::bson::{Bson, Document, RawDocumentBuf, doc};
use tailrace_core::{Result, TableName};

use super::{Reader, event::Event};
use crate::{failure::Exchange, server::majority_after};

impl Reader<'_> {
    /// For each event that needs it, its document as it is now. The server's own `updateLookup`
    /// would take the place of the images of every collection.
    pub(super) async fn look_up_all(
        &self,
        events: &[Event<'_>],
    ) -> Result<Vec<Option<RawDocumentBuf>>> {
        // A drop ends the wait for a copy, so the events after it are delivered.
        let has_drop = events.iter().any(|event| matches!(event.operation, "drop" | "rename"));
        let is_wanted = |name| self.scope.captures(name) && (has_drop || !self.awaits_copy(name));
        try_join_all(events.iter().map(async |event| match &event.collection {
            Some(name) if is_wanted(name) => {
                let found = self.look_up(name, event).await;
                found.map_err(|failure| self.server.peer.explain(failure).at(name))
            }
            _ => Ok(None),
        }))
        .await
    }

    async fn look_up(
        &self,
        name: &TableName,
        event: &Event<'_>,
    ) -> Exchange<Option<RawDocumentBuf>> {
        let Some(filter) = wanted_by(event)? else { return Ok(None) };
        let mut find = doc! {"find": &name.table, "filter": filter};
        find.extend(doc! {"limit": 1, "readConcern": majority_after(event.token.time())});
        Ok(self.server.query(&name.database, find).await?.pop())
    }
}

/// An update without a post-image wants its document. A delete in a transaction wants the same
/// `_id` under another shard key: a change of that key is a delete and an insert, in either order.
fn wanted_by(event: &Event<'_>) -> Exchange<Option<Document>> {
    let (Some(id), Some(key)) = (event.id, event.key) else { return Ok(None) };
    let has_shard_key = || key.iter().nth(1).is_some();
    match event.operation {
        "update" if event.after.is_none() => Ok(Some(doc! {"_id": {"$eq": Bson::try_from(id)?}})),
        "delete" if event.transaction.is_some() && has_shard_key() => {
            let mut same = Document::new();
            for field in key {
                let (name, value) = field?;
                same.insert(name.as_str(), doc! {"$eq": Bson::try_from(value)?});
            }
            Ok(Some(doc! {"_id": {"$eq": Bson::try_from(id)?}, "$nor": [same]}))
        }
        _ => Ok(None),
    }
}
