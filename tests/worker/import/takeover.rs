//! Real Debezium is stopped under writes, and an imported pipeline goes on in its topics.

use std::{
    collections::BTreeMap,
    fs,
    path::Path,
    process::Command,
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

use tailrace_tests::{
    Bed, Exit, Flavour, Kafka, Record, Server, Session, Worker, postgres, replay, unique,
};
use tempfile::TempDir;

use super::{catch_up, import};

/// Kafka Connect starts while other tests run.
const STARTUP: Duration = Duration::from_secs(240);
const PAUSE: Duration = Duration::from_millis(100);
const FIRST_ROWS: u64 = 50;

/// Debezium's defaults differ from ours for the price, so `before` fits only if they are imported.
const TABLE: &str = "CREATE TABLE stock (id BIGINT PRIMARY KEY, version INT NOT NULL DEFAULT 0, \
    price DECIMAL(8, 2) NOT NULL DEFAULT 12.5, note VARCHAR(20), secret VARCHAR(20) DEFAULT 'x')";

/// A table, and the connector that reads it.
struct Captured {
    session: Session,
    prefix: String,
    topic: String,
    properties: Vec<String>,
    /// Adds the rows with these ids.
    insert: fn(&[String]) -> String,
    transactions: u64,
}

impl Captured {
    fn new(
        session: Session,
        schema: &str,
        mut properties: Vec<String>,
        insert: fn(&[String]) -> String,
    ) -> Self {
        let prefix = unique("p");
        properties.extend([
            format!("name={prefix}"),
            format!("topic.prefix={prefix}"),
            format!("table.include.list={schema}.STOCK"),
            format!("column.exclude.list={schema}.stock.secret"),
            "topic.creation.default.partitions=3".into(),
            // Small batches keep it behind the writes, so it stops in the middle of them.
            "max.batch.size=3".into(),
            "max.queue.size=4".into(),
            "--".into(),
        ]);
        let topic = format!("{prefix}.{schema}.stock");
        let mut captured = Self { session, prefix, topic, properties, insert, transactions: 0 };
        let rows = Vec::from_iter((0..FIRST_ROWS).map(|id| id.to_string()));
        captured.session.sql(&insert(&rows));
        captured
    }

    /// No key changes: Debezium gives the two records of such a change one offset, so an offset
    /// cannot say whether it stopped between them.
    fn write(&mut self) {
        self.transactions += 1;
        let first = self.transactions * FIRST_ROWS;
        let insert = (self.insert)(&Vec::from_iter((first..first + 20).map(|id| id.to_string())));
        self.session.sql(&format!(
            "BEGIN; {insert}
             UPDATE stock SET version = version + 1, price = price + 1 WHERE id < 15 OR id >= {first};
             DELETE FROM stock WHERE id > {first} + 15; COMMIT"
        ));
    }

    fn count(&self, kafka: &Kafka) -> u64 {
        kafka.read(&self.topic).len() as u64
    }

    fn judge(&mut self, kafka: &Kafka) {
        let partitions = kafka.read_partitions(&self.topic);
        assert_eq!(partitions.len(), 3);
        // A key that moved to another partition would fail the replay of both.
        let rows = partitions.values().flat_map(replay);
        let rows =
            BTreeMap::from_iter(rows.map(|row| (row["id"].as_u64(), row["version"].to_string())));
        let rows =
            Vec::from_iter(rows.iter().map(|(id, version)| format!("{}:{version}", id.unwrap())));
        let source = self.session.sql("SELECT CONCAT(id, ':', version) FROM stock ORDER BY id");
        assert_eq!(rows, Vec::from_iter(source.lines()));

        let is_ours =
            |record: &&Record| record.value["source"]["version"] == env!("CARGO_PKG_VERSION");
        let ours = Vec::from_iter(partitions.values().flatten().filter(is_ours));
        assert!(!ours.is_empty() && ours.iter().all(|record| record.op() != "r"));
    }
}

/// Imports the very files that Kafka Connect was started with, and the offsets that it stored.
fn import_connector(state: &Path, index: usize) -> Exit {
    let connector = format!("./connector-{index}.properties");
    import(state, &["./worker.properties", &connector, "--offsets", "./offsets"])
}

fn take_over(kafka: &Kafka, tables: &mut [Captured]) {
    let state = TempDir::new().unwrap();
    let mut properties = Vec::from_iter(tables.iter().flat_map(|table| table.properties.clone()));
    properties.pop();
    // A task that is given up on stores no last offset.
    properties.extend(
        ["task.shutdown.graceful", "offset.flush"]
            .map(|it| format!("worker.{it}.timeout.ms=60000")),
    );
    let mut connect =
        Worker::spawn(Command::new("testbed").arg("debezium").arg(state.path()).args(properties));
    for (index, table) in tables.iter().enumerate() {
        connect.until_within(STARTUP, "Debezium copied the table", |_| {
            table.count(kafka) >= FIRST_ROWS
        });
        connect.until("its offset can be imported", |_| {
            import_connector(state.path(), index).status.success()
        });
    }

    let names =
        Vec::from_iter(tables.iter().map(|table| (table.prefix.clone(), table.topic.clone())));
    thread::scope(|scope| {
        // Dropped on the way out, by a panic too, which ends the writes.
        let (_writing, stop) = mpsc::channel::<()>();
        let tables = &mut *tables;
        scope.spawn(move || {
            while stop.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout) {
                tables.iter_mut().for_each(Captured::write);
            }
        });
        for (_, topic) in &names {
            connect.until("Debezium streamed", |_| kafka.read(topic).len() as u64 > 6 * FIRST_ROWS);
        }
        connect.signal("TERM");
        connect.wait();
        for (index, (prefix, _)) in names.iter().enumerate() {
            let manifest = import_connector(state.path(), index).expect_success().stdout;
            println!("{manifest}");
            fs::write(state.path().join(format!("{prefix}.yaml")), manifest).unwrap();
            catch_up(state.path(), prefix);
        }
    });
    for table in tables {
        table.write();
        catch_up(state.path(), &table.prefix);
        table.judge(kafka);
        let manifest = state.path().join(format!("{}.yaml", table.prefix));
        let verified = Worker::with_arguments(&["verify", "-f", manifest.to_str().unwrap()]).wait();
        assert!(verified.status.success(), "{}{}", verified.stdout, verified.log);
    }
}

