//! Where runs are kept.

use std::{
    fs::File,
    io::{self, BufWriter, Read, Seek, Write},
    ops::Range,
    os::unix::fs::FileExt,
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError, Weak},
};

use tailrace_core::Error;
use tokio::runtime::{Handle, RuntimeFlavor};

/// A file's room is freed with its last run. Small files free it sooner, and large ones need fewer
/// descriptors.
const FILE_BYTES: u64 = 256 << 20;
const WRITE_BUFFER: usize = 256 << 10;

/// A directory for runs. Its clones share their files, so many small queues need few of them.
#[derive(Clone, Debug)]
pub struct Disk(Arc<Directory>);

#[derive(Debug)]
struct Directory {
    path: PathBuf,
    latest: Mutex<Weak<File>>,
}

/// A part of a file, which is read once from its start.
#[derive(Clone, Debug)]
pub(crate) struct Extent {
    file: Arc<File>,
    unread: Range<u64>,
}

impl Disk {
    /// Nothing is written to `directory` until a queue is full.
    pub fn new(directory: PathBuf) -> Self {
        Self(Arc::new(Directory { path: directory, latest: Mutex::default() }))
    }

    /// Fails unless a file can be written there.
    pub fn check(&self) -> Result<(), Error> {
        let written = tempfile::tempfile_in(&self.0.path).and_then(|mut file| file.write_all(&[0]));
        written.map_err(|error| self.fault(&error))
    }

    /// Stores what `fill` writes.
    pub(crate) fn append(
        &self,
        fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
    ) -> io::Result<Extent> {
        blocking(|| {
            let mut latest = self.0.latest.lock().unwrap_or_else(PoisonError::into_inner);
            let file = match latest.upgrade() {
                Some(file) if (&*file).stream_position()? < FILE_BYTES => file,
                _ => Arc::new(tempfile::tempfile_in(&self.0.path)?),
            };
            *latest = Arc::downgrade(&file);
            let mut writer = BufWriter::with_capacity(WRITE_BUFFER, &*file);
            let start = writer.stream_position()?;
            fill(&mut writer)?;
            writer.flush()?;
            let unread = start..writer.stream_position()?;
            Ok(Extent { file: Arc::clone(&file), unread })
        })
    }

    pub(crate) fn fault(&self, error: &io::Error) -> Error {
        Error::file("sort changes in", &self.0.path, error)
    }
}

impl Read for Extent {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = usize::try_from(self.unread.end - self.unread.start).unwrap_or(usize::MAX);
        let most = buffer.len().min(left);
        let read = self.file.read_at(&mut buffer[..most], self.unread.start)?;
        self.unread.start += read as u64;
        Ok(read)
    }
}

/// Merging runs can take long, and the thread's other tasks must go on.
fn blocking<T>(work: impl FnOnce() -> T) -> T {
    match Handle::try_current().map(|runtime| runtime.runtime_flavor()) {
        Ok(RuntimeFlavor::MultiThread) => tokio::task::block_in_place(work),
        _ => work(),
    }
}
