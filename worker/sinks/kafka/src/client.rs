//! Keeps librdkafka's blocking calls off the async threads.

use std::{ops::Deref, panic, sync::Arc, time::Duration};

use tailrace_core::Result;

use crate::failure::Witness;

/// A librdkafka client. Destroying one waits for its threads, so that happens in the background.
pub(crate) struct Client<T: Send + Sync + 'static> {
    /// Absent only while being dropped.
    inner: Option<Arc<T>>,
    witness: Witness,
}

impl<T: Send + Sync + 'static> Client<T> {
    pub(crate) fn new(inner: T, witness: &Witness) -> Self {
        Self { inner: Some(Arc::new(inner)), witness: witness.clone() }
    }

    pub(crate) fn witness(&self) -> &Witness {
        &self.witness
    }

    fn shared(&self) -> &Arc<T> {
        self.inner.as_ref().expect("a client is whole until it is dropped")
    }

    /// Runs a blocking call. A refused login ends the wait, which would otherwise last until the
    /// call timed out.
    pub(crate) async fn call<R: Send + 'static>(
        &self,
        call: impl FnOnce(&T, &Witness) -> Result<R> + Send + 'static,
    ) -> Result<R> {
        let (client, witness) = (Arc::clone(self.shared()), self.witness.clone());
        let mut running = tokio::task::spawn_blocking(move || call(&client, &witness));
        loop {
            match tokio::time::timeout(Duration::from_millis(200), &mut running).await {
                Ok(outcome) => {
                    return outcome
                        .unwrap_or_else(|error| panic::resume_unwind(error.into_panic()));
                }
                Err(_) => self.witness.refusal().map_or(Ok(()), Err)?,
            }
        }
    }
}

impl<T: Send + Sync + 'static> Deref for Client<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.shared()
    }
}

impl<T: Send + Sync + 'static> Drop for Client<T> {
    fn drop(&mut self) {
        let inner = self.inner.take();
        std::thread::spawn(move || drop(inner));
    }
}
