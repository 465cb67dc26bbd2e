//! Waiting for a condition.

use std::{
    thread,
    time::{Duration, Instant},
};

/// How long to wait for something that has no promised deadline. Only a failure waits so long.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// Polls `probe` until it has an answer, or the time is up.
pub fn within<T>(limit: Duration, mut probe: impl FnMut() -> Option<T>) -> Option<T> {
    let began = Instant::now();
    loop {
        let answer = probe();
        if answer.is_some() || began.elapsed() > limit {
            return answer;
        }
        thread::sleep(Duration::from_millis(25));
    }
}

/// Waits until `holds`, which `what` describes.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let held = within(PATIENCE, || holds().then_some(()));
    assert!(held.is_some(), "waited {PATIENCE:?} in vain until {what}");
}
