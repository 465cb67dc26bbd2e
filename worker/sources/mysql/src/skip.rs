//! The part of a transaction that another reader delivered before the pipeline began.

use serde::{Deserialize, Serialize};
use tailrace_core::{Error, Reason, Result};
use tailrace_mysql_binlog::Body;

/// Counted as Debezium and Flink CDC count: the transaction's `BEGIN`, or MariaDB's GTID event, is
/// its first event.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Skip {
    /// So many events are delivered whole.
    events: u64,
    /// And so many rows of the next.
    rows: u64,
}

impl Skip {
    /// Takes `events=5 rows=2`, or `events=5`, off the end of a position.
    pub(crate) fn split_from(text: &str) -> Result<(&str, Option<Self>), String> {
        let Some((position, counts)) = text.split_once(" events=") else { return Ok((text, None)) };
        let (events, rows) = counts.split_once(" rows=").unwrap_or((counts, "0"));
        match (events.trim().parse(), rows.trim().parse()) {
            (Ok(events @ 1..), Ok(rows)) => Ok((position, Some(Self { events, rows }))),
            _ => {
                Err("write the delivered part of the next transaction like events=5 rows=2".into())
            }
        }
    }

    /// How many rows are delivered of the event that follows `earlier` others. `None` means all.
    pub(crate) fn rows_of(self, earlier: u64) -> Option<u64> {
        (earlier >= self.events).then_some(if earlier == self.events { self.rows } else { 0 })
    }

    /// Counts that were taken on another transaction would skip rows that nobody has delivered.
    pub(crate) fn check(self, earlier: u64, event: &Body<'_>) -> Result<()> {
        let fits = match event {
            Body::Rows(_) => true,
            Body::Commit => earlier > self.events,
            _ => earlier != self.events,
        };
        if fits || self.rows == 0 {
            return Ok(());
        }
        let Self { events, rows } = self;
        let cause = format!(
            "the start position has events={events} rows={rows}, and the transaction that follows it has no rows there"
        );
        Err(Error::new(Reason::PositionUnknown, cause)
            .remedy("Import the offsets again from the server that they were taken on")
            .remedy("Then reset the offsets, or empty the state directory"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_events_are_skipped_and_then_some_rows_of_one() {
        let (position, skip) = Skip::split_from("binlog.000003:1234 events=4 rows=2").unwrap();
        assert_eq!(position, "binlog.000003:1234");
        let delivered = [2, 4, 6].map(|earlier| skip.unwrap().rows_of(earlier));
        assert_eq!(delivered, [None, Some(2), Some(0)]);
    }

    #[test]
    fn counts_that_are_not_whole_numbers_are_refused() {
        for counts in ["events=", "events=0 rows=1", "events=2 rows=-1", "events=2 row=1"] {
            assert!(Skip::split_from(&format!("0-1-5 {counts}")).is_err(), "{counts}");
        }
    }
}
