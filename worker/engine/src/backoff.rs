//! How long to wait before trying again.

use std::time::Duration;

const FIRST: Duration = Duration::from_millis(200);
const LONGEST: Duration = Duration::from_secs(10);

/// Doubles up to a cap, with jitter so that workers do not return to a server all at once.
pub(crate) struct Backoff {
    next: Duration,
    random: fastrand::Rng,
}

impl Backoff {
    pub(crate) fn new(seed: u64) -> Self {
        Self { next: FIRST, random: fastrand::Rng::with_seed(seed) }
    }

    pub(crate) fn next_delay(&mut self) -> Duration {
        let delay = self.next.mul_f64(0.5 + self.random.f64() / 2.0);
        self.next = LONGEST.min(self.next * 2);
        delay
    }

    pub(crate) fn reset(&mut self) {
        self.next = FIRST;
    }
}
