//! Holds the durable checkpoint, and keeps the store up to date with it without holding up delivery.

use std::{sync::Arc, time::Duration};

use tailrace_core::{Checkpoint, CheckpointStore, Claim, Error, Occasion, Recovery, Result, fault};
use tokio::{
    sync::watch,
    time::{sleep, timeout},
};

use crate::{Monitor, backoff::Backoff};

pub(crate) struct Mirror {
    store: Arc<dyn CheckpointStore>,
    durable: watch::Sender<Checkpoint>,
    /// What this process has last saved.
    stored: watch::Sender<Checkpoint>,
    /// The claim to save under. Nothing is saved before a takeover.
    claim: watch::Sender<Option<Claim>>,
    /// The most pressing reason to save, if the store is behind.
    owed: watch::Sender<Option<Occasion>>,
}

impl Mirror {
    pub(crate) fn new(store: Arc<dyn CheckpointStore>, empty: Checkpoint) -> Self {
        Self {
            store,
            stored: watch::Sender::new(empty.clone()),
            durable: watch::Sender::new(empty),
            claim: watch::Sender::new(None),
            owed: watch::Sender::new(None),
        }
    }

    pub(crate) fn checkpoint(&self) -> watch::Ref<'_, Checkpoint> {
        self.durable.borrow()
    }

    pub(crate) fn subscribe(&self) -> watch::Receiver<Checkpoint> {
        self.durable.subscribe()
    }

    pub(crate) fn subscribe_to_store(&self) -> watch::Receiver<Checkpoint> {
        self.stored.subscribe()
    }

    pub(crate) fn set_claim(&self, claim: Claim) {
        self.claim.send_replace(Some(claim));
    }

    /// Adds entries that are durable in the sink.
    pub(crate) fn record(&self, entries: &Checkpoint, occasion: Occasion) -> Result<()> {
        if self.merge(entries)? {
            self.owe(occasion);
        }
        Ok(())
    }

    /// Adds the entries of other workers, which save them themselves.
    pub(crate) fn learn(&self, entries: &Checkpoint) -> Result<()> {
        self.merge(entries).map(drop)
    }

    fn merge(&self, entries: &Checkpoint) -> Result<bool> {
        let mut changed = Ok(false);
        self.durable.send_modify(|durable| changed = durable.merge(entries));
        changed
    }

    pub(crate) async fn save_now(&self) -> Result<()> {
        self.owe(Occasion::Handover);
        self.save().await
    }

    /// Saves at most once an `interval`, and at once for a handover. Returns only a fault that
    /// trying again will not mend.
    pub(crate) async fn keep_current(
        &self,
        interval: Duration,
        monitor: &Monitor,
        seed: u64,
    ) -> Error {
        let mut owed = self.owed.subscribe();
        let mut backoff = Backoff::new(seed);
        loop {
            _ = owed.wait_for(Option::is_some).await;
            match self.save().await {
                Ok(()) => {
                    backoff.reset();
                    monitor.set_store_fault(None);
                    _ = timeout(interval, owed.wait_for(|owed| *owed == Some(Occasion::Handover)))
                        .await;
                }
                Err(error) if error.recovery() == Recovery::Retry => {
                    tracing::warn!("{error} Delivery goes on meanwhile.");
                    monitor.set_store_fault(Some(error));
                    sleep(backoff.next_delay()).await;
                }
                Err(error) => return error,
            }
        }
    }

    fn owe(&self, occasion: Occasion) {
        self.owed.send_modify(|owed| *owed = (*owed).max(Some(occasion)));
    }

    async fn save(&self) -> Result<()> {
        let (Some(occasion), Some(claim)) = (self.owed.send_replace(None), *self.claim.borrow())
        else {
            return Ok(());
        };
        let checkpoint = self.checkpoint().clone();
        fault::point("before-store");
        self.store.save(&checkpoint, &claim, occasion).await.inspect_err(|_| self.owe(occasion))?;
        fault::point("after-store");
        self.stored.send_replace(checkpoint);
        Ok(())
    }
}
