//! Keeps a tablet whose schema tracker trails from misnaming values, or stopping the pipeline.

use tailrace_core::{Error, Reason, Result};
use tokio::time::Instant;

use super::{ShardReader, Side};
use crate::{column::is_same_column, position::Position, proto::Field, tracker::Prospect};

impl ShardReader {
    /// Fails unless `fields` are the table's columns now, or a later change explains why not.
    pub(super) async fn check_columns(
        &mut self,
        side: Side,
        table: &str,
        fields: &[Field],
    ) -> Result<()> {
        if self.is_recorded(side)? {
            return Ok(());
        }
        let are_current = match self.tablets.columns(table).await {
            Ok(current) => {
                current.len() == fields.len()
                    && current.iter().zip(fields).all(|(one, other)| is_same_column(one, other))
            }
            // The stream needs neither the primary nor the right to query.
            Err(error) => {
                self.trackers.warned.warn(&format!(
                    "cannot ask for the columns of {table:?}, so rows that are written just after a change of them may get the old ones: {}",
                    error.message()
                ));
                true
            }
        };
        if are_current || self.prospect(side).await? == Prospect::Final {
            return Ok(());
        }
        let cause = format!("the tablet describes {table:?} by columns that it no longer has");
        Err(Error::new(Reason::SchemaUnknown, cause).remedy(
            "Its schema tracker has not recorded the change; see vttablet's log. If it never will, \
             run vttablet without --track-schema-versions until the pipeline has passed",
        ))
    }

    /// Has the log opened again, if that could mend `error`. All that was read must have been sent.
    pub(super) async fn ask_again(&mut self, side: Side, error: Error) -> Result<()> {
        if error.reason() != Reason::SchemaUnknown || self.is_recorded(side)? {
            return Err(error);
        }
        let Prospect::AskAgain(pause) = self.prospect(side).await? else { return Err(error) };
        // Only the engine can take back half a transaction, and begin a copy anew.
        if side == Side::Copy || self.line(side).is_some_and(|line| line.feed.is_split()) {
            return Err(Error::new(
                Reason::SourceNotServing,
                "the tablet may not have recorded a change of schema yet",
            ));
        }
        self.reopens_log = Some(Instant::now() + pause);
        Ok(())
    }

    /// Whether the tracker was past the stream's position before the stream was opened.
    fn is_recorded(&mut self, side: Side) -> Result<bool> {
        let position = self.position(side).gtids()?;
        let recorded = self.line(side).and_then(|line| line.recorded.as_ref());
        Ok(recorded.is_some_and(|recorded| !position.contains(recorded)))
    }

    async fn prospect(&mut self, side: Side) -> Result<Prospect> {
        let position = self.position(side).clone();
        self.trackers.prospect(&self.tablets, &position).await
    }

    fn position(&self, side: Side) -> &Position {
        let copy = self.state.copy().filter(|_| side == Side::Copy);
        &copy.map_or(&self.state.log, |copy| &copy.cursor).position
    }
}
