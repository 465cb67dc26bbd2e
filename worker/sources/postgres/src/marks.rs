//! Places in the log that cover all that queries have seen, and that the log reader will reach.

use std::collections::VecDeque;

use tailrace_core::Result;
use tokio::sync::Mutex;

use crate::{Lsn, copy::Snapshot, server::Server};

/// The bytes before the first record of a page, and of a segment's first page.
const PAGE_HEADER: u64 = 24;
const SEGMENT_HEADER: u64 = 40;

/// An asynchronous commit is visible before it is flushed, so the place of insertion counts.
const NOW: &str =
    "SELECT txid_current_snapshot(), pg_current_wal_insert_lsn(), pg_current_wal_flush_lsn()";

pub(crate) struct Marks {
    page: u64,
    segment: u64,
    /// The latest, and how many transactions had ended by then.
    latest: Mutex<Option<(Lsn, u64)>>,
}

impl Marks {
    pub(crate) fn new(page: u64, segment: u64) -> Self {
        Self { page: page.max(1), segment: segment.max(1), latest: Mutex::default() }
    }

    /// Where the last record ends, given where the next will begin.
    fn end_of_record(&self, Lsn(next): Lsn) -> Lsn {
        match (next % self.segment, next % self.page) {
            (SEGMENT_HEADER, _) => Lsn(next - SEGMENT_HEADER),
            (_, PAGE_HEADER) => Lsn(next - PAGE_HEADER),
            _ => Lsn(next),
        }
    }
}

impl Server {
    /// A place after every commit that is visible now.
    pub(crate) async fn mark(&self) -> Result<Lsn> {
        let mut latest = self.marks.latest.lock().await;
        let mut now = self.query_one(NOW, &[]).await?;
        let mut ended = now.take::<Snapshot>()?.transactions_ended();
        if let Some((mark, _)) = latest.filter(|(_, ended_then)| *ended_then == ended) {
            return Ok(mark);
        }
        let mark = self.marks.end_of_record(now.take()?);
        // Only flushed log is sent, and on a quiet server nothing else may flush it for seconds.
        // A transaction that takes an id and changes nothing has that done within 200 ms.
        if now.take::<Lsn>()? < mark {
            self.query("SELECT txid_current()", &[]).await?;
            ended += 1;
        }
        *latest = Some((mark, ended));
        Ok(mark)
    }
}

/// What is true once the log reader has passed its mark. Each outdates the one before, so only
/// the oldest and the latest are kept.
pub(crate) struct Awaited<T>(VecDeque<(Lsn, T)>);

impl<T> Awaited<T> {
    pub(crate) fn new() -> Self {
        Self(VecDeque::new())
    }

    pub(crate) fn push(&mut self, mark: Lsn, item: T) {
        self.0.truncate(1);
        self.0.push_back((mark, item));
    }

    /// The latest that is true at `position`.
    pub(crate) fn take(&mut self, position: Lsn) -> Option<T> {
        let passed = self.0.iter().take_while(|(mark, _)| *mark <= position).count();
        self.0.drain(..passed).next_back().map(|(_, item)| item)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mark_is_never_behind_a_header_that_no_record_follows() {
        let marks = Marks::new(0x2000, 0x100_0000);
        let ends =
            [0x100_0028, 0x100_2018, 0x100_2028].map(|next| marks.end_of_record(Lsn(next)).0);
        assert_eq!(ends, [0x100_0000, 0x100_2000, 0x100_2028]);
    }
}
