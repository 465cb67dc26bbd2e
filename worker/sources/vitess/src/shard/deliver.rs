//! What the columns and the pieces of a shard's two streams become.

use std::time::{Duration, SystemTime};

use tailrace_core::{Result, SchemaChange, TableName};

use super::{ShardReader, Side};
use crate::{
    caveat::Caveat,
    feed::Piece,
    hub::Hub,
    position::Position,
    proto::{Fields, Journal},
    state::Reshard,
    table::TableReader,
};

impl ShardReader {
    /// Returns a pause if the description is in doubt, and the stream must be opened again.
    pub(super) async fn describe(
        &mut self,
        side: Side,
        fields: Fields,
        from_copy: bool,
    ) -> Result<Option<Duration>> {
        let keyspace = &self.tablets.vtgate.settings().keyspace;
        let name = fields
            .table
            .strip_prefix(keyspace)
            .and_then(|name| name.strip_prefix('.'))
            .unwrap_or(&fields.table);
        if !self.tablets.captures(name) {
            if let Some(line) = self.line(side) {
                line.feed.ignore(fields.table);
            }
            return Ok(None);
        }
        let mut table = TableReader::new(TableName::new(keyspace, name), &fields, from_copy)?;
        if !from_copy && let Some(pause) = self.check_columns(side, name, &fields.fields).await? {
            return Ok(Some(pause));
        }
        if table.lacks_charsets() {
            let collations = self.tablets.collations(name).await?;
            table.set_charsets(|column| collations.get(column))?;
        }
        if let Some(copier) = self.copier.as_ref().filter(|_| from_copy) {
            copier.begin_rows(&table)?;
        }
        if let Some(line) = self.line(side) {
            line.feed.define(fields.table, table);
        }
        Ok(None)
    }

    pub(super) async fn deliver_log(&mut self, mut piece: Piece, hub: &mut Hub) -> Result<()> {
        let shard = self.tablets.shard.clone();
        hub.stream_moved(&shard, piece.committed);
        if let Some(journal) = piece.journal {
            self.end_log(journal);
            return Ok(());
        }
        let reporting = self.tablets.vtgate.settings().reporting;
        let transaction = reporting.transactions.then(|| piece.transaction_id(&self.state.log));
        let reported = piece.statement.clone().filter(|_| reporting.schema_changes);
        let position = piece.pass(&mut self.state.log)?;
        piece
            .runs
            .retain(|run| !run.changes.is_empty() && !self.state.awaits_copy(run.table.name()));
        if !piece.runs.is_empty() || reported.is_some() {
            hub.begin(
                &mut self.batch,
                &shard,
                &position,
                piece.committed.unwrap_or_else(SystemTime::now),
            );
            transaction.inspect(|id| self.batch.name_transaction(id));
        }
        if reported.is_some() {
            let database = self.tablets.vtgate.settings().keyspace.clone();
            self.batch.add_schema_change(SchemaChange {
                database,
                statement: reported,
                tables: Vec::new(),
            });
        }
        for run in &piece.runs {
            for change in &run.changes {
                run.table.read_change(change, (true, true), &mut self.batch, &mut self.scratch)?;
            }
        }
        if let Some(statement) = &piece.statement {
            self.follow_ddl(statement)?;
        }
        Ok(())
    }

    pub(super) async fn deliver_copy(&mut self, piece: Piece, hub: &mut Hub) -> Result<()> {
        hub.stream_moved(&self.tablets.shard, None);
        let (Some(copier), Some(snapshot)) = (&mut self.copier, &mut self.state.snapshot) else {
            return Ok(());
        };
        // What follows a reshard belongs to the new shards.
        if piece.journal.is_some() {
            self.copy = None;
            return Ok(());
        }
        let Some(piece) = copier.hold_if_ahead(piece, &self.state.log, snapshot)? else {
            return Ok(());
        };
        if !piece.runs.is_empty() {
            let time = piece.committed.unwrap_or_else(SystemTime::now);
            hub.begin(&mut self.batch, &self.tablets.shard, &self.state.log.position, time);
        }

        match piece.committed {
            None => {
                if piece.runs.iter().any(|run| run.table.has_floats()) {
                    self.state.caveats.add(&copier.table, Caveat::FloatRounded);
                }
                copier.read_rows(piece, snapshot, &mut self.batch, &mut self.scratch)
            }
            Some(_) => {
                copier
                    .read_changes(
                        piece,
                        &self.tablets,
                        snapshot,
                        &mut self.batch,
                        &mut self.scratch,
                    )
                    .await
            }
        }
    }

    fn end_log(&mut self, journal: Journal) {
        let successors = journal
            .successors
            .into_iter()
            .map(|next| (next.shard.as_str().into(), Position::new(next.gtid)));
        let reshard = Reshard {
            id: journal.id.to_string(),
            participants: journal
                .participants
                .iter()
                .map(|participant| participant.shard.as_str().into())
                .collect(),
            successors: successors
                .filter(|(successor, _)| self.tablets.shard.overlaps(successor))
                .collect(),
        };
        let names: Vec<_> = reshard.successors.keys().map(ToString::to_string).collect();
        tracing::info!(
            "{} ends at a reshard; its rows go on in {}",
            self.tablets.name(),
            names.join(", ")
        );
        (self.state.reshard, self.log) = (Some(reshard), None);
    }
}
