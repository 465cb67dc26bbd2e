//! The sink's directory, as its one writer sees it.
//!
//! Lines are appended to a hidden file. A commit syncs it, and then replaces the ledger, which
//! holds the checkpoint and each hidden file's length. A file gets its final name only when all
//! of it is committed, so recovery has only hidden files to cut back.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use tailrace_checkpoint::LockedDirectory;
use tailrace_core::{Checkpoint, Error, Reason, Result, fault};

use crate::{
    FileSettings,
    ledger::{LEDGER_DIRECTORY, Ledger, Tail},
};

pub(crate) struct Tree {
    settings: FileSettings,
    ledger_directory: LockedDirectory,
    /// Ahead of the ledger on disk by what is uncommitted.
    ledger: Ledger,
    unsynced: BTreeSet<String>,
}

impl Tree {
    pub(crate) fn lock(settings: FileSettings) -> Result<Self> {
        let ledger_directory = LockedDirectory::open(&settings.path.join(LEDGER_DIRECTORY))?;
        Ok(Self {
            settings,
            ledger_directory,
            ledger: Ledger::default(),
            unsynced: BTreeSet::new(),
        })
    }

    /// Discards what is uncommitted, and finishes every file.
    pub(crate) fn recover(&mut self) -> Result<()> {
        self.ledger = self.ledger_directory.read()?.unwrap_or_default();
        self.unsynced.clear();
        for (table, tail) in &self.ledger.tables {
            cut_back(&tail.hidden_path(&self.settings.path.join(table)), tail.length)?;
        }
        self.finish(|_| true)
    }

    pub(crate) fn read_checkpoint(&self, checkpoint: &mut Checkpoint) -> Result<()> {
        if let Some(Ledger { checkpoint: Some(held), .. }) = self.ledger_directory.read()? {
            checkpoint
                .merge(&held)
                .map_err(|error| error.at(self.ledger_directory.checkpoint_path().display()))?;
        }
        Ok(())
    }

    pub(crate) fn append(&mut self, table: String, lines: &[u8]) -> Result<()> {
        let directory = self.settings.path.join(&table);
        let tail = match self.ledger.tables.get_mut(&table) {
            Some(tail) => tail,
            None => {
                let tail = Tail::empty(next_number(&directory)?);
                self.ledger.tables.entry(table.clone()).or_insert(tail)
            }
        };
        let fresh = tail.length == 0;
        if fresh {
            LockedDirectory::create(&directory)?;
            tail.begin(self.settings.zstd);
        }
        let path = tail.hidden_path(&directory);
        let append = || {
            // Frames that follow one another are one valid zstd file.
            let frame = tail
                .zstd
                .then(|| zstd::bulk::compress(lines, zstd::DEFAULT_COMPRESSION_LEVEL))
                .transpose()?;
            let bytes = frame.as_deref().unwrap_or(lines);
            let mut file =
                if fresh { File::create(&path) } else { File::options().append(true).open(&path) }?;
            file.write_all(bytes).map(|()| bytes.len() as u64)
        };
        tail.length += append().map_err(|error| Error::file("write", &path, &error))?;
        if fresh {
            LockedDirectory::sync(&directory)?;
        }
        self.unsynced.insert(table);
        Ok(())
    }

    pub(crate) fn commit(&mut self, entries: &Checkpoint) -> Result<()> {
        for table in std::mem::take(&mut self.unsynced) {
            let path = self.ledger.tables[&table].hidden_path(&self.settings.path.join(&table));
            File::open(&path)
                .and_then(|file| file.sync_data())
                .map_err(|error| Error::file("sync", &path, &error))?;
        }
        let mut checkpoint = entries.clone();
        if let Some(held) = &self.ledger.checkpoint {
            checkpoint.merge(held)?;
        }
        self.ledger.checkpoint = Some(checkpoint);
        fault::point("inside-commit");
        self.ledger_directory.write(&self.ledger)?;
        self.finish_due()
    }

    /// Nothing may be uncommitted.
    pub(crate) fn finish_due(&mut self) -> Result<()> {
        let FileSettings { roll_size, roll_age, .. } = self.settings;
        self.finish(|tail| tail.length >= roll_size || tail.age() >= roll_age)
    }

