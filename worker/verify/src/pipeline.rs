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

    /// Returns whether it has moved since the last look.
    pub(crate) async fn look(&mut self) -> Result<bool> {
        let before = self.checkpoint.units.clone();
        self.holdings.checkpoint(&mut self.checkpoint).await?;
        let has_moved = self.checkpoint.units != before;
        self.moves += u64::from(has_moved);
        Ok(has_moved)
    }

    /// Waits until all up to `mark` is delivered, or the pipeline has stood still for `patience`.
    /// Returns which.
    pub(crate) async fn passes(&mut self, mark: &str, patience: Duration) -> Result<bool> {
        let mut moved = Instant::now();
        loop {
            if self.look().await? {
                moved = Instant::now();
            }
            if let Summary { position: Some(position), snapshot: None, .. } = self.summary()
                && self.source.has_passed(&position, mark)
            {
                return Ok(true);
            }
            if moved.elapsed() >= patience {
                return Ok(false);
            }
            sleep(POLL).await;
        }
    }
}
