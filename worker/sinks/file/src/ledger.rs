//! What a commit stores: the checkpoint, and how much of each unfinished file belongs to it.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use serde::{Deserialize, Serialize};
use tailrace_core::Checkpoint;

pub(crate) const LEDGER_DIRECTORY: &str = ".tailrace";

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    pub(crate) checkpoint: Option<Checkpoint>,
    /// By the name of the table's directory.
    pub(crate) tables: BTreeMap<String, Tail>,
}

/// A table's unfinished file, or its next one while `length` is zero.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Tail {
    pub(crate) number: u64,
    pub(crate) length: u64,
    pub(crate) zstd: bool,
    /// Seconds since the Unix epoch.
    begun: u64,
}

impl Tail {
    pub(crate) fn empty(number: u64) -> Self {
        Self { number, length: 0, zstd: false, begun: 0 }
    }

    pub(crate) fn name(&self) -> String {
        format!("{:010}.jsonl{}", self.number, if self.zstd { ".zst" } else { "" })
    }

    pub(crate) fn hidden_path(&self, directory: &Path) -> PathBuf {
        directory.join(format!(".{}", self.name()))
    }

    /// Notes that its file is created now.
    pub(crate) fn begin(&mut self, zstd: bool) {
        (self.zstd, self.begun) = (zstd, now().as_secs());
    }

    pub(crate) fn age(&self) -> Duration {
        now().saturating_sub(Duration::from_secs(self.begun))
    }
}

fn now() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}
