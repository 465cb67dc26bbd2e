//! When to give up on a silent stream.

use std::{
    sync::atomic::{AtomicU32, Ordering},
    time::Duration,
};

use tailrace_core::{Error, Reason, Result};

use crate::tablet::Tablets;

/// How long a stream that should be sending may be silent. A tablet is also silent while it reads
/// past a huge transaction on other tables, so the limit doubles each time that it is reached.
#[derive(Default)]
pub(crate) struct Patience(AtomicU32);

impl Patience {
    pub(crate) fn reset(&self) {
        self.0.store(0, Ordering::Relaxed);
    }

    pub(crate) fn check(&self, silent: Duration, tablets: &Tablets) -> Result<()> {
        if silent < Duration::from_secs(30 << self.0.load(Ordering::Relaxed).min(7)) {
            return Ok(());
        }
        self.0.fetch_add(1, Ordering::Relaxed);
        let cause = format!(
            "{} has more to send, and has sent nothing for {} s",
            tablets.name(),
            silent.as_secs()
        );
        Err(Error::new(Reason::SourceNotServing, cause)
            .remedy("Check its tablets, their replication and the tablet throttler"))
    }
}
