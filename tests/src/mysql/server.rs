//! One MySQL or MariaDB server, as its administrator sees it.

use std::{collections::BTreeMap, fs, path::PathBuf, process::Command, sync::Arc, thread};

use serde_json::json;

use super::Database;
use crate::{Pipeline, Session, bed::testbed, eventually, process, setting, unique};

/// A kind of server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    /// MySQL 9.7, with GTIDs.
    Mysql,
    /// MySQL 5.7, with GTIDs. It has no shared server.
    Mysql57,
    /// MySQL 8.0, likewise.
    Mysql8,
    /// MariaDB 10.11.
    Mariadb10,
    /// MariaDB 11.8.
    Mariadb11,
}

impl Flavour {
    /// The versions of MySQL that only some tests run on.
    pub const OLDER: [Self; 2] = [Self::Mysql57, Self::Mysql8];
    /// The three that have a shared server.
    pub const ALL: [Self; 3] = [Self::Mysql, Self::Mariadb10, Self::Mariadb11];

    /// Runs `test` for each of these, at once. A failure names the test and the flavour.
    pub fn each(flavours: &[Self], test: impl Fn(Self) + Sync) {
        let (caller, test) = (thread::current(), &test);
        thread::scope(|scope| {
            for &flavour in flavours {
                let name = format!("{} on {flavour:?}", caller.name().unwrap_or_default());
                let started =
                    thread::Builder::new().name(name).spawn_scoped(scope, move || test(flavour));
                started.expect("a thread can be started");
            }
        });
    }

    /// What the test bed calls it, and the variable that holds the shared server's address.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Mysql => ("mysql9", "MYSQL"),
            Self::Mysql57 => ("mysql57", "MYSQL57"),
            Self::Mysql8 => ("mysql8", "MYSQL8"),
            Self::Mariadb10 => ("mariadb10", "MARIADB10"),
            Self::Mariadb11 => ("mariadb11", "MARIADB11"),
        }
    }
}

/// A server. Clones refer to the same one.
#[derive(Clone)]
pub struct Server {
    /// Its kind.
    pub flavour: Flavour,
    /// Where it listens, as `host:port`. The port is also its `server_id`.
    pub address: String,
    data: PathBuf,
    added: Option<Arc<Added>>,
}

/// The name of a server that one test added, and that goes when the test is done with it.
struct Added(String);

impl Drop for Added {
    fn drop(&mut self) {
        _ = Command::new("testbed").args(["remove", &self.0]).output();
    }
}

impl Server {
    /// The flags that turn MySQL's GTIDs off.
    pub const WITHOUT_GTIDS: &[&str] = &["--gtid-mode=OFF", "--enforce-gtid-consistency=OFF"];

    /// The server of this kind that all tests share. Change none of its global settings.
    pub fn shared(flavour: Flavour) -> Self {
        let variable = flavour.names().1;
        let data = setting(&format!("{variable}_DATA")).into();
        Self { flavour, address: setting(variable), data, added: None }
    }

    /// A server outside the test bed that speaks as MySQL does.
    pub(crate) fn at(address: &str) -> Self {
        Self { flavour: Flavour::Mysql, address: address.into(), data: PathBuf::new(), added: None }
    }

    /// The shared MySQL.
    pub fn mysql() -> Self {
        Self::shared(Flavour::Mysql)
    }

    /// Runs `test` on each of the three shared servers, at once. A failure names the flavour.
    pub fn each(test: impl Fn(&Self) + Sync) {
        Flavour::each(&Flavour::ALL, |flavour| test(&Self::shared(flavour)));
    }

    /// Like [`each`](Self::each), on three servers of the caller's own, with further flags.
    pub fn each_added(flags: &[&str], test: impl Fn(&Self) + Sync) {
        Flavour::each(&Flavour::ALL, |flavour| test(&Self::add(flavour, flags)));
    }

