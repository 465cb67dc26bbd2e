//! What each kind of event becomes.

use std::sync::Arc;

use mongodb::bson::RawDocument;
use tailrace_core::{DocumentColumn, Error, Operation, Reason, Result, TableName, TableSchema};

use super::{Reader, event::Event};
use crate::{
    catalog::Collection, copy::Key, failure::Failure, json::Style, origin, row, state::Caveat,
};

impl Reader<'_> {
    pub(super) async fn read(
        &mut self,
        event: &Event<'_>,
        looked_up: Option<&RawDocument>,
    ) -> Result<()> {
        if self.state.not_before.is_some_and(|start| event.wall_time.timestamp_millis() < start) {
            return Ok(());
        }
        self.state.not_before = None;
        let captured = |name: &&TableName| self.scope.captures(name);
        let (name, new_name) = (
            event.collection.as_ref().filter(captured),
            event.renamed_to.as_ref().filter(captured),
        );
        match (event.operation, name) {
            ("insert" | "update" | "replace" | "delete", Some(name)) if !self.awaits_copy(name) => {
                self.add_change(event, name, looked_up).map_err(|error| error.at(name))?
            }
            ("drop" | "rename", _) => {
                // What has been read is routed by the copy that was under way then.
                self.send().await?;
                if let Some(name) = name {
                    self.begin_origin(event)?;
                    self.vacate(name);
                    if event.operation == "drop" && self.may_have_moved(name).await? {
                        self.receive_renamed(name).await?;
                    }
                }
                if let Some(name) = new_name {
                    self.receive_renamed(name).await?;
                }
            }
            // A database's drop comes after that of each of its collections.
            ("insert" | "update" | "replace" | "delete", _) | (_, None) => {}
            (other, Some(name)) => {
                let cause = format!("an event of {name} has the unknown type {other:?}");
                return Err(Error::new(Reason::NotUnderstood, cause).remedy("Upgrade Tailrace"));
            }
        }
        Ok(())
    }

    fn add_change(
        &mut self,
        event: &Event<'_>,
        name: &TableName,
        looked_up: Option<&RawDocument>,
    ) -> Result<()> {
        let lacks =
            |field| self.server.peer.explain(Failure::malformed(format!("an event lacks {field}")));
        let id = event.id.ok_or_else(|| lacks("documentKey"))?;
        if matches!(event.operation, "insert" | "replace") && event.after.is_none() {
            return Err(lacks("fullDocument"));
        }
        self.begin_origin(event)?;
        let mut push = |document, update| row::push(&mut self.changes, id, document, update);
        let (operation, rows) = match event.operation {
            "insert" => (Operation::Create(push(event.after, None)?), 1),
            "delete" => (Operation::Delete(push(event.before, None)?), 1),
            _ => {
                let before = push(event.before, None)?;
                (
                    Operation::Update {
                        before,
                        after: push(event.after.or(looked_up), event.update)?,
                    },
                    2,
                )
            }
        };
        let schema = self.schema(name);
        self.changes.add(&schema, operation);
        if self.is_copying(name) {
            self.keys.extend(std::iter::repeat_n(Key::new(id), rows));
        }
        if let ("delete", Some(moved)) = (event.operation, looked_up) {
            let row = row::push(&mut self.changes, id, Some(moved), None)?;
            self.changes.add(&schema, Operation::Create(row));
            if self.is_copying(name) {
                self.keys.push(Key::new(id));
            }
            self.state.add_caveat(Caveat::ShardKeyChanged(name.clone()));
        }
        match (event.operation, event.before, event.after) {
            ("insert", ..) => {}
            (_, None, _) | ("update", _, None) => {
                self.state.add_caveat(Caveat::ImagesMissed(name.clone()))
            }
            _ => self.state.clear_images_off(name),
        }
        Ok(())
    }

    fn begin_origin(&mut self, event: &Event<'_>) -> Result<()> {
        let mut session = String::new();
        if let Some((id, _)) = event.transaction {
            let written = Style::DOCUMENT.write(&mut session, id.into());
            written.map_err(|fault| self.server.peer.explain(fault.into()))?;
        }
        let transaction = event.transaction.map(|(_, number)| (session.as_str(), number));
        origin::begin_event(&mut self.changes, event.token.time(), event.wall_time, transaction);
        if let Some((session, number)) = transaction.filter(|_| self.settings.reports_transactions)
        {
            self.changes.name_transaction(&format!("{session}:{number}"));
        }
        Ok(())
    }

    async fn may_have_moved(&self, dropped: &TableName) -> Result<bool> {
        if !self.server.shows_moves_as_drops() {
            return Ok(false);
        }
        let found = Collection::find(&self.server, dropped).await;
        Ok(found.map_err(|failure| self.server.peer.explain(failure))?.is_some())
    }

    /// The collection was dropped or renamed. One that takes its name begins empty.
    fn vacate(&mut self, name: &TableName) {
        self.copying.take_if(|copying| copying.name == *name);
        self.agenda.settle(name);
        self.add_truncation(name);
        self.state.clear_images_off(name);
        self.schemas.remove(name);
    }

    /// From the latest origin.
    pub(super) fn add_truncation(&mut self, name: &TableName) {
        let schema = self.schema(name);
        self.changes.add(&schema, Operation::Truncate);
        self.state.clear_caveats(name);
    }

    pub(super) fn schema(&mut self, name: &TableName) -> Arc<TableSchema> {
        if let Some(schema) = self.schemas.get(name) {
            return Arc::clone(schema);
        }
        let schema = Arc::new(DocumentColumn::schema(name.clone()));
        self.schemas.insert(name.clone(), Arc::clone(&schema));
        schema
    }
}
