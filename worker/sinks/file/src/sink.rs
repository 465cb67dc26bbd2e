//! Files, exactly once.

use std::{
    collections::BTreeMap,
    fmt::Write,
    panic,
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use async_trait::async_trait;
use tailrace_core::{
    Accepted, Batch, Checkpoint, Durable, Encoder, Records, Result, Seat, Sink, SinkLedger,
    TableName,
};

use crate::{lines::write_line, tree::Tree};

/// Where and how to write.
#[derive(Clone, Debug)]
pub struct FileSettings {
    /// The directory that holds one directory a table.
    pub path: PathBuf,
    /// A file is finished at the first commit that finds it this large.
    pub roll_size: u64,
    /// Or once it is this old.
    pub roll_age: Duration,
    /// Whether to compress.
    pub zstd: bool,
}

/// Writes JSON Lines files, and commits the checkpoint with them.
pub struct FileSink {
    encoder: Box<dyn Encoder>,
    records: Records,
    tree: Arc<Mutex<Tree>>,
    opened: bool,
}

impl FileSink {
    /// Locks the directory, for as long as the sink lives. The encoder must write JSON.
    pub fn new(settings: FileSettings, encoder: Box<dyn Encoder>) -> Result<Self> {
        let tree = Arc::new(Mutex::new(Tree::lock(settings)?));
        Ok(Self { encoder, records: Records::default(), tree, opened: false })
    }
}

async fn with_tree<T: Send + 'static>(
    tree: &Arc<Mutex<Tree>>,
    work: impl FnOnce(&mut Tree) -> T + Send + 'static,
) -> T {
    let tree = Arc::clone(tree);
    tokio::task::spawn_blocking(move || {
        work(&mut tree.lock().unwrap_or_else(PoisonError::into_inner))
    })
    .await
    .unwrap_or_else(|error| panic::resume_unwind(error.into_panic()))
}

/// `database.table`, with `%XX` for what a file name cannot hold or would hide.
fn directory_name(table: &TableName) -> String {
    let mut name = String::new();
    for character in format!("{}.{}", table.database, table.table).chars() {
        if matches!(character, '/' | '\\' | '%')
            || character.is_ascii_control()
            || (character == '.' && name.is_empty())
        {
            _ = write!(name, "%{:02X}", u32::from(character));
        } else {
            name.push(character);
        }
    }
    name
}

#[async_trait]
impl Sink for FileSink {
    async fn open(&mut self) -> Result<()> {
        with_tree(&self.tree, Tree::recover).await?;
        self.opened = true;
        Ok(())
    }

    async fn write(&mut self, changes: &Batch) -> Result<Accepted> {
        let mut changes = changes.changes();
        loop {
            self.encoder.encode(&mut changes, &mut self.records)?;
            if self.records.is_empty() {
                return Ok(Accepted);
            }
            let mut by_table = BTreeMap::<_, Vec<u8>>::new();
            for record in self.records.iter() {
                write_line(by_table.entry(&record.destination.table).or_default(), record);
            }
            let parts: Vec<_> =
                by_table.into_iter().map(|(table, lines)| (directory_name(table), lines)).collect();
            with_tree(&self.tree, |tree| {
                parts.into_iter().try_for_each(|(table, lines)| tree.append(table, &lines))
            })
            .await?;
        }
    }

    async fn commit(&mut self, entries: &Checkpoint) -> Result<Durable> {
        let entries = entries.clone();
        with_tree(&self.tree, move |tree| tree.commit(&entries)).await?;
        Ok(Durable)
    }

    async fn tend(&mut self) -> Result<()> {
        with_tree(&self.tree, Tree::finish_due).await
    }

    async fn close(&mut self) -> Result<()> {
        if self.opened { with_tree(&self.tree, Tree::recover).await } else { Ok(()) }
    }

    fn ledger(&mut self) -> Option<&mut dyn SinkLedger> {
        Some(self)
    }
}

#[async_trait]
impl SinkLedger for FileSink {
    async fn read(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let mut known = checkpoint.clone();
        *checkpoint =
            with_tree(&self.tree, |tree| tree.read_checkpoint(&mut known).map(|()| known)).await?;
        Ok(())
    }

    async fn peek(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        self.read(checkpoint).await
    }

    /// Nobody else can have the directory open while this sink holds its lock.
    async fn fence(&mut self, _: Seat) -> Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_name_cannot_leave_the_directory_or_hide_in_it() {
        assert_eq!(directory_name(&TableName::new("shop", "订单")), "shop.订单");
        assert_eq!(directory_name(&TableName::new(".", "/../x%\n")), "%2E.%2F..%2Fx%25%0A");
    }
}
