//! How long to try again before a fault is reported.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::{Exchange, Failure};

/// How long any one request may take. It is short enough for a fault to show within 30 s.
pub const REQUEST_LIMIT: Duration = Duration::from_secs(15);
/// A transaction that follows another at once is told to wait, so this adds to latency.
const FIRST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(250);

/// The pauses between the attempts at one request.
pub struct Patience {
    began: Instant,
    pause: Duration,
}

impl Patience {
    /// For a request that begins now.
    #[expect(clippy::new_without_default, reason = "it reads the clock")]
    pub fn new() -> Self {
        Self { began: Instant::now(), pause: FIRST_PAUSE }
    }

    /// Pauses if it is worth trying again, and otherwise returns the failure.
    pub async fn bear(&mut self, failure: Failure) -> Exchange<()> {
        if !failure.is_transient() || self.began.elapsed() >= REQUEST_LIMIT {
            return Err(failure);
        }
        tracing::debug!("trying Kafka again after: {failure}");
        sleep(self.pause).await;
        self.pause = LONGEST_PAUSE.min(self.pause * 5 / 4);
        Ok(())
    }
}
