//! Assembles one stream's events into transactions, and skips the rows that are delivered already.

use std::{
    collections::{BTreeMap, HashMap},
    mem,
    sync::Arc,
    time::{Duration, SystemTime},
};

use tailrace_core::{Error, Reason, Result};

use crate::{
    failure::ROW_FORMAT_REMEDY,
    position::Position,
    proto::{Event, Fields, Journal, RowChange, ShardPosition, event::Kind},
    state::Cursor,
    table::TableReader,
};

/// A transaction's position comes after its rows, so rows wait for it, up to about this size.
const MOST_PENDING_BYTES: usize = 2 << 20;
/// The memory of a row, beside its cells.
const ROW_OVERHEAD: usize = 256;

/// Rows of one table.
pub(crate) struct Run {
    pub(crate) table: Arc<TableReader>,
    pub(crate) changes: Vec<RowChange>,
}

/// A transaction, a part of a large one, or a batch of a copy.
#[derive(Default)]
pub(crate) struct Piece {
    pub(crate) runs: Vec<Run>,
    /// `None` for what a copy has read.
    pub(crate) committed: Option<SystemTime>,
    /// Empty if the tablet does not give it.
    gtid: String,
    /// More of the transaction follows.
    pub(crate) unfinished: bool,
    pub(crate) reached: Option<ShardPosition>,
    pub(crate) statement: Option<String>,
    pub(crate) journal: Option<Journal>,
    /// The rows of each table that the transaction has had before this piece.
    earlier_rows: BTreeMap<String, u64>,
}

#[expect(clippy::large_enum_variant, reason = "nearly every step is a piece, and none is stored")]
pub(crate) enum Step {
    /// The rows that follow have these columns; answer with [`Feed::define`].
    Describe {
        fields: Fields,
        from_copy: bool,
    },
    Deliver(Piece),
}

#[derive(Default)]
pub(crate) struct Feed {
    /// `None` for a table that is not captured.
    tables: HashMap<String, Option<Arc<TableReader>>>,
    piece: Piece,
    pending_bytes: usize,
    /// A transaction of the log is open.
    begun: bool,
}

impl Feed {
    pub(crate) fn define(&mut self, qualified_name: String, table: TableReader) {
        self.tables.insert(qualified_name, Some(Arc::new(table)));
    }

    pub(crate) fn ignore(&mut self, qualified_name: String) {
        self.tables.insert(qualified_name, None);
    }

    /// Whether rows have come whose transaction has not ended.
    pub(crate) fn inside_transaction(&self) -> bool {
        !self.piece.runs.is_empty() || self.is_split()
    }

    /// Whether a part of the open transaction has been delivered.
    pub(crate) fn is_split(&self) -> bool {
        !self.piece.earlier_rows.is_empty()
    }

