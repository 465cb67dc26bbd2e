//! A PostgreSQL server, shared or a test's own.

use std::{path::PathBuf, process::Command, sync::Arc, thread};

use super::Database;
use crate::{bed::testbed, process, setting, unique};

/// The major versions that are tested.
pub const VERSIONS: [u32; 3] = [10, 15, 18];

/// A server. One that a test has added goes with the last clone.
#[derive(Clone)]
pub struct Server {
    /// Its major version.
    pub version: u32,
    /// `host:port`.
    pub address: String,
    /// Its data directory.
    pub directory: PathBuf,
    added: Option<Arc<Added>>,
}

struct Added(String);

impl Drop for Added {
    fn drop(&mut self) {
        _ = Command::new("testbed").args(["postgres", "remove", &self.0]).output();
    }
}

impl Server {
    /// A slot is made only once all open transactions have ended, so none may stay open on this.
    pub fn shared(version: u32) -> Self {
        Self::described(version, &setting(&format!("POSTGRES{version}")), false)
    }

    /// A new one, with these lines of `postgresql.conf`.
    pub fn add(version: u32, settings: &[&str]) -> Self {
        let command = ["postgres", "add", &version.to_string()];
        Self::described(version, &testbed(&[&command, settings].concat(), ""), true)
    }

    /// A standby of this one, with the physical slot `standby`.
    pub fn add_standby(&self, settings: &[&str]) -> Self {
        let command = ["postgres", "standby", &self.version.to_string(), &self.address];
        Self::described(self.version, &testbed(&[&command, settings].concat(), ""), true)
    }

    fn described(version: u32, line: &str, is_added: bool) -> Self {
        let [name, address, directory] = Vec::from_iter(line.trim().splitn(3, ' '))[..] else {
            panic!("{line:?} is not a name, an address and a directory")
        };
        let added = is_added.then(|| Arc::new(Added(name.into())));
        Self { version, address: address.into(), directory: directory.into(), added }
    }

    /// Runs `test` on a new database of each shared server, all at once.
    pub fn each_database(test: impl Fn(&Database) + Sync) {
        Self::each_version(|version| test(&Self::shared(version).database()));
    }

    /// Runs `test` for each version, all at once.
    pub fn each_version(test: impl Fn(u32) + Sync) {
        thread::scope(|scope| {
            for version in VERSIONS {
                let (test, thread) =
                    (&test, thread::Builder::new().name(format!("PostgreSQL {version}")));
                thread.spawn_scoped(scope, move || test(version)).expect("a thread starts");
            }
        });
    }

    /// A new database, which the role `cdc` owns.
    pub fn database(&self) -> Database {
        let name = unique("d");
        self.sql(&format!("CREATE DATABASE {name} OWNER cdc"));
        Database::new(self.clone(), name)
    }

    /// Runs statements as the superuser, and returns their rows.
    #[track_caller]
    pub fn sql(&self, statements: &str) -> String {
        process::output(&mut self.psql("postgres"), statements).trim_end().into()
    }

    /// Applies `stop`, `start` or `restart` to a server that this test added.
    pub fn control(&self, command: &str) {
        testbed(&[command, &self.added.as_ref().expect("the server is the test's own").0], "");
    }

    /// The two parts of its address.
    pub fn host_and_port(&self) -> (&str, u16) {
        let (host, port) = self.address.rsplit_once(':').expect("an address has a port");
        (host, port.parse().expect("a port is a number"))
    }

    /// One of PostgreSQL's client programs, as the superuser.
    pub fn client(&self, program: &str, database: &str) -> Command {
        let mut client = Command::new(format!("{}/{program}", setting("POSTGRES_CLIENTS")));
        client.arg("-d").arg(format!("postgresql://postgres@{}/{database}", self.address));
        client
    }

    pub(super) fn psql(&self, database: &str) -> Command {
        let mut psql = self.client("psql", database);
        psql.args(["-XAtq", "-v", "ON_ERROR_STOP=1"]).env("PGCLIENTENCODING", "UTF8");
        psql
    }
}
