//! From MySQL into Kafka, as fast as each program can.

use std::io::{BufWriter, Write};

use serde_json::json;
use tailrace_tests::{Database, Pipeline, orders};
use tempfile::NamedTempFile;

use crate::{
    Bench,
    arrivals::{Digest, Passage},
    ceilings,
    debezium::Debezium,
    empty_table,
    figures::{DEBEZIUM, RATE, TAILRACE},
};

const SHAPED: &str = "with select and where";
// Every row passes and none is smaller, so the transform earns nothing back.
const SELECT: &str = "* EXCEPT (email), UPPER(email) AS email, total * quantity AS amount";
const NARROWED: &str = "with three columns";
const NARROW_SELECT: &str = "id, UPPER(email) AS email, total";
const WHERE: &str = "total >= 0 AND status <> 'shipped'";

/// What is measured beside the plain stream, or in its place.
#[derive(Clone, Copy, PartialEq)]
enum Variant {
    Plain,
    AlsoShaped,
    WithSchemas,
}

impl Bench {
    /// A pipeline with default settings, and the topic of its orders.
    pub fn pipeline(&self, database: &Database, mode: &str) -> (Pipeline, String) {
        let mut pipeline = database.pipeline_of(&["orders"]);
        pipeline.to_kafka(&self.kafka.address).set("spec.start.mode", mode);
        let topic = format!("{}.{}.orders", pipeline.name(), database.name);
        (pipeline, topic)
    }

    /// Has the broker compile its code and MySQL fill its cache, so that neither program pays for that.
    fn warm_up(&self, loaded: &Database) {
        let (pipeline, topic) = self.pipeline(loaded, "Snapshot");
        Passage::watch(&self.kafka, &topic, self.rows, || pipeline.spawn());
        self.kafka.delete_topic(&topic);
    }

    pub fn snapshot(&mut self, loaded: &Database) {
        let (work, expected) = ("Snapshot", Digest::of_snapshot(self.rows));
        self.warm_up(loaded);
        for _ in 0..self.rounds {
            let (pipeline, topic) = self.pipeline(loaded, "Snapshot");
            Passage::watch(&self.kafka, &topic, self.rows, || pipeline.spawn()).add_to(
                &mut self.figures,
                work,
                TAILRACE,
            );
            let file = NamedTempFile::new().expect("a temporary file can be made");
            let mut lines = BufWriter::new(file.as_file());
            expected.check(&self.kafka, &topic, |key, value| {
                [key, b"\t", value, b"\n"]
                    .iter()
                    .for_each(|part| lines.write_all(part).expect("the disk has room"));
            });
            lines.flush().and_then(|()| file.as_file().sync_all()).expect("the disk has room");
            self.kafka.delete_topic(&topic);
            let produced = ceilings::produce(&self.kafka, file.path(), self.rows);

            self.run_debezium(work, &Debezium::new(loaded), "initial", expected);
            self.figures.add(work, "mysql alone", RATE, ceilings::select(loaded, self.rows));
            self.figures.add(work, "kcat alone", RATE, produced);
        }
    }

    pub fn binlog(&mut self, loaded: &Database) {
        self.stream_in_hundreds("Binlog", Variant::AlsoShaped, loaded);
    }

    pub fn schemas(&mut self, loaded: &Database) {
        self.stream_in_hundreds("Binlog, with schemas", Variant::WithSchemas, loaded);
    }

    fn stream_in_hundreds(&mut self, work: &str, variant: Variant, loaded: &Database) {
        let rows = self.rows;
        self.stream(work, variant, loaded, |database| {
            orders::apply(orders::change(rows, rows), |script| _ = database.sql(script));
        });
    }

