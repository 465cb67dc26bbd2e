//! PostgreSQL as a source for the harness.

use std::{collections::BTreeMap, sync::Mutex};

use super::{Change, Row, Source, Upheaval, replay::ADDED, statements};
use crate::{
    Bed, Pipeline, Proxy, Session, eventually,
    postgres::{Database, Server},
    proxy::lock,
};

/// The second is partitioned where the server can publish that.
const TABLES: [&str; 2] = ["first", "second"];
const UNITS: usize = 4;

const PARTITIONS: &str = "CREATE TABLE second (LIKE first INCLUDING ALL) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF second FOR VALUES FROM (0) TO (80);
    CREATE TABLE high (note VARCHAR(100) NOT NULL, stamp BIGINT NOT NULL, id BIGINT NOT NULL);
    ALTER TABLE second ATTACH PARTITION high DEFAULT;
    ALTER TABLE low REPLICA IDENTITY FULL; ALTER TABLE high REPLICA IDENTITY FULL";

/// Two tables in a new database. Two sessions write to each, all four at once.
pub struct PostgresSource {
    /// One for each unit, opened when it is next needed.
    sessions: [Mutex<Option<Session>>; UNITS],
    database: Mutex<Database>,
    proxy: Proxy,
}

impl PostgresSource {
    /// A restart or a reparent needs a server that no other test uses.
    pub fn new(server: &Server) -> Self {
        let database = server.database();
        let second = if server.version >= 13 {
            PARTITIONS
        } else {
            "CREATE TABLE second (LIKE first INCLUDING ALL)"
        };
        database.sql(&format!("CREATE TABLE first ({}); {second}", statements::COLUMNS));
        let (sessions, proxy) = (Default::default(), Proxy::new(&server.address));
        let source = Self { sessions, database: Mutex::new(database), proxy };
        source.on_each_table("ALTER TABLE $T REPLICA IDENTITY FULL");
        source
    }

    fn on_each_table(&self, statements: &str) -> String {
        let run = |table: &&str| lock(&self.database).sql(&statements.replace("$T", table)) + "\n";
        TABLES.iter().map(run).filter(|rows| rows != "\n").collect()
    }

    fn run(&self, unit: usize, statements: &str) {
        // Half of the commits are visible before they are flushed.
        let open = || {
            let mut session = lock(&self.database).session();
            session.sql(&format!("SET synchronous_commit = {}", unit < UNITS / 2));
            session
        };
        let statements = statements.replace("$T", TABLES[unit % TABLES.len()]);
        lock(&self.sessions[unit]).get_or_insert_with(open).sql(&statements);
    }

    /// Flushes what they have committed, so that a crash takes nothing back.
    fn close_sessions(&self) {
        self.sessions.iter().for_each(|session| *lock(session) = None);
        lock(&self.database).administer("CHECKPOINT");
    }

    fn fail_over_to(&self, standby: Server) {
        self.close_sessions();
        let mut database = lock(&self.database);
        let copied = format!("SELECT pg_last_wal_replay_lsn() >= '{}'", database.position());
        eventually("the standby has caught up", || standby.sql(&copied) == "t");
        database.server.control("stop");
        standby.sql("SELECT pg_promote()");
        self.proxy.redirect(&standby.address);
        database.server = standby;
    }

    fn add_standby(&self) -> Server {
        let primary = lock(&self.database).server.clone();
        let standby = primary.add_standby(&[]);
        primary
            .sql("ALTER SYSTEM SET synchronized_standby_slots = standby; SELECT pg_reload_conf()");
        // A copy of a slot lasts only once the slot has passed where the standby's log begins.
        eventually("the standby has a copy of the slot", || {
            primary.sql("SELECT pg_log_standby_snapshot()");
            standby.sql("ALTER SYSTEM SET sync_replication_slots = on; SELECT pg_reload_conf()");
            standby.sql("SELECT synced AND NOT temporary FROM pg_replication_slots") == "t"
        });
        standby
    }
}

impl Source for PostgresSource {
    fn tables(&self) -> Vec<String> {
        TABLES.iter().map(|table| format!("public.{table}")).collect()
    }

    fn pipeline(&self) -> Pipeline {
        let mut pipeline = lock(&self.database).pipeline();
        let address = self.proxy.address();
        let (host, port) = address.rsplit_once(':').expect("an address has a port");
        let port: u16 = port.parse().expect("a port is a number");
        pipeline.set("spec.source.postgres.host", host).set("spec.source.postgres.port", port);
        pipeline
    }

    fn proxy(&self) -> &Proxy {
        &self.proxy
    }

    fn units(&self) -> usize {
        UNITS
    }

    fn writers(&self) -> usize {
        UNITS
    }

    fn commit(&self, unit: usize, transactions: &[Vec<Change>]) {
        self.run(unit, &statements::commit(transactions));
    }

    fn load(&self, unit: usize, rows: &[Row]) {
        self.run(unit, &statements::load(rows));
    }

    fn rows(&self) -> BTreeMap<u64, Row> {
        let select = "SELECT json_build_object('id', id, 'stamp', stamp, 'note', note) FROM $T";
        statements::selected(&self.on_each_table(select))
    }

    fn restart(&self, _bed: &Bed) {
        self.close_sessions();
        lock(&self.database).server.control("restart");
    }

    fn prepare<'a>(&'a self, _bed: &Bed, upheaval: Upheaval) -> Box<dyn FnOnce() + 'a> {
        let statement = match upheaval {
            Upheaval::AddColumn => {
                format!("ALTER TABLE $T ADD {} INT NOT NULL DEFAULT {}", ADDED.0, ADDED.1)
            }
            Upheaval::DropColumn => format!("ALTER TABLE $T DROP {}", ADDED.0),
            Upheaval::ModifyColumns => {
                "ALTER TABLE $T ALTER stamp TYPE INT, ALTER note TYPE TEXT".into()
            }
            Upheaval::AddIndex => "CREATE INDEX ON $T (stamp)".into(),
            Upheaval::Truncate => "TRUNCATE $T".into(),
            Upheaval::Reparent => {
                let standby = self.add_standby();
                return Box::new(move || self.fail_over_to(standby));
            }
            Upheaval::Swap | Upheaval::Split | Upheaval::Merge => {
                panic!("{upheaval:?} does not apply")
            }
        };
        Box::new(move || _ = self.on_each_table(&statement))
    }
}
