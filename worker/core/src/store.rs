//! What a checkpoint store must do.

use async_trait::async_trait;

use crate::{Checkpoint, Claim, Result};

/// Why a checkpoint is being saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Occasion {
    /// The interval has passed.
    Routine,
    /// Another worker, or another kind of store, may have to go on from this checkpoint.
    Handover,
}

/// Keeps a checkpoint outside the sink. It decides where to resume for a sink without a ledger,
/// and mirrors the ledger otherwise.
#[async_trait]
pub trait CheckpointStore: Send + Sync {
    /// Merges what is stored, if anything, into `checkpoint`.
    async fn load(&self, checkpoint: &mut Checkpoint) -> Result<()>;

    /// Merges `checkpoint` into what is stored, atomically and durably, unless what is stored
    /// shows that the holder of `claim` has been replaced.
    async fn save(&self, checkpoint: &Checkpoint, claim: &Claim, occasion: Occasion) -> Result<()>;
}
