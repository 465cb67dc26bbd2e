//! The test bed's servers, which all tests of a run share.

use std::{
    env,
    process::Command,
    sync::{
        LazyLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard,
        atomic::{AtomicU32, Ordering},
    },
};

use crate::{Kafka, Keyspace, Table, process};

static SERVERS: RwLock<()> = RwLock::new(());

/// The right to use the servers. A test holds it from its first line to its last.
pub struct Bed {
    _shared: Option<RwLockReadGuard<'static, ()>>,
    exclusive: Option<RwLockWriteGuard<'static, ()>>,
}

impl Bed {
    /// For a test that leaves the servers running.
    pub fn shared() -> Self {
        let guard = SERVERS.read().unwrap_or_else(PoisonError::into_inner);
        Self { _shared: Some(guard), exclusive: None }
    }

    /// For a test that restarts a server. No other test runs meanwhile.
    pub fn exclusive() -> Self {
        let guard = SERVERS.write().unwrap_or_else(PoisonError::into_inner);
        Self { _shared: None, exclusive: Some(guard) }
    }

    /// The keyspace `commerce`, with shards `-80` and `80-`.
    pub fn commerce(&self) -> Keyspace {
        Keyspace::new("commerce", &["-80", "80-"])
    }

    /// A new table in `commerce`, with these column definitions.
    pub fn table(&self, columns: &str) -> Table {
        self.commerce().create_table(&unique("t"), columns)
    }

    /// Adds a keyspace with one shard, which has only a primary.
    pub fn add_keyspace(&self, name: &str) -> Keyspace {
        testbed(&["keyspace", name], "");
        Keyspace::new(name, &["0"])
    }

    /// Adds a `replica` or `rdonly` tablet to `keyspace/shard`.
    pub fn add_tablet(&self, shard: &str, kind: &str) {
        testbed(&["tablet", shard, kind], "");
    }

    /// The broker.
    pub fn kafka(&self) -> Kafka {
        Kafka::new(setting("KAFKA"))
    }

    /// Kills a server and starts it again.
    pub fn restart(&self, server: &str) {
        assert!(self.exclusive.is_some(), "a test that restarts {server} needs Bed::exclusive");
        testbed(&["restart", server], "");
    }
}

/// Runs the `testbed` command.
#[track_caller]
pub(crate) fn testbed(arguments: &[&str], input: &str) -> String {
    process::output(Command::new("testbed").args(arguments), input)
}

/// The value of `TAILRACE_TEST_<name>`, which the test bed sets.
pub fn setting(name: &str) -> String {
    env::var(format!("TAILRACE_TEST_{name}")).unwrap_or_else(|_| {
        panic!("TAILRACE_TEST_{name} is not set. These tests need servers: run `make test-worker`")
    })
}

/// A name that no other test uses, in this run or in an earlier one on the same test bed.
pub fn unique(prefix: &str) -> String {
    static RUN: LazyLock<u32> = LazyLock::new(|| fastrand::u32(..1 << 24));
    static COUNT: AtomicU32 = AtomicU32::new(0);
    format!("{prefix}{:06x}n{:03}", *RUN, COUNT.fetch_add(1, Ordering::Relaxed))
}
