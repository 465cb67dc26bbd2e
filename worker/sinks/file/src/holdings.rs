//! Reads the files back.

use std::{
    io::{BufRead, BufReader, Read},
    mem, panic,
    path::{Path, PathBuf},
    sync::Arc,
};

use async_trait::async_trait;
use tailrace_core::{Checkpoint, Coverage, Error, Held, Holdings, Reason, Result, TableSchema};
use tokio::sync::mpsc;

use crate::{
    committed::{self, CommittedFile},
    lines::read_line,
    sink::directory_name,
};

const PART_BYTES: usize = 256 << 10;

/// The committed lines in a file sink's directory, those of unfinished files included.
pub struct FileHoldings(pub PathBuf);

#[async_trait]
impl Holdings for FileHoldings {
    fn place(&self, table: &TableSchema) -> Result<String> {
        Ok(directory_name(table.target()))
    }

    async fn checkpoint(&self, checkpoint: &mut Checkpoint) -> Result<()> {
        committed::checkpoint(&self.0, checkpoint)
    }

    async fn read(&self, table: &Arc<TableSchema>, parts: mpsc::Sender<Held>) -> Result<Coverage> {
        let (root, directory) = (self.0.clone(), self.place(table)?);
        let reading = tokio::task::spawn_blocking(move || replay(&root, &directory, &parts));
        reading.await.unwrap_or_else(|error| panic::resume_unwind(error.into_panic()))
    }
}

fn replay(root: &Path, directory: &str, parts: &mpsc::Sender<Held>) -> Result<Coverage> {
    let (files, absent) = committed::files(root, directory)?;
    for file in files.iter().take_while(|_| !parts.is_closed()) {
        send_lines(file, parts)?;
    }
    Ok(Coverage::whole((absent > 0).then(|| {
        format!("Files have been taken from {directory} ({absent}), and their changes with them.")
    })))
}

fn send_lines(file: &CommittedFile, parts: &mpsc::Sender<Held>) -> Result<()> {
    let unreadable = |error| Error::file("read", &file.path, &error);
    let mut bytes: Box<dyn Read> = Box::new(file.open().map_err(unreadable)?);
    if file.is_zstd() {
        bytes = Box::new(zstd::Decoder::new(bytes).map_err(unreadable)?);
    }
    let (mut records, mut size) = (Vec::new(), 0);
    for (number, line) in (1..).zip(BufReader::with_capacity(PART_BYTES, bytes).split(b'\n')) {
        let line = line.map_err(unreadable)?;
        records.push(read_line(&line).ok_or_else(|| {
            let cause = format!("line {number} of {} is not a record", file.path.display());
            Error::new(Reason::NotUnderstood, cause).remedy("Restore the file")
        })?);
        size += line.len();
        if size >= PART_BYTES {
            size = 0;
            if parts.blocking_send(Held::Records(mem::take(&mut records))).is_err() {
                break;
            }
        }
    }
    _ = parts.blocking_send(Held::Records(records));
    Ok(())
}
