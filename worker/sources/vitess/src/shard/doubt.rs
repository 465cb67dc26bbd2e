//! Keeps a tablet whose schema tracker trails from misnaming values, or stopping the pipeline.

use std::time::Duration;

use tailrace_core::{Error, Reason, Result};
use tokio::time::Instant;

use super::{ShardReader, Side};
use crate::{
    TabletType, column::begins_with, position::Position, proto::Field, tablet::Tablets,
    tracker::Prospect,
};

impl ShardReader {
    /// Accepts `fields` if they are the table's columns now, or a later change explains why not.
    /// Otherwise it returns a pause, after which the stream is to be [opened again](Self::reopen).
    pub(super) async fn check_columns(
        &mut self,
        side: Side,
        table: &str,
        fields: &[Field],
    ) -> Result<Option<Duration>> {
        if self.is_recorded(side)? {
            return Ok(None);
        }
        let position = self.position(side).clone();
        let compared = are_current(&self.tablets, &position, table, fields).await;
        let prospect = match &compared {
            Ok(true) => return Ok(None),
            Err(error) if error.reason() == Reason::AccessDenied => Prospect::Final,
            _ => self.prospect(side).await?,
        };
        match (prospect, compared) {
            (Prospect::AskAgain(pause), _) => return Ok(Some(pause)),
            // The stream itself needs no queries.
            (_, Err(error)) => self.trackers.warned.warn(&format!(
                "cannot ask for the columns of {table:?}, so rows that are written just after a change of them may get the old ones: {}",
                error.message()
            )),
            (Prospect::Final, Ok(_)) => {}
            (Prospect::Stuck, Ok(_)) => return Err(outdated(table)),
        }
        Ok(None)
    }

    /// Returns `error`, unless another stream may not meet it.
    pub(super) async fn pause_to_mend(&mut self, side: Side, error: Error) -> Result<Duration> {
        if error.reason() != Reason::SchemaUnknown || self.is_recorded(side)? {
            return Err(error);
        }
        match self.prospect(side).await? {
            Prospect::AskAgain(pause) => Ok(pause),
            Prospect::Final | Prospect::Stuck => Err(error),
        }
    }

    /// All that was read must have been sent.
    pub(super) fn reopen(&mut self, side: Side, pause: Duration) -> Result<()> {
        // Only the engine can take back half a transaction, and begin a copy anew.
        if side == Side::Copy || self.is_split(side) {
            let cause = "the tablet may not have recorded a change of schema yet";
            return Err(Error::new(Reason::SourceNotServing, cause));
        }
        self.reopens_log = Some(Instant::now() + pause);
        Ok(())
    }

    /// Whether the tracker was past the stream's position before the stream was opened.
    fn is_recorded(&mut self, side: Side) -> Result<bool> {
        let position = self.position(side).clone();
        position.is_short_of(self.line(side).and_then(|line| line.recorded.as_ref()))
    }

    async fn prospect(&mut self, side: Side) -> Result<Prospect> {
        let position = self.position(side).clone();
        self.trackers.prospect(&self.tablets, side, &position).await
    }

    fn position(&self, side: Side) -> &Position {
        let copy = self.state.copy().filter(|_| side == Side::Copy);
        &copy.map_or(&self.state.log, |copy| &copy.cursor).position
    }
}

/// The primary is asked first, since a replica that has yet to apply a change agrees with a
/// description that is outdated.
async fn are_current(
    tablets: &Tablets,
    position: &Position,
    table: &str,
    fields: &[Field],
) -> Result<bool> {
    let agrees = |tablet_type| async move {
        Ok(begins_with(&tablets.columns(tablet_type, table).await?, fields))
    };
    match agrees(TabletType::Primary).await {
        outcome if tablets.streamed == TabletType::Primary => outcome,
        Ok(true) => Ok(true),
        Err(_) => agrees(tablets.streamed).await,
        // A replica may take hours over a later change.
        Ok(false) => {
            let recorded = tablets.last_recorded_schema(TabletType::Primary).await;
            let has_later = position.is_short_of(recorded.ok().flatten().as_ref())?;
            Ok(has_later && agrees(tablets.streamed).await.unwrap_or(false))
        }
    }
}

fn outdated(table: &str) -> Error {
    let cause = format!("the tablet describes {table:?} by columns that it no longer has");
    Error::new(Reason::SchemaUnknown, cause).remedy(
        "Its schema tracker has not recorded the change; see vttablet's log. If it never will, \
         run vttablet without --track-schema-versions until the pipeline has passed",
    )
}