    /// Like [`each`](Self::each), and on servers of the older versions too.
    pub fn each_version(test: impl Fn(&Self) + Sync) {
        Self::each(&test);
        Flavour::each(&Flavour::OLDER, |flavour| test(&Self::add(flavour, &[])));
    }

    /// Starts a server of the caller's own, with further flags. It goes with its last clone.
    #[track_caller]
    pub fn add(flavour: Flavour, flags: &[&str]) -> Self {
        let printed = testbed(&[&["add", flavour.names().0], flags].concat(), "");
        let [name, address, data] = printed.trim().splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("the test bed printed {printed:?}");
        };
        let added = Some(Arc::new(Added(name.into())));
        Self { flavour, address: address.into(), data: data.into(), added }
    }

    /// Starts a read-only replica that follows this server by GTID, from its first transaction.
    #[track_caller]
    pub fn add_replica(&self) -> Self {
        let read_only = if self.is_mariadb() { "--read-only" } else { "--super-read-only" };
        let replica = Self::add(self.flavour, &[read_only]);
        replica.follow(self);
        replica
    }

    /// Makes this server such a replica of `primary`.
    #[track_caller]
    pub fn follow(&self, primary: &Self) {
        let (host, port) = primary.host_and_port();
        let (statement, word, by_gtid) = if self.is_mariadb() {
            ("CHANGE MASTER", "MASTER", "USE_GTID = slave_pos")
        } else if self.flavour == Flavour::Mysql57 {
            ("CHANGE MASTER", "MASTER", "AUTO_POSITION = 1")
        } else {
            ("CHANGE REPLICATION SOURCE", "SOURCE", "AUTO_POSITION = 1")
        };
        self.sql(&format!(
            "{statement} TO {word}_HOST = '{host}', {word}_PORT = {port}, {word}_USER = 'root', \
             {word}_SSL = 0, {word}_{by_gtid}; START {}",
            self.replica()
        ));
    }

    /// Waits until this replica has applied all that `primary` has committed.
    #[track_caller]
    pub fn await_replication_of(&self, primary: &Self) {
        let wait =
            if self.is_mariadb() { "MASTER_GTID_WAIT" } else { "WAIT_FOR_EXECUTED_GTID_SET" };
        let question = format!("SELECT {wait}('{}', 1)", primary.gtid_position());
        eventually("the replica has caught up", || self.value(&question) == "0");
    }

    /// Makes this replica a primary, once it has applied all that `primary` has committed.
    #[track_caller]
    pub fn take_over_from(&self, primary: &Self) {
        self.await_replication_of(primary);
        self.sql(&format!("STOP {0}; RESET {0} ALL; SET GLOBAL read_only = OFF", self.replica()));
    }

    /// Applies `stop`, `start`, `restart`, `pause` or `resume` to a server that this test added.
    #[track_caller]
    pub fn control(&self, command: &str) {
        testbed(&[command, &self.added.as_ref().expect("other tests need this server").0], "");
    }

    /// Whether it is either version of MariaDB.
    pub fn is_mariadb(&self) -> bool {
        matches!(self.flavour, Flavour::Mariadb10 | Flavour::Mariadb11)
    }

    /// Its word for a replica in statements.
    fn replica(&self) -> &'static str {
        if self.flavour == Flavour::Mysql57 { "SLAVE" } else { "REPLICA" }
    }

    /// The two halves of its address.
    pub fn host_and_port(&self) -> (&str, u16) {
        split(&self.address)
    }

    /// Runs statements in one session, as root. Returns their rows, one a line, with tabs
    /// between the values. Comments reach the server.
    #[track_caller]
    pub fn sql(&self, statements: &str) -> String {
        process::output(&mut self.client(), statements)
    }

    /// Like [`sql`](Self::sql), for statements that may fail. The error is the client's message.
    pub fn try_sql(&self, statements: &str) -> Result<String, String> {
        process::try_output(&mut self.client(), statements)
    }

    /// What a query returns, without the final line break.
    #[track_caller]
    pub fn value(&self, query: &str) -> String {
        self.sql(query).trim_end_matches('\n').into()
    }

    /// Opens a session, to hold a transaction or a lock while other things happen.
    pub fn session(&self) -> Session {
        let mut client = self.client();
        client.arg("--unbuffered");
        Session::open(client)
    }

    /// The user of each connection that reads the log, by its id.
    #[track_caller]
    pub fn log_readers(&self) -> BTreeMap<u64, String> {
        // MySQL 9 cannot give information_schema.PROCESSLIST while any statement holds an emoji.
        let listed = self.sql("SHOW PROCESSLIST");
        let readers =
            listed.lines().filter_map(|line| match line.split('\t').collect::<Vec<_>>()[..] {
                [id, user, _, _, command, ..] if command.starts_with("Binlog Dump") => {
                    Some((id.parse().ok()?, user.to_owned()))
                }
                _ => None,
            });
        readers.collect()
    }

    /// Creates a database that no other test uses.
    #[track_caller]
    pub fn database(&self) -> Database {
        self.database_named(&unique("d"))
    }

    /// Creates such a database, and runs statements in it.
    #[track_caller]
    pub fn database_with(&self, statements: &str) -> Database {
        let database = self.database();
        database.sql(statements);
        database
    }

    /// Creates a database of this name.
    #[track_caller]
    pub fn database_named(&self, name: &str) -> Database {
        self.sql(&format!("CREATE DATABASE `{}`", name.replace('`', "``")));
        Database { server: self.clone(), name: name.into() }
    }

    /// A pipeline that streams every table to standard output, as the user `cdc`.
    pub fn pipeline(&self) -> Pipeline {
        let mut pipeline = Pipeline::new(json!({"mysql": {"username": "cdc"}}));
        let password = pipeline.secret("stringData", &setting("CDC_PASSWORD"));
        pipeline.set("spec.source.mysql.passwordSecretRef", password).connect_to(&self.address);
        pipeline
    }

    /// MySQL's executed GTID set, or MariaDB's GTID position.
    pub fn gtid_position(&self) -> String {
        let variable = if self.is_mariadb() { "gtid_binlog_pos" } else { "gtid_executed" };
        self.sql(&format!("SELECT @@global.{variable}")).replace('\n', "")
    }

    /// The end of the log, as `file:offset`.
    pub fn file_position(&self) -> String {
        let log = if self.flavour == Flavour::Mysql { "BINARY LOG" } else { "MASTER" };
        let status = self.value(&format!("SHOW {log} STATUS"));
        status.split('\t').take(2).collect::<Vec<_>>().join(":")
    }

    /// Its binlog files, oldest first.
    pub fn binlog_files(&self) -> Vec<PathBuf> {
        let index = fs::read_to_string(self.data.join("binlog.index")).expect("it keeps a log");
        index.lines().map(|file| self.data.join(file.trim_start_matches("./"))).collect()
    }

    pub(super) fn client(&self) -> Command {
        let (host, port) = self.host_and_port();
        let mut client = Command::new("mysql");
        client.args(["--no-defaults", "--batch", "--raw", "--skip-column-names", "--comments"]);
        client.args(["--default-character-set=utf8mb4", "--max-allowed-packet=256M"]);
        client.args(["--ssl-mode=DISABLED", "-u", "root", "-h", host, "-P", &port.to_string()]);
        client
    }
}

impl Pipeline {
    /// Has a MySQL pipeline connect to `host:port`, such as a proxy's.
    pub fn connect_to(&mut self, address: &str) -> &mut Self {
        let (host, port) = split(address);
        self.set("spec.source.mysql.host", host).set("spec.source.mysql.port", port)
    }
}

fn split(address: &str) -> (&str, u16) {
    let (host, port) = address.rsplit_once(':').expect("an address is host:port");
    (host, port.parse().expect("a port is a number"))
}