    /// A procedure makes the changes, since a client's round trips would take minutes.
    pub fn single_rows(&mut self, loaded: &Database) {
        let (rows, [inserts, updates, deletes]) = (self.rows, orders::MIX);
        let procedure = format!(
            "DELIMITER //
             CREATE PROCEDURE write_singly() BEGIN
               DECLARE done, step, hundred, old INT DEFAULT 0;
               WHILE done < {rows} DO
                 SET step = done % 100, hundred = done DIV 100, done = done + 1;
                 SET old = 1 + hundred * {} + step - {inserts};
                 IF step < {inserts} THEN
                   INSERT INTO orders SELECT {rows} + 1 + hundred * {inserts} + step, customer_id, status, total,
                     quantity, weight, email, note, placed_at, updated_at FROM {}.orders WHERE id = done;
                 ELSEIF step < {} THEN UPDATE orders SET status = 'paid', total = total + 1 WHERE id = old;
                 ELSE DELETE FROM orders WHERE id = old;
                 END IF;
               END WHILE;
             END //",
            updates + deletes,
            loaded.name,
            inserts + updates,
        );
        self.stream("Binlog, single-row transactions", Variant::Plain, loaded, |database| {
            database.sql(&format!("SET sql_log_bin = 0;\n{procedure}"));
            database.sql("SET GLOBAL innodb_flush_log_at_trx_commit = 0; CALL write_singly()");
        });
    }

    /// Has each program store its position, then `write`s the changes, then times the programs.
    fn stream(
        &mut self,
        work: &str,
        variant: Variant,
        loaded: &Database,
        write: impl FnOnce(&Database),
    ) {
        eprintln!("bench: {work}: writing {} changes", self.rows);
        let (database, expected) = (empty_table(), Digest::of_changes(self.rows, self.rows));
        let [_, changed, _] = orders::first_ids(self.rows, self.rows / 100);
        database.sql(&format!(
            "SET sql_log_bin = 0; INSERT INTO orders SELECT * FROM {}.orders WHERE id < {changed}",
            loaded.name
        ));
        let debezium = Debezium::started(&database, &self.kafka);
        let schemas = variant == Variant::WithSchemas;
        let started = |subject| {
            let (mut pipeline, topic) = self.pipeline(&database, "Latest");
            if subject != TAILRACE {
                let select = if subject == SHAPED { SELECT } else { NARROW_SELECT };
                let table = format!("{}.orders", database.name);
                pipeline.set(
                    "spec.tables",
                    json!([{"match": table, "select": select, "where": WHERE}]),
                );
            }
            pipeline.set("spec.format.includeSchema", schemas).catch_up();
            (subject, pipeline, topic)
        };
        // These runs are short and differ little, so there are more of them, and neither is always first.
        let subjects: &[_] = match variant {
            Variant::AlsoShaped => {
                &[TAILRACE, SHAPED, SHAPED, TAILRACE, NARROWED, TAILRACE, SHAPED]
            }
            Variant::Plain | Variant::WithSchemas => &[TAILRACE],
        };
        let round = |_| Vec::from_iter(subjects.iter().copied().map(started));
        let rounds: Vec<_> = (0..self.rounds).map(round).collect();
        database.sql("FLUSH BINARY LOGS");
        let start = database.server.file_position();
        write(&database);

        for pipelines in rounds {
            for (subject, pipeline, topic) in pipelines {
                Passage::watch(&self.kafka, &topic, expected.records, || pipeline.spawn()).add_to(
                    &mut self.figures,
                    work,
                    subject,
                );
                expected.check(&self.kafka, &topic, |_, _| ());
                self.kafka.delete_topic(&topic);
            }
            self.run_debezium(work, &debezium.fork(schemas), "no_data", expected);
            let file = start.split(':').next().unwrap_or_default();
            self.figures.add(
                work,
                "mysqlbinlog alone",
                RATE,
                ceilings::dump(&database, file, expected.records),
            );
        }
        database.sql(&format!("DROP DATABASE {}", database.name));
    }

    pub fn run_debezium(
        &mut self,
        work: &str,
        debezium: &Debezium,
        snapshot_mode: &str,
        expected: Digest,
    ) {
        let topic = debezium.topic();
        Passage::watch(&self.kafka, &topic, expected.records, || debezium.spawn(snapshot_mode))
            .add_to(&mut self.figures, work, DEBEZIUM);
        expected.check(&self.kafka, &topic, |_, _| ());
        self.kafka.delete_topic(&topic);
    }
}
