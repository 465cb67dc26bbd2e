//! A checkpoint on a worker's own volume.

use async_trait::async_trait;
use tailrace_core::{Checkpoint, CheckpointStore, Claim, Occasion, Result};

use crate::{ConfigMapStore, DirectoryStore, config_map::Volume};

/// Keeps the checkpoint on a volume. Nobody else can read that, so at a start, a stop and other
/// handovers a copy goes into the pipeline's ConfigMap. That copy carries the position through
/// a change of store or of the number of workers.
pub struct VolumeStore {
    volume: DirectoryStore,
    shared: ConfigMapStore,
}

impl VolumeStore {
    /// A store on `volume` that hands over through `shared`.
    pub fn new(volume: DirectoryStore, shared: ConfigMapStore) -> Self {
        Self { volume, shared }
    }
}

#[async_trait]
impl CheckpointStore for VolumeStore {
    async fn load(&self, checkpoint: &mut Checkpoint) -> Result<()> {
        self.volume.load(checkpoint).await?;
        self.shared.read(checkpoint, Volume::Mounted).await.map(drop)
    }

    async fn save(&self, checkpoint: &Checkpoint, claim: &Claim, occasion: Occasion) -> Result<()> {
        self.volume.save(checkpoint, claim, occasion).await?;
        match occasion {
            Occasion::Routine => Ok(()),
            Occasion::Handover => self.shared.write(checkpoint, claim, Volume::Mounted).await,
        }
    }
}