    fn finish(&mut self, due: impl Fn(&Tail) -> bool) -> Result<()> {
        let mut finished = false;
        for (table, tail) in
            self.ledger.tables.iter_mut().filter(|(_, tail)| tail.length > 0 && due(tail))
        {
            let directory = self.settings.path.join(table);
            let hidden = tail.hidden_path(&directory);
            match fs::rename(&hidden, directory.join(tail.name())) {
                Ok(()) => LockedDirectory::sync(&directory)?,
                // It was renamed just before a crash, and a reader may have taken it since.
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) => return Err(Error::file("rename", &hidden, &error)),
            }
            (tail.number, tail.length) = (tail.number + 1, 0);
            finished = true;
        }
        // The next file may only be begun once the ledger names it.
        if finished { self.ledger_directory.write(&self.ledger) } else { Ok(()) }
    }
}

fn cut_back(path: &Path, length: u64) -> Result<()> {
    let found = match fs::metadata(path) {
        Ok(metadata) => metadata.len(),
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
        Err(error) => return Err(Error::file("read", path, &error)),
    };
    if found < length {
        let cause = format!("{} has {found} bytes, and {length} were committed", path.display());
        return Err(Error::new(Reason::CheckpointDamaged, cause)
            .remedy("Restore the file, or remove it to go on without its records"));
    }
    let cut = match length {
        0 => fs::remove_file(path),
        _ => File::options()
            .write(true)
            .open(path)
            .and_then(|file| file.set_len(length).and_then(|()| file.sync_all())),
    };
    cut.map_err(|error| Error::file("cut back", path, &error))
}

/// For a table that the ledger does not know: never overwrite a finished file.
fn next_number(directory: &Path) -> Result<u64> {
    Ok(finished_files(directory)?.into_keys().max().unwrap_or(0) + 1)
}

/// By their numbers.
pub(crate) fn finished_files(directory: &Path) -> Result<BTreeMap<u64, PathBuf>> {
    let entries = match fs::read_dir(directory) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(BTreeMap::new()),
        entries => entries.map_err(|error| Error::file("list", directory, &error))?,
    };
    let numbered = |entry: fs::DirEntry| {
        Some((entry.file_name().to_str()?.split('.').next()?.parse().ok()?, entry.path()))
    };
    Ok(entries.flatten().filter_map(numbered).collect())
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use tailrace_core::SourceId;

    use super::*;

    fn open(directory: &Path) -> Result<Tree> {
        let settings = FileSettings {
            path: directory.into(),
            roll_size: 8,
            roll_age: Duration::MAX,
            zstd: false,
        };
        let mut tree = Tree::lock(settings)?;
        tree.recover().map(|()| tree)
    }

    fn commit(tree: &mut Tree, lines: &str) {
        tree.append("t".into(), lines.as_bytes()).unwrap();
        tree.commit(&Checkpoint::empty(SourceId("db".into()))).unwrap();
    }

    fn files(directory: &Path) -> Vec<String> {
        let entries = fs::read_dir(directory.join("t")).unwrap().flatten();
        let describe = |entry: fs::DirEntry| {
            format!("{}={}", entry.file_name().display(), fs::read_to_string(entry.path()).unwrap())
        };
        BTreeSet::from_iter(entries.map(describe)).into_iter().collect()
    }

    #[test]
    fn a_crash_keeps_what_was_committed_and_nothing_else() {
        let directory = tempfile::tempdir().unwrap();
        let mut tree = open(directory.path()).unwrap();
        ["large enough,", "small,"].into_iter().for_each(|lines| commit(&mut tree, lines));
        tree.append("t".into(), b"uncommitted,").unwrap();
        drop(tree);

        commit(&mut open(directory.path()).unwrap(), "again,");
        let expected = [
            ".0000000003.jsonl=again,",
            "0000000001.jsonl=large enough,",
            "0000000002.jsonl=small,",
        ];
        assert_eq!(files(directory.path()), expected);
    }

    #[test]
    fn a_name_is_not_used_again_after_a_reader_has_taken_its_file() {
        let directory = tempfile::tempdir().unwrap();
        commit(&mut open(directory.path()).unwrap(), "small,");
        // As if the worker died right after finishing the file, and a reader then moved it away.
        fs::remove_file(directory.path().join("t/.0000000001.jsonl")).unwrap();
        commit(&mut open(directory.path()).unwrap(), "large enough,");
        assert_eq!(files(directory.path()), ["0000000002.jsonl=large enough,"]);
    }

    #[test]
    fn a_file_that_has_lost_committed_bytes_stops_the_pipeline() {
        let directory = tempfile::tempdir().unwrap();
        commit(&mut open(directory.path()).unwrap(), "small,");
        fs::write(directory.path().join("t/.0000000001.jsonl"), "sm").unwrap();
        assert_eq!(open(directory.path()).err().unwrap().reason(), Reason::CheckpointDamaged);
    }
}
