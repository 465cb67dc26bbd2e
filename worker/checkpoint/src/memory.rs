//! A store that ends with the process.

use async_trait::async_trait;
use tailrace_core::{Checkpoint, CheckpointStore, Claim, Occasion, Result};

/// Stores nothing: the position lives in the engine's memory, and in the sink if it has a ledger.
#[derive(Debug)]
pub struct MemoryStore;

#[async_trait]
impl CheckpointStore for MemoryStore {
    async fn load(&self, _: &mut Checkpoint) -> Result<()> {
        Ok(())
    }

    async fn save(&self, _: &Checkpoint, _: &Claim, _: Occasion) -> Result<()> {
        Ok(())
    }
}
