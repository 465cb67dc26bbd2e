//! Where the pipeline stands, by the checkpoint that it commits with its data.

use std::{sync::Arc, time::Duration};

use tailrace_core::{Checkpoint, Holdings, Result, Source, Summary};
use tokio::time::{Instant, sleep};

const POLL: Duration = Duration::from_millis(250);

pub(crate) struct Pipeline {
    source: Arc<dyn Source>,
    holdings: Arc<dyn Holdings>,
    checkpoint: Checkpoint,
    /// How many times it has been seen to move.
    pub(crate) moves: u64,
}

impl Pipeline {
    pub(crate) fn new(source: Arc<dyn Source>, holdings: Arc<dyn Holdings>) -> Self {
        Self { checkpoint: Checkpoint::empty(source.id()), source, holdings, moves: 0 }
    }

    /// As of the last look.
    pub(crate) fn summary(&self) -> Summary {
        self.source.summarize(&self.checkpoint)
    }

    pub(crate) async fn look(&mut self) -> Result<()> {
        let before = self.checkpoint.units.clone();
        self.holdings.checkpoint(&mut self.checkpoint).await?;
        self.moves += u64::from(self.checkpoint.units != before);
        Ok(())
    }

    /// Waits until all up to `mark` is delivered, or the pipeline has come no nearer for `patience`.
    /// Returns which. One worker that has stopped counts, however busy the others are.
    pub(crate) async fn passes(&mut self, mark: &str, patience: Duration) -> Result<bool> {
        let (mut last_seen, mut moved) = (None, Instant::now());
        loop {
            self.look().await?;
            let Summary { position, snapshot, .. } = self.summary();
            let left = (position.map(|position| self.source.short_of(&position, mark)), snapshot);
            if left == (Some(None), None) {
                return Ok(true);
            }
            if last_seen.replace(left) != last_seen {
                moved = Instant::now();
            }
            if moved.elapsed() >= patience {
                return Ok(false);
            }
            sleep(POLL).await;
        }
    }

    /// As of the last look.
    pub(crate) fn is_copying(&self) -> bool {
        self.summary().snapshot.is_some()
    }
}
