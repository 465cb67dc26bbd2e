//! A checkpoint in a ConfigMap that a pipeline's workers share.

use std::{io::Read, time::Duration};

use async_trait::async_trait;
use k8s_openapi::{ByteString, api::core::v1::ConfigMap};
use kube::{Api, api::PostParams};
use tailrace_core::{Checkpoint, CheckpointStore, Claim, Error, Occasion, Reason, Result};

use crate::{decode, encode, format::damaged};

const CHECKPOINT_KEY: &str = "checkpoint.zst";
/// Present when the checkpoint here is out of date, because the one on a volume did not fit.
const ELSEWHERE_KEY: &str = "on-volume";
/// A ConfigMap holds 1 MiB, keys included.
const MOST_BYTES: usize = (1 << 20) - 1024;
/// Bounds the memory that a damaged frame can ask for.
const MOST_EXPANDED_BYTES: u64 = 256 << 20;
const REQUEST_LIMIT: Duration = Duration::from_secs(10);
const MOST_CONFLICTS: usize = 20;

/// Keeps the checkpoint, compressed, in a ConfigMap that exists. Each write names the
/// resourceVersion that it read, so a claim made in between cannot be overlooked.
pub struct ConfigMapStore {
    api: Api<ConfigMap>,
    name: String,
}

/// Whether the caller has the volume that may hold a newer checkpoint.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Volume {
    Mounted,
    Absent,
}

impl ConfigMapStore {
    /// The store in the ConfigMap called `name`.
    pub fn new(api: Api<ConfigMap>, name: String) -> Self {
        Self { api, name }
    }

    pub(crate) async fn read(
        &self,
        checkpoint: &mut Checkpoint,
        volume: Volume,
    ) -> Result<ConfigMap> {
        let config_map = self.request("read", self.api.get(&self.name)).await?;
        let config_map = config_map.ok_or_else(|| self.unreachable("read", "it keeps changing"))?;
        unpack(&config_map, checkpoint, volume).map_err(|error| error.at(self.place()))?;
        Ok(config_map)
    }

    pub(crate) async fn write(
        &self,
        checkpoint: &Checkpoint,
        claim: &Claim,
        volume: Volume,
    ) -> Result<()> {
        for _ in 0..MOST_CONFLICTS {
            let mut merged = checkpoint.clone();
            let stored = self.read(&mut merged, volume).await?;
            merged.check_claim(claim)?;
            let mut next = stored.clone();
            pack(&mut next, &merged, volume).map_err(|error| error.at(self.place()))?;
            let params = PostParams::default();
            if next == stored
                || self
                    .request("write", self.api.replace(&self.name, &params, &next))
                    .await?
                    .is_some()
            {
                return Ok(());
            }
        }
        Err(self.unreachable("write", "it keeps changing"))
    }

    /// `None` is a conflict with another writer.
    async fn request<T>(
        &self,
        action: &str,
        request: impl Future<Output = kube::Result<T>>,
    ) -> Result<Option<T>> {
        match tokio::time::timeout(REQUEST_LIMIT, request).await {
            Ok(Ok(answer)) => Ok(Some(answer)),
            Ok(Err(kube::Error::Api(status))) if status.code == 409 => Ok(None),
            Ok(Err(kube::Error::Api(status))) => Err(self.unreachable(action, &status.message)),
            Ok(Err(error)) => Err(self.unreachable(action, &error.to_string())),
            Err(_) => Err(self.unreachable(action, "the API server does not answer")),
        }
    }

    fn place(&self) -> String {
        format!("ConfigMap {}", self.name)
    }

    fn unreachable(&self, action: &str, cause: &str) -> Error {
        Error::new(Reason::StoreUnreachable, format!("cannot {action} {}: {cause}", self.place()))
            .remedy("Check that the API server and the operator, which creates it, are running")
    }
}

fn unpack(config_map: &ConfigMap, checkpoint: &mut Checkpoint, volume: Volume) -> Result<()> {
    let data = |key| config_map.binary_data.as_ref()?.get(key);
    if volume == Volume::Absent && data(ELSEWHERE_KEY).is_some() {
        return Err(too_large("the checkpoint is on a volume, and too large to move here"));
    }
    if let Some(ByteString(compressed)) = data(CHECKPOINT_KEY) {
        let mut bytes = Vec::new();
        let decoder = zstd::Decoder::new(compressed.as_slice()).map_err(damaged)?;
        decoder.take(MOST_EXPANDED_BYTES).read_to_end(&mut bytes).map_err(damaged)?;
        checkpoint.merge(&decode(&bytes)?)?;
    }
    Ok(())
}

