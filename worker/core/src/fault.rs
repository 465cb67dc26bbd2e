//! Named points at which a test can kill or pause a worker. A release build has none.
//!
//! `TAILRACE_FAULT=<point>:<kill|stop>:<n>` signals the process the n-th time it passes the point.
//! `TAILRACE_FAULT=copied-rows:stall:<n>` silences the source once it has sent n rows of a snapshot.

use crate::{Operation, Update};

/// Passes the point called `name`.
#[inline]
pub fn point(name: &str) {
    if cfg!(debug_assertions) {
        armed::pass(name);
    }
}

/// Whether the source is to send nothing after `update`.
pub(crate) fn is_last(update: &Update) -> bool {
    let rows = || {
        let changes = update.changes.changes();
        changes.filter(|change| matches!(change.operation, Operation::Read(_))).count() as u64
    };
    let Update { progress, .. } = update;
    cfg!(debug_assertions)
        && armed::has_copied_enough(rows)
        && !(progress.inside_transaction || progress.is_partial)
}

mod armed {
    use std::sync::{
        LazyLock,
        atomic::{AtomicU64, Ordering},
    };

    use nix::sys::signal::{Signal, raise};

    static FAULT: LazyLock<Option<(String, Signal, u64)>> = LazyLock::new(|| {
        let setting = std::env::var("TAILRACE_FAULT").ok()?;
        let (point, rest) = setting.split_once(':')?;
        let (signal, pass) = match rest.split_once(':')? {
            ("kill", pass) => (Signal::SIGKILL, pass),
            ("stop", pass) => (Signal::SIGSTOP, pass),
            _ => return None,
        };
        Some((point.to_owned(), signal, pass.parse().ok()?))
    });

    pub(super) fn has_copied_enough(rows: impl FnOnce() -> u64) -> bool {
        static COPIED: AtomicU64 = AtomicU64::new(0);
        static ENOUGH: LazyLock<Option<u64>> = LazyLock::new(|| {
            std::env::var("TAILRACE_FAULT").ok()?.strip_prefix("copied-rows:stall:")?.parse().ok()
        });
        ENOUGH.is_some_and(|enough| {
            let rows = rows();
            COPIED.fetch_add(rows, Ordering::Relaxed) + rows >= enough
        })
    }

    pub(super) fn pass(name: &str) {
        static PASSES: AtomicU64 = AtomicU64::new(0);
        if let Some((point, signal, pass)) = &*FAULT
            && point == name
            && PASSES.fetch_add(1, Ordering::Relaxed) + 1 == *pass
        {
            _ = raise(*signal);
        }
    }
}