#[test]
fn a_pipeline_takes_over_from_debezium_on_mysql_with_and_without_gtids() {
    let bed = Bed::shared();
    // The statements' text is a further event for Debezium to count.
    let flags = ["--gtid-mode=OFF", "--binlog-rows-query-log-events=ON"];
    let servers = flags.map(|flag| Server::add(Flavour::Mysql, &[flag]));
    let mut tables = servers.each_ref().map(|server| {
        let database = server.database_with(TABLE);
        let properties = vec![format!("database.port={}", server.host_and_port().1)];
        let insert =
            |ids: &[String]| format!("INSERT INTO stock (id) VALUES ({});", ids.join("), ("));
        Captured::new(database.session(), &database.name, properties, insert)
    });
    take_over(&bed.kafka(), &mut tables);
}

#[test]
fn a_pipeline_takes_over_debeziums_slot_and_publication_on_postgresql() {
    let (bed, database) = (Bed::shared(), postgres::Server::add(18, &[]).database());
    database.sql(&format!("{TABLE}; ALTER TABLE stock REPLICA IDENTITY FULL"));
    // COPY puts many rows into one record of the log.
    let insert =
        |ids: &[String]| format!("COPY stock (id) FROM STDIN;\n{}\n\\.\nSELECT 1;", ids.join("\n"));
    let mut properties = database.for_debezium("theirs", "all_tables");
    properties.extend([
        "transforms=r".into(),
        "transforms.r.type=org.apache.kafka.connect.transforms.RegexRouter".into(),
        "transforms.r.regex=(.*)[.]public[.](.*)".into(),
        "transforms.r.replacement=$2-$1".into(),
    ]);
    let mut table = Captured::new(database.session(), "public", properties, insert);
    table.topic = format!("stock-{}", table.prefix);
    take_over(&bed.kafka(), &mut [table]);
    assert_eq!(database.administer("SELECT slot_name FROM pg_replication_slots"), "theirs");
}
