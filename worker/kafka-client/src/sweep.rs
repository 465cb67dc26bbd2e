//! Reads a whole topic once.

use std::{ops::Range, time::Duration};

use tailrace_core::Result;

use crate::consumer::{Consumer, Fetched, Message, Seek};

/// How long one request waits for an open transaction to end.
const WAIT: Duration = Duration::from_millis(500);

/// A reading of every record that a topic held when the reading began, and perhaps of some more.
pub struct Sweep {
    consumer: Consumer,
    unread: Vec<Range<i64>>,
    /// Still compressed, so that memory holds the records of one partition at a time.
    fetched: Vec<Fetched>,
    began_late: bool,
    was_cut_short: bool,
}

impl Sweep {
    /// Fails with `SourceNotFound` if there is no such topic.
    pub async fn begin(mut consumer: Consumer) -> Result<Self> {
        let unread = vec![0..0; consumer.layout().await?.partitions];
        let mut sweep =
            Self { consumer, unread, fetched: Vec::new(), began_late: false, was_cut_short: false };
        for partition in 0..sweep.unread.len() {
            sweep.rewind(partition).await?;
        }
        sweep.began_late = sweep.unread.iter().any(|range| range.start > 0);
        Ok(sweep)
    }

    /// Whether it has reached the end of each partition.
    pub fn is_done(&self) -> bool {
        self.unread.iter().all(Range::is_empty)
    }

    /// Whether Kafka deleted records before they could be read, by age or by compaction.
    pub fn has_lost_records(&self) -> bool {
        self.began_late || self.was_cut_short
    }

    /// Whether it did so during this reading, which then went on from the oldest record that is left.
    pub fn was_cut_short(&self) -> bool {
        self.was_cut_short
    }

    /// Shows `visit` the next committed records of one partition, if there are any yet.
    pub async fn advance(
        &mut self,
        mut visit: impl FnMut(usize, Message<'_>) -> Result<()>,
    ) -> Result<()> {
        if self.fetched.is_empty() {
            let open = self.unread.iter().enumerate().filter(|(_, range)| !range.is_empty());
            let from = Vec::from_iter(open.map(|(partition, range)| (partition, range.start)));
            self.fetched = self.consumer.fetch(&from, WAIT).await?;
        }
        let Some(fetched) = self.fetched.pop() else { return Ok(()) };
        let partition = fetched.partition;
        if fetched.is_out_of_range() {
            self.was_cut_short = true;
            return self.rewind(partition).await;
        }
        self.unread[partition].start = fetched.read(|message| visit(partition, message))?;
        Ok(())
    }

    /// Whether it must wait for a transaction that is still open.
    pub async fn is_held_up(&mut self) -> Result<bool> {
        for (partition, range) in self.unread.iter().enumerate() {
            if self.consumer.offset(partition, Seek::End).await? < range.end {
                return Ok(true);
            }
        }
        Ok(false)
    }

    async fn rewind(&mut self, partition: usize) -> Result<()> {
        let start = self.consumer.offset(partition, Seek::Start).await?;
        // Committed records may lie behind a transaction that is open, or is still being ended.
        let end = self.consumer.offset(partition, Seek::Written).await?;
        self.unread[partition] = start..end;
        Ok(())
    }
}
