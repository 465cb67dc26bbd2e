//! Named points at which a test can kill or pause a worker. A release build has none.
//!
//! `TAILRACE_FAULT=<point>:<kill|stop>:<n>` signals the process the n-th time it passes the point.

/// Passes the point called `name`.
#[inline]
pub fn point(name: &str) {
    if cfg!(debug_assertions) {
        armed::pass(name);
    }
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
