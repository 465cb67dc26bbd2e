//! One MongoDB server.

use std::{process::Command, thread};

use mongodb::{
    bson::{Document, doc},
    error::Result,
    sync::Client,
};

use crate::{bed::testbed, eventually, setting};

/// That of the user `cdc`, who has only the role `readAnyDatabase`.
pub const CDC_PASSWORD: &str = "right horse @:/#é";

/// A major version of MongoDB.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Version {
    Six = 6,
    Eight = 8,
}

impl Version {
    /// Runs `test` for both at once.
    pub fn each(test: impl Fn(Self) + Sync) {
        thread::scope(|scope| {
            for version in [Self::Six, Self::Eight] {
                let (test, thread) =
                    (&test, thread::Builder::new().name(format!("MongoDB {version:?}")));
                thread.spawn_scoped(scope, move || test(version)).expect("a thread starts");
            }
        });
    }
}

/// A mongod or a mongos. One that a test added ends when this is dropped.
pub struct Member {
    /// `host:port`.
    pub address: String,
    is_added: bool,
}

impl Member {
    /// Starts `mongod` or `mongos`, and does nothing more.
    pub fn add(version: Version, program: &str, flags: &[&str]) -> Self {
        let version = (version as u8).to_string();
        let address = testbed(&[&["mongodb", "add", &version, program], flags].concat(), "");
        Self { address: address.trim().into(), is_added: true }
    }

    /// The test bed's own.
    pub(super) fn shared(version: Version) -> Self {
        Self { address: setting(&format!("MONGODB{}", version as u8)), is_added: false }
    }

    fn port(&self) -> &str {
        self.address.rsplit(':').next().unwrap_or_default()
    }

    fn name(&self) -> String {
        format!("mongodb-{}", self.port())
    }

    /// Applies `stop`, `start`, `restart`, `pause` or `resume`.
    pub fn control(&self, command: &str) {
        assert!(self.is_added, "other tests use this server");
        testbed(&[command, &self.name()], "");
    }

    /// Runs a command as root, on this member whatever its role.
    pub fn run(&self, command: Document) -> Result<Document> {
        self.run_as("root:root@", command)
    }

    /// Until there is a user, a client on 127.0.0.1 needs no login.
    fn run_as(&self, login: &str, command: Document) -> Result<Document> {
        let uri = format!("mongodb://{login}127.0.0.1:{}/?directConnection=true", self.port());
        Client::with_uri_str(uri)?.database("admin").run_command(command).run()
    }

    pub(super) fn is_primary(&self) -> bool {
        let hello = self.run_as("", doc! {"hello": 1});
        hello.is_ok_and(|hello| hello.get_bool("isWritablePrimary").unwrap_or(false))
    }

    pub(super) fn initiate(&self, name: &str) {
        let config = doc! {"_id": name, "members": [{"_id": 0, "host": &self.address}]};
        self.run_as("", doc! {"replSetInitiate": config}).expect("a replica set can be initiated");
        eventually("the replica set has a primary", || self.is_primary());
    }

    pub(super) fn create_users(&self) {
        let root = doc! {"createUser": "root", "pwd": "root", "roles": ["root"]};
        self.run_as("", root).expect("the first user can be created");
        let cdc = doc! {"createUser": "cdc", "pwd": CDC_PASSWORD, "roles": ["readAnyDatabase"]};
        self.run(cdc).expect("a user can be created");
    }
}

impl Drop for Member {
    fn drop(&mut self) {
        if self.is_added {
            _ = Command::new("testbed").args(["mongodb", "remove", &self.name()]).output();
        }
    }
}