fn pack(config_map: &mut ConfigMap, checkpoint: &Checkpoint, volume: Volume) -> Result<()> {
    let compressed = zstd::bulk::compress(&encode(checkpoint), zstd::DEFAULT_COMPRESSION_LEVEL)
        .map_err(|error| {
            Error::new(Reason::StorageFailed, format!("cannot compress the checkpoint: {error}"))
        })?;
    let data = config_map.binary_data.get_or_insert_default();
    if compressed.len() <= MOST_BYTES {
        data.remove(ELSEWHERE_KEY);
        data.insert(CHECKPOINT_KEY.into(), ByteString(compressed));
    } else if volume == Volume::Mounted {
        data.insert(ELSEWHERE_KEY.into(), ByteString(b"true".into()));
    } else {
        let size = compressed.len() / 1024;
        return Err(too_large(format!(
            "the checkpoint takes {size} KiB compressed, and a ConfigMap holds 1 MiB"
        )));
    }
    Ok(())
}

fn too_large(cause: impl std::fmt::Display) -> Error {
    Error::new(Reason::CheckpointTooLarge, cause)
        .remedy("Set spec.checkpoint.store to Volume; the position is kept")
}

#[async_trait]
impl CheckpointStore for ConfigMapStore {
    async fn load(&self, checkpoint: &mut Checkpoint) -> Result<()> {
        self.read(checkpoint, Volume::Absent).await.map(drop)
    }

    async fn save(&self, checkpoint: &Checkpoint, claim: &Claim, _: Occasion) -> Result<()> {
        self.write(checkpoint, claim, Volume::Absent).await
    }
}

#[cfg(test)]
mod tests {
    use tailrace_core::{Revision, SourceId, Unit, UnitId, UnitState};

    use super::*;

    fn empty() -> Checkpoint {
        Checkpoint::empty(SourceId("db".into()))
    }

    /// A checkpoint that compresses to about `size` bytes.
    fn checkpoint_of(size: usize) -> Checkpoint {
        let mut random = fastrand::Rng::with_seed(1);
        let noise: String = (0..size * 4 / 3).map(|_| random.alphanumeric()).collect();
        let unit = Unit { revision: Revision::default(), state: UnitState::new(&noise) };
        let mut checkpoint = empty();
        checkpoint.units.insert(UnitId("shard".into()), unit);
        checkpoint
    }

    fn unpacked(config_map: &ConfigMap, volume: Volume) -> Result<Checkpoint> {
        let mut checkpoint = empty();
        unpack(config_map, &mut checkpoint, volume).map(|()| checkpoint)
    }

    #[test]
    fn a_checkpoint_that_does_not_fit_names_the_remedy_and_leaves_the_last_one() {
        let (mut config_map, small) = (ConfigMap::default(), checkpoint_of(100));
        pack(&mut config_map, &small, Volume::Absent).unwrap();
        let error = pack(&mut config_map, &checkpoint_of(1_200_000), Volume::Absent).unwrap_err();
        assert_eq!(error.reason(), Reason::CheckpointTooLarge);
        assert!(error.message().contains("spec.checkpoint.store to Volume"), "{error}");
        assert_eq!(unpacked(&config_map, Volume::Absent).unwrap(), small);
    }

    #[test]
    fn a_stale_copy_of_a_checkpoint_on_a_volume_is_never_resumed_from() {
        let mut config_map = ConfigMap::default();
        pack(&mut config_map, &checkpoint_of(1_200_000), Volume::Mounted).unwrap();
        assert_eq!(
            unpacked(&config_map, Volume::Absent).unwrap_err().reason(),
            Reason::CheckpointTooLarge
        );
        assert!(unpacked(&config_map, Volume::Mounted).is_ok());
        pack(&mut config_map, &checkpoint_of(100), Volume::Mounted).unwrap();
        assert!(unpacked(&config_map, Volume::Absent).is_ok());
    }

    #[test]
    fn bytes_that_are_not_compressed_are_damage() {
        let data = [(CHECKPOINT_KEY.to_owned(), ByteString(b"{}".into()))].into();
        let config_map = ConfigMap { binary_data: Some(data), ..ConfigMap::default() };
        assert_eq!(
            unpacked(&config_map, Volume::Absent).unwrap_err().reason(),
            Reason::CheckpointDamaged
        );
    }
}