    pub(crate) fn accept(&mut self, event: Event) -> Result<Option<Step>> {
        let from_copy = event.read_at == 0;
        let committed = (!from_copy).then(|| {
            SystemTime::UNIX_EPOCH + Duration::from_secs(event.logged_at.max(0).unsigned_abs())
        });
        let kind = Kind::try_from(event.kind).unwrap_or(Kind::Unknown);
        // vtgate takes such a statement for the end of its transaction, and would retry from after it.
        if self.piece.statement.is_some() && matches!(kind, Kind::Begin | Kind::Ddl | Kind::Other) {
            return Err(Error::new(
                Reason::SourceUnreachable,
                "the tablet broke off a CREATE TABLE … SELECT",
            ));
        }
        match kind {
            // A tablet that breaks off in a transaction sends it again from its start. The
            // position is kept, because a copy of an empty table begins twice.
            Kind::Begin => {
                self.piece = Piece {
                    reached: self.piece.reached.take(),
                    gtid: event.gtid,
                    ..Piece::default()
                };
                (self.pending_bytes, self.begun) = (0, !from_copy);
            }
            Kind::Fields => {
                return Ok(event.fields.map(|fields| Step::Describe { fields, from_copy }));
            }
            Kind::Rows => {
                let rows = event.rows.unwrap_or_default();
                let Some(table) = self.tables.get(&rows.table) else {
                    return Err(Error::new(
                        Reason::SourceUnreachable,
                        format!("rows of {:?} came before its columns", rows.table),
                    ));
                };
                let Some(table) = table else { return Ok(None) };
                self.pending_bytes += rows.changes.iter().map(size).sum::<usize>();
                match self.piece.runs.last_mut().filter(|run| Arc::ptr_eq(&run.table, table)) {
                    Some(run) => run.changes.extend(rows.changes),
                    None => self
                        .piece
                        .runs
                        .push(Run { table: Arc::clone(table), changes: rows.changes }),
                }
                // A copy's batch is bounded by the tablet, and cannot be resumed from inside.
                if self.pending_bytes > MOST_PENDING_BYTES && !from_copy {
                    return Ok(Some(Step::Deliver(self.split(committed))));
                }
            }
            Kind::Positions => {
                self.piece.reached =
                    event.positions.and_then(|mut positions| positions.shards.pop())
            }
            Kind::Journal => self.piece.journal = event.journal,
            // CREATE TABLE … SELECT: the statement comes with the transaction's position, before its rows.
            Kind::Ddl if self.begun && event.gtid == self.piece.gtid => {
                self.piece.statement = Some(String::from_utf8_lossy(&event.statement).into_owned());
            }
            Kind::Commit | Kind::Ddl | Kind::Other => {
                (self.pending_bytes, self.begun) = (0, false);
                if kind == Kind::Ddl {
                    self.piece.statement =
                        Some(String::from_utf8_lossy(&event.statement).into_owned());
                }
                return Ok(Some(Step::Deliver(Piece { committed, ..mem::take(&mut self.piece) })));
            }
            Kind::Heartbeat
            | Kind::SchemaVersion
            | Kind::Savepoint
            | Kind::CopyCompleted
            | Kind::PreviousGtids
            | Kind::RowsQuery => {}
            Kind::InsertStatement
            | Kind::ReplaceStatement
            | Kind::UpdateStatement
            | Kind::DeleteStatement => {
                let cause = "a write was logged as a statement, so its rows are not known";
                return Err(Error::new(Reason::NotUnderstood, cause).remedy(ROW_FORMAT_REMEDY));
            }
            Kind::Unknown => {
                let cause = format!("vtgate sent an event of the unknown type {}", event.kind);
                return Err(Error::new(Reason::NotUnderstood, cause).remedy("Upgrade Tailrace"));
            }
        }
        Ok(None)
    }

    fn split(&mut self, committed: Option<SystemTime>) -> Piece {
        self.pending_bytes = 0;
        let piece = Piece {
            runs: mem::take(&mut self.piece.runs),
            committed,
            gtid: self.piece.gtid.clone(),
            unfinished: true,
            earlier_rows: self.piece.earlier_rows.clone(),
            ..Piece::default()
        };
        for run in &piece.runs {
            *self.piece.earlier_rows.entry(run.table.name().to_owned()).or_default() +=
                run.changes.len() as u64;
        }
        piece
    }
}

fn size(change: &RowChange) -> usize {
    let rows = [&change.before, &change.after].into_iter().flatten();
    ROW_OVERHEAD
        + rows.map(|row| row.cells.len() + size_of_val(row.lengths.as_slice())).sum::<usize>()
}

impl Piece {
    /// Its transaction's id in events. `cursor` has not passed the transaction.
    pub(crate) fn transaction_id(&self, cursor: &Cursor) -> String {
        match &*self.gtid {
            "" => format!("after {}", cursor.position.as_str()),
            gtid => gtid.into(),
        }
    }

    /// Moves `cursor` past this piece of the log, and drops the rows that it was already past.
    /// Returns the position after the whole transaction, as far as that is known.
    pub(crate) fn pass(&mut self, cursor: &mut Cursor) -> Result<Position> {
        let mut delivered = cursor
            .partial
            .remove(&self.gtid)
            .or_else(|| cursor.partial.remove(""))
            .unwrap_or_default();
        if self.unfinished || !delivered.is_empty() {
            for run in &mut self.runs {
                let seen = self.earlier_rows.entry(run.table.name().to_owned()).or_default();
                let delivered = delivered.entry(run.table.name().to_owned()).or_default();
                let repeats = delivered.saturating_sub(*seen).min(run.changes.len() as u64);
                *seen += run.changes.len() as u64;
                *delivered = (*delivered).max(*seen);
                run.changes.drain(..repeats as usize);
            }
        }
        let after = match self.reached.take() {
            Some(reached) => Position::new(reached.gtid),
            None if self.gtid.is_empty() => cursor.position.clone(),
            None => cursor.position.with(&self.gtid)?,
        };
        if self.unfinished {
            cursor.partial.insert(self.gtid.clone(), delivered);
        } else {
            cursor.position = after.clone();
        }
        Ok(after)
    }
}

#[cfg(test)]
mod tests;
