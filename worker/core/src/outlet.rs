//! The channel from a source to the engine, bounded in bytes so that a slow sink slows the reader.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot, watch};

use crate::{Checkpoint, Update, fault};

/// What an update without changes is charged, so that those are bounded too.
const UPDATE_OVERHEAD: usize = 1024;

/// Makes a channel that holds about `capacity` bytes. A larger update passes alone.
pub fn channel(capacity: u32, checkpoint: watch::Receiver<Checkpoint>) -> (Outlet, Inlet) {
    let (sender, receiver) = mpsc::unbounded_channel();
    let room = Arc::new(Semaphore::new(capacity as usize));
    let resumable = checkpoint.clone();
    (Outlet { sender, room, capacity, checkpoint, resumable }, Inlet { receiver })
}

/// A source's end of the channel.
#[derive(Clone, Debug)]
pub struct Outlet {
    sender: mpsc::UnboundedSender<Message>,
    room: Arc<Semaphore>,
    capacity: u32,
    checkpoint: watch::Receiver<Checkpoint>,
    resumable: watch::Receiver<Checkpoint>,
}

impl Outlet {
    /// Sends an update, once there is room. An engine that stops listening drops the source too,
    /// so there is no failure to handle.
    pub async fn send(&self, update: Update) {
        let size = update.changes.size() + UPDATE_OVERHEAD;
        let size = u32::try_from(size).unwrap_or(u32::MAX).min(self.capacity);
        let is_last = fault::is_last(&update);
        if let Ok(room) = Arc::clone(&self.room).acquire_many_owned(size).await {
            _ = self.sender.send(Message::Update(Received { update, _room: room }));
        }
        if is_last {
            std::future::pending().await
        }
    }

    /// A channel into a stage that sends on to this outlet. It holds one update at a time.
    pub fn upstream(&self) -> (Self, Inlet) {
        let (outlet, inlet) = channel(1, self.checkpoint.clone());
        (outlet.resuming_from(self.resumable()), inlet)
    }

    /// For a pipeline whose next process would resume from less than what is durable.
    pub fn resuming_from(self, resumable: watch::Receiver<Checkpoint>) -> Self {
        Self { resumable, ..self }
    }

    /// What would survive a crash. A source may let its database forget the log up to there.
    pub fn resumable(&self) -> watch::Receiver<Checkpoint> {
        self.resumable.clone()
    }

    /// Brings [`checkpoint`](Self::checkpoint) up to date with what other workers have committed.
    /// Returns whether that could be read. An urgent update that was sent before is in it anyway.
    pub async fn refresh(&self) -> bool {
        let (done, answer) = oneshot::channel();
        _ = self.sender.send(Message::Refresh(done));
        answer.await.is_ok()
    }

    /// What is durable: where to resume, and how far other workers had come at the last refresh.
    pub fn checkpoint(&self) -> Checkpoint {
        self.checkpoint.borrow().clone()
    }
}

/// The engine's end of the channel.
#[derive(Debug)]
pub struct Inlet {
    receiver: mpsc::UnboundedReceiver<Message>,
}

/// What a source sends to the engine.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "nearly every message is an update")]
pub enum Message {
    /// See [`Outlet::send`].
    Update(Received),
    /// See [`Outlet::refresh`]. Dropping the sender says that it failed.
    Refresh(oneshot::Sender<()>),
}

/// An update, which takes up room in the channel until it is dropped.
#[derive(Debug)]
pub struct Received {
    /// The update.
    pub update: Update,
    _room: OwnedSemaphorePermit,
}

impl Received {
    /// Frees its room.
    pub fn into_update(self) -> Update {
        self.update
    }
}

impl Inlet {
    /// The next message, or `None` when the source has ended. Safe to cancel.
    pub async fn receive(&mut self) -> Option<Message> {
        self.receiver.recv().await
    }

    /// Whether no update is waiting.
    pub fn is_empty(&self) -> bool {
        self.receiver.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use tokio::time::timeout;

    use super::*;
    use crate::{SourceId, Value};

    fn update(size: usize) -> Update {
        let mut update = Update::default();
        update.changes.push(Value::Bytes(&vec![0; size]));
        update
    }

    #[tokio::test(start_paused = true)]
    async fn a_full_channel_holds_the_source_back_and_an_oversized_update_passes_alone() {
        let (_durable, checkpoint) = watch::channel(Checkpoint::empty(SourceId(String::new())));
        let (outlet, mut inlet) = channel(10_000, checkpoint);
        let sent =
            async |size| timeout(Duration::from_secs(1), outlet.send(update(size))).await.is_ok();
        assert!(sent(6_000).await);
        assert!(!sent(6_000).await);
        drop(inlet.receive().await);
        assert!(sent(50_000).await);
        assert!(!sent(0).await);
    }
}
