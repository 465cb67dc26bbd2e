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
    Accepted, Batch, Checkpoint, Content, Durable, Encoder, Finding, Result, Seat, SideTopic, Sink,
    SinkLedger, TableName, Warned,
};

use crate::{check, lines::write_line, tree::Tree};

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
    settings: FileSettings,
    /// Locked when first used, for as long as the sink lives.
    tree: Arc<Mutex<Option<Tree>>>,
    warned: Warned,
    opened: bool,
}

impl FileSink {
    /// A sink that has not touched its directory yet. The encoder must write JSON.
    pub fn new(settings: FileSettings, encoder: Box<dyn Encoder>) -> Self {
        let (tree, warned) = Default::default();
        Self { encoder, settings, tree, warned, opened: false }
    }

    async fn with_tree<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&mut Tree) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let tree = Arc::clone(&self.tree);
        self.blocking(move |settings| {
            match &mut *tree.lock().unwrap_or_else(PoisonError::into_inner) {
                Some(tree) => work(tree),
                unlocked => work(unlocked.insert(Tree::lock(settings.clone())?)),
            }
        })
        .await
    }

    async fn blocking<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&FileSettings) -> T + Send + 'static,
    ) -> T {
        let settings = self.settings.clone();
        tokio::task::spawn_blocking(move || work(&settings))
            .await
            .unwrap_or_else(|error| panic::resume_unwind(error.into_panic()))
    }
}

/// Only a table's has a dot, so no table can take another's.
fn directory(content: &Content) -> String {
    match content {
        Content::Table { name, .. } => directory_name(name),
        Content::Side(SideTopic::Transactions) => "transactions".into(),
        Content::Side(SideTopic::SchemaChanges) => "schema-changes".into(),
        Content::Side(SideTopic::Heartbeats) => "heartbeats".into(),
    }
}

/// `database.table`, with `%XX` for what a file name cannot hold or would hide.
pub(crate) fn directory_name(table: &TableName) -> String {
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
    async fn check(&mut self) -> Vec<Finding> {
        let directory = self.blocking(check::directory).await;
        [directory].into_iter().chain(self.blocking(check::space).await).collect()
    }

    async fn open(&mut self) -> Result<()> {
        self.encoder.restart().await?;
        let directory = self.blocking(check::directory).await;
        self.warned.heed([directory])?;
        self.with_tree(Tree::recover).await?;
        self.opened = true;
        // Only now, since discarding what was not committed may have made room.
        let space = self.blocking(check::space).await;
        self.warned.heed(space)
    }

    async fn write(&mut self, changes: &Batch) -> Result<Accepted> {
        let mut changes = changes.changes();
        let mut accepted = Accepted::default();
        while let Some(records) = self.encoder.encode(&mut changes).await? {
            accepted.count(records);
            let mut by_table = BTreeMap::<_, Vec<u8>>::new();
            for record in records.iter() {
                write_line(by_table.entry(&record.destination.content).or_default(), record);
            }
            let parts: Vec<_> =
                by_table.into_iter().map(|(content, lines)| (directory(content), lines)).collect();
            self.with_tree(|tree| {
                parts.into_iter().try_for_each(|(table, lines)| tree.append(table, &lines))
            })
            .await?;
        }
        Ok(accepted)
    }

    async fn commit(&mut self, entries: &Checkpoint) -> Result<Durable> {
        let entries = entries.clone();
        self.with_tree(move |tree| tree.commit(&entries)).await?;
        Ok(Durable)
    }

    async fn tend(&mut self) -> Result<()> {
        self.with_tree(Tree::finish_due).await
    }

    async fn close(&mut self) -> Result<()> {
        if self.opened { self.with_tree(Tree::recover).await } else { Ok(()) }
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
            self.with_tree(|tree| tree.read_checkpoint(&mut known).map(|()| known)).await?;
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
