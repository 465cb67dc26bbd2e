//! Debezium in Kafka Connect, tuned for throughput.

use std::{fs, process::Command};

use tailrace_tests::{Database, Kafka, Worker, postgres, unique};
use tempfile::TempDir;

const JAVA_FLAGS: &str = "-Xmx2g -XX:+UseParallelGC";
const TUNING: [&str; 8] = [
    "worker.producer.compression.type=lz4",
    "worker.producer.batch.size=1000000",
    "worker.producer.linger.ms=5",
    "max.batch.size=8192",
    "max.queue.size=32768",
    "poll.interval.ms=10",
    // As Tailrace writes them, so that the records are the same size.
    "decimal.handling.mode=string",
    "extended.headers.enabled=false",
];

/// A connector for one database.
pub struct Debezium {
    /// In the names of its topics.
    database: String,
    source: Vec<String>,
    prefix: String,
    state: TempDir,
    schemas: bool,
}

impl Debezium {
    /// One that begins with a snapshot.
    pub fn new(database: &Database) -> Self {
        Self::of(&database.name, vec![format!("database.include.list={}", database.name)])
    }

    /// One that reads this slot, or makes it.
    pub fn of_postgres(database: &postgres::Database, slot: &str) -> Self {
        Self::of("public", database.for_debezium(slot, "orders"))
    }

    fn of(database: &str, source: Vec<String>) -> Self {
        let state = TempDir::new().expect("a temporary directory can be made");
        Self {
            database: database.into(),
            source,
            prefix: unique("debezium"),
            state,
            schemas: false,
        }
    }

    /// One that has stored the present end of the log as its position.
    pub fn started(database: &Database, kafka: &Kafka) -> Self {
        let connector = Self::new(database);
        database.sql("CREATE TABLE IF NOT EXISTS marks (id SERIAL)");
        let (mut worker, marks) =
            (connector.spawn("no_data"), kafka.follow(&connector.topic_of("marks")));
        worker.until("Debezium is streaming", |_| {
            database.sql("INSERT INTO marks VALUES ()");
            marks.committed_end() > 0
        });
        worker.until("Debezium has stored its position", |_| {
            connector.state.path().join("offsets").exists()
        });
        worker.terminate();
        connector
    }

    /// Another that goes on from the same position, to the same topic.
    pub fn fork(&self, schemas: bool) -> Self {
        let state = TempDir::new().expect("a temporary directory can be made");
        for file in ["offsets", "history-1"] {
            fs::copy(self.state.path().join(file), state.path().join(file))
                .expect("it has stored its state");
        }
        Self {
            database: self.database.clone(),
            source: self.source.clone(),
            prefix: self.prefix.clone(),
            state,
            schemas,
        }
    }

    pub fn topic(&self) -> String {
        self.topic_of("orders")
    }

    fn topic_of(&self, table: &str) -> String {
        format!("{}.{}.{table}", self.prefix, self.database)
    }

    pub fn spawn(&self, snapshot_mode: &str) -> Worker {
        let mut command = Command::new("testbed");
        command
            .env("JAVA_FLAGS", JAVA_FLAGS)
            .arg("debezium")
            .arg(self.state.path())
            .args(TUNING)
            .args(
                ["key", "value"]
                    .map(|part| format!("worker.{part}.converter.schemas.enable={}", self.schemas)),
            )
            .args(&self.source)
            .args([
                format!("topic.prefix={}", self.prefix),
                format!("snapshot.mode={snapshot_mode}"),
            ]);
        Worker::spawn(&mut command)
    }
}
