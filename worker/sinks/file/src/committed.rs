//! Which bytes are committed, for a reader that takes no lock.

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use tailrace_checkpoint::LockedDirectory;
use tailrace_core::{Checkpoint, Result};

use crate::{
    ledger::{LEDGER_DIRECTORY, Ledger},
    tree::finished_files,
};

pub(crate) struct CommittedFile {
    /// Where it is once it is finished.
    pub(crate) path: PathBuf,
    /// For one that was unfinished: where it was, and its committed length.
    unfinished: Option<(PathBuf, u64)>,
}

impl CommittedFile {
    pub(crate) fn open(&self) -> io::Result<impl Read + use<>> {
        match &self.unfinished {
            Some((hidden, length)) => File::open(hidden)
                .or_else(|_| File::open(&self.path))
                .map(|file| file.take(*length)),
            None => File::open(&self.path).map(|file| file.take(u64::MAX)),
        }
    }

    pub(crate) fn is_zstd(&self) -> bool {
        self.path.extension().is_some_and(|extension| extension == "zst")
    }
}

fn ledger(root: &Path) -> Result<Ledger> {
    Ok(LockedDirectory::peek(&root.join(LEDGER_DIRECTORY))?.unwrap_or_default())
}

pub(crate) fn checkpoint(root: &Path, checkpoint: &mut Checkpoint) -> Result<()> {
    ledger(root)?.checkpoint.map_or(Ok(()), |held| checkpoint.merge(&held).map(drop))
}

/// A table's files in order, and how many more it has had.
pub(crate) fn files(root: &Path, table: &str) -> Result<(Vec<CommittedFile>, u64)> {
    let (tail, directory) = (ledger(root)?.tables.remove(table), root.join(table));
    let mut finished = finished_files(&directory)?;
    if let Some(tail) = &tail {
        // The rest were finished after the ledger was read.
        finished.retain(|number, _| *number < tail.number);
    }
    let last = finished.keys().next_back().copied().unwrap_or(0);
    let written = tail.as_ref().map_or(last, |tail| tail.number.saturating_sub(1));
    let absent = written.saturating_sub(finished.len() as u64);

    let finished = finished.into_values().map(|path| CommittedFile { path, unfinished: None });
    let unfinished = tail.filter(|tail| tail.length > 0).map(|tail| CommittedFile {
        path: directory.join(tail.name()),
        unfinished: Some((tail.hidden_path(&directory), tail.length)),
    });
    Ok((finished.chain(unfinished).collect(), absent))
}
