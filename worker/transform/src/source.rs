//! A source with a transform behind it.

use std::sync::Arc;

use async_trait::async_trait;
use tailrace_core::{
    Batch, Checkpoint, Description, Finding, Message, Outlet, Progress, Result, Source, SourceId,
    Summary, TableSelection, Update, Warned,
};
use tokio::sync::{Mutex, MutexGuard};

use crate::Transform;

/// Shapes a source's changes on the task that decoded them, while the sink's encodes earlier ones.
/// It reads nothing until the rules fit the source's tables.
pub struct TransformedSource {
    source: Arc<dyn Source>,
    shaping: Mutex<Shaping>,
}

struct Shaping {
    transform: Transform,
    is_checked: bool,
}

impl TransformedSource {
    /// One that has checked nothing yet.
    pub fn new(source: Arc<dyn Source>, transform: Transform) -> Self {
        Self { source, shaping: Mutex::new(Shaping { transform, is_checked: false }) }
    }

    async fn checked(&self) -> Result<MutexGuard<'_, Shaping>> {
        let mut shaping = self.shaping.lock().await;
        if !shaping.is_checked {
            Warned::default().heed(shaping.transform.check(&*self.source).await)?;
            shaping.is_checked = true;
        }
        Ok(shaping)
    }
}

#[async_trait]
impl Source for TransformedSource {
    fn id(&self) -> SourceId {
        self.source.id()
    }

    async fn check(&self) -> Vec<Finding> {
        self.source.check().await
    }

    /// The tables as they are shaped. It waits for as long as the source is being read.
    async fn describe(&self, with_columns: &TableSelection) -> Result<Description> {
        let transform = &mut self.checked().await?.transform;
        let mut description = self.source.describe(with_columns).await?;
        for table in &mut description.tables {
            *table = transform.output(table.clone())?;
        }
        Ok(description)
    }

    async fn read(&self, outlet: Outlet) -> Result<()> {
        let transform = &mut self.checked().await?.transform;
        let (upstream, mut inlet) = outlet.upstream();
        // What a source has sent before it fails is still delivered.
        let reading = async { Ok(self.source.read(upstream).await) };
        let shaping = async {
            while let Some(message) = inlet.receive().await {
                match message {
                    Message::Update(received) => {
                        shape(transform, received.into_update(), &outlet).await?
                    }
                    Message::Refresh(done) => _ = outlet.refresh().await.then(|| done.send(())),
                }
            }
            Ok(())
        };
        tokio::try_join!(reading, shaping)?.0
    }

    fn summarize(&self, checkpoint: &Checkpoint) -> Summary {
        self.source.summarize(checkpoint)
    }

    fn short_of(&self, position: &str, mark: &str) -> Option<String> {
        self.source.short_of(position, mark)
    }

    async fn retained_log(&self) -> Option<u64> {
        self.source.retained_log().await
    }

    async fn release(&self) -> Result<Vec<String>> {
        self.source.release().await
    }
}

async fn shape(transform: &mut Transform, update: Update, outlet: &Outlet) -> Result<()> {
    let mut changes = update.changes.changes();
    loop {
        let mut shaped = Batch::with_room_for(&update.changes);
        let is_full = transform.apply(&mut changes, &mut shaped)?;
        shaped.trim();
        if !is_full {
            outlet.send(Update { changes: shaped, progress: update.progress }).await;
            return Ok(());
        }
        let progress = Progress { is_partial: true, ..Progress::default() };
        outlet.send(Update { changes: shaped, progress }).await;
    }
}
