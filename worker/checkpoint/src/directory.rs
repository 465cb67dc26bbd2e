//! A checkpoint in a directory that one process holds.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Write},
    panic,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
};

use async_trait::async_trait;
use serde::{Serialize, de::DeserializeOwned};
use tailrace_core::{Checkpoint, CheckpointStore, Claim, Error, Occasion, Reason, Result};

use crate::{decode, encode};

const FILE: &str = "checkpoint";

/// A directory with a file named `checkpoint`. The lock on it ends with the process, however
/// that ends, and a process that is merely paused keeps it.
#[derive(Debug)]
pub struct LockedDirectory {
    path: PathBuf,
    _lock: File,
}

impl LockedDirectory {
    /// Creates the directory if it is missing, and locks it.
    pub fn open(path: &Path) -> Result<Self> {
        Self::create(path)?;
        let lock_path = path.join("lock");
        let lock =
            File::create(&lock_path).map_err(|error| Error::file("create", &lock_path, &error))?;
        match lock.try_lock() {
            Ok(()) => Ok(Self { path: path.to_owned(), _lock: lock }),
            Err(TryLockError::Error(error)) => Err(Error::file("lock", &lock_path, &error)),
            Err(TryLockError::WouldBlock) => {
                let cause = format!("another tailrace process is using {}", path.display());
                Err(Error::new(Reason::DirectoryInUse, cause)
                    .remedy("Stop that process, or give this pipeline a directory of its own"))
            }
        }
    }

    /// Creates a directory and any parents, so that they survive a power cut.
    pub fn create(path: &Path) -> Result<()> {
        let path =
            std::path::absolute(path).map_err(|error| Error::file("create", path, &error))?;
        let missing = path.ancestors().take_while(|directory| !directory.exists()).count();
        fs::create_dir_all(&path).map_err(|error| Error::file("create", &path, &error))?;
        path.ancestors().skip(1).take(missing).try_for_each(Self::sync)
    }

    /// Makes the names in a directory survive a power cut.
    pub fn sync(directory: &Path) -> Result<()> {
        File::open(directory)
            .and_then(|file| file.sync_all())
            .map_err(|error| Error::file("sync", directory, &error))
    }

    /// Where the checkpoint is.
    pub fn checkpoint_path(&self) -> PathBuf {
        self.path.join(FILE)
    }

    /// Reads the checkpoint, if there is one.
    pub fn read<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        Self::peek(&self.path)
    }

    /// Reads the checkpoint of a directory that another process may hold.
    pub fn peek<T: DeserializeOwned>(directory: &Path) -> Result<Option<T>> {
        let path = directory.join(FILE);
        match fs::read(&path) {
            Ok(bytes) => decode(&bytes).map(Some).map_err(|error| error.at(path.display())),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(Error::file("read", &path, &error)),
        }
    }

    /// Replaces the checkpoint. A crash or a full disk leaves the old one or the new one, whole.
    pub fn write(&self, checkpoint: &impl Serialize) -> Result<()> {
        let (draft, path) = (self.path.join("checkpoint.new"), self.checkpoint_path());
        let write = || {
            let mut file = File::create(&draft)?;
            file.write_all(&encode(checkpoint))?;
            file.sync_all()?;
            fs::rename(&draft, &path)
        };
        write().map_err(|error| Error::file("write", &path, &error))?;
        Self::sync(&self.path)
    }
}

/// Keeps the checkpoint in a [`LockedDirectory`].
#[derive(Debug)]
pub struct DirectoryStore(Arc<Mutex<LockedDirectory>>);

impl DirectoryStore {
    /// Fails if another process has the directory.
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self(Arc::new(Mutex::new(LockedDirectory::open(path)?))))
    }

    async fn with_directory<T: Send + 'static>(
        &self,
        work: impl FnOnce(&LockedDirectory) -> T + Send + 'static,
    ) -> T {
        let directory = Arc::clone(&self.0);
        tokio::task::spawn_blocking(move || {
            work(&directory.lock().unwrap_or_else(PoisonError::into_inner))
        })
        .await
        .unwrap_or_else(|error| panic::resume_unwind(error.into_panic()))
    }
}

fn with_stored(directory: &LockedDirectory, mut checkpoint: Checkpoint) -> Result<Checkpoint> {
    if let Some(stored) = directory.read()? {
        checkpoint
            .merge(&stored)
            .map_err(|error| error.at(directory.checkpoint_path().display()))?;
    }
    Ok(checkpoint)
}

#[async_trait]
impl CheckpointStore for DirectoryStore {
    async fn load(&self, checkpoint: &mut Checkpoint) -> Result<()> {
        let known = checkpoint.clone();
        *checkpoint = self.with_directory(|directory| with_stored(directory, known)).await?;
        Ok(())
    }

    async fn save(&self, checkpoint: &Checkpoint, claim: &Claim, _: Occasion) -> Result<()> {
        let (checkpoint, claim) = (checkpoint.clone(), *claim);
        self.with_directory(move |directory| {
            let merged = with_stored(directory, checkpoint)?;
            merged.check_claim(&claim)?;
            directory.write(&merged)
        })
        .await
    }
}
