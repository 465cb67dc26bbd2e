//! Copies the collections that are owed, one after another, while the stream is read.

use std::{mem, sync::Arc};

use tailrace_core::{Result, TableName, fault};
use tailrace_snapshot::{TableCopy, Turn};

use super::Reader;
use crate::{
    catalog::{Collection, estimate_documents},
    copy::{CollectionReader, Key},
    origin,
    state::Caveat,
};

pub(super) struct Copying {
    pub(super) name: TableName,
    pub(super) copy: TableCopy<CollectionReader>,
}

impl Reader<'_> {
    pub(super) fn is_copying(&self, name: &TableName) -> bool {
        self.copying.as_ref().is_some_and(|copying| copying.name == *name)
    }

    /// Whether its changes are passed over, since a later copy will see them.
    pub(super) fn awaits_copy(&self, name: &TableName) -> bool {
        self.agenda.is_owed(name) && !self.is_copying(name)
    }

    /// Has a collection copied from its beginning.
    pub(super) async fn owe(&mut self, name: &TableName, is_stale: bool) -> Result<()> {
        let documents = estimate_documents(&self.server, name).await;
        self.copying.take_if(|copying| copying.name == *name);
        self.agenda.owe(
            name,
            documents.map_err(|failure| self.server.peer.explain(failure))?,
            is_stale,
        );
        Ok(())
    }

    /// The event does not say whether the collection took the place of another.
    pub(super) async fn receive_renamed(&mut self, name: &TableName) -> Result<()> {
        if self.settings.copies_added_tables || self.agenda.is_owed(name) {
            return self.owe(name, true).await;
        }
        self.state.add_caveat(Caveat::Replaced(name.clone()));
        Ok(())
    }

    /// Between two pages, so that no copy begins among events whose lookups were passed over.
    pub(super) async fn advance_snapshot(&mut self) -> Result<()> {
        self.release_rows().await?;
        // Far behind the server, each range would have to wait for the whole backlog.
        if self.copying.is_none()
            && !self.is_split
            && self.has_reached_head()
            && let Some(turn) = self.agenda.next_turn()
        {
            self.start_copy(turn).await?;
        }
        Ok(())
    }

    /// Delivers the next documents, if they are ready. All that was read has been sent.
    pub(super) async fn release_rows(&mut self) -> Result<()> {
        let Some(Copying { name, copy }) = self.copying.as_mut().filter(|_| !self.is_split) else {
            return Ok(());
        };
        let Some(released) = copy.release(&self.standing).await? else { return Ok(()) };
        self.agenda.note(name, &released, Key::clone);
        if !self.agenda.is_owed(name) {
            self.copying = None;
        }
        self.deliver(released.changes).await;
        fault::point("after-chunk");
        Ok(())
    }

    pub(super) async fn start_copy(&mut self, turn: Turn<Key>) -> Result<()> {
        let Turn { table: name, through, empties_first } = turn;
        // If it is gone, the stream will say so before the copy ends.
        let found = Collection::find(&self.server, &name).await;
        let found = found.map_err(|failure| self.server.peer.explain(failure))?;
        if found.as_ref().is_some_and(|found| !found.keeps_images) {
            self.state.add_caveat(Caveat::ImagesOff(name.clone()));
        }
        if empties_first {
            origin::begin_snapshot(&mut self.changes);
            self.add_truncation(&name);
            self.agenda.note_emptied(&name);
            let changes = mem::take(&mut self.changes);
            self.deliver(changes).await;
        }
        let (schema, settings) = (self.schema(&name), &self.settings.snapshot);
        let collation = found.and_then(|found| found.collation);
        let reader =
            CollectionReader::new(Arc::clone(&self.server), schema, collation, settings.chunk_rows);
        self.copying = Some(Copying { name, copy: TableCopy::new(reader, through, settings) });
        Ok(())
    }
}
