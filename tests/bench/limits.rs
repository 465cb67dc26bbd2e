//! Memory and time at the extremes: no work, a stalled sink, many rows and many tables.

use std::{
    thread,
    time::{Duration, Instant},
};

use serde_json::{Value, json};
use tailrace_tests::{Database, Pipeline, Server, Worker, orders};

use crate::{
    Bench,
    arrivals::{Digest, Passage},
    debezium::Debezium,
    empty_table,
    figures::{DEBEZIUM, PEAK, TAILRACE, mebibytes},
};

const WAIT: Duration = Duration::from_secs(12);
const ROWS_A_TABLE: u64 = 10;

impl Bench {
    pub fn memory(&mut self, loaded: &Database) {
        let idle = empty_table();
        let debezium = Debezium::started(&idle, &self.kafka);
        let (pipeline, _) = self.pipeline(&idle, "Latest");
        let workers = [(TAILRACE, pipeline.spawn()), (DEBEZIUM, debezium.spawn("no_data"))];
        thread::sleep(2 * WAIT);
        for (subject, worker) in workers {
            self.figures.add("Idle", subject, "MiB", mebibytes(worker.resident_memory()));
        }

        let (pipeline, topic) = self.pipeline(loaded, "Snapshot");
        let (mut worker, gauge) = (pipeline.spawn(), self.kafka.follow(&topic));
        worker.until("records arrived", |_| gauge.committed_end() > 0);
        self.bed.control("pause", "broker");
        for (unit, wait) in
            ["MiB after 2 s", "MiB after 12 s"].into_iter().zip([WAIT / 6, WAIT * 5 / 6])
        {
            thread::sleep(wait);
            self.figures.add(
                "A snapshot whose broker is frozen",
                TAILRACE,
                unit,
                mebibytes(worker.resident_memory()),
            );
        }
        self.bed.control("resume", "broker");
        worker.until("it had copied the table", Worker::has_copied);
        worker.terminate().expect_success();
        pipeline.catch_up();
        Digest::of_snapshot(self.rows).check(&self.kafka, &topic, |_, _| ());
        self.kafka.delete_topic(&topic);
    }

    pub fn many_rows(&mut self, loaded: &Database) {
        let (database, rows) = (empty_table(), 10 * self.rows);
        eprintln!("bench: loading {rows} rows");
        for done in (0..rows).step_by(self.rows as usize) {
            database.sql(&format!(
                "SET sql_log_bin = 0; INSERT INTO orders SELECT id + {done}, customer_id, status, total, quantity,
                   weight, email, note, placed_at, updated_at FROM {}.orders",
                loaded.name
            ));
        }
        let (pipeline, topic) = self.pipeline(&database, "Snapshot");
        Passage::watch(&self.kafka, &topic, rows, || pipeline.spawn()).add_to(
            &mut self.figures,
            "Snapshot of ten times the rows",
            TAILRACE,
        );
        Digest::of_snapshot(rows).check(&self.kafka, &topic, |_, _| ());
        self.verify(&database, &pipeline, rows);
        self.kafka.delete_topic(&topic);
        database.sql(&format!("DROP DATABASE {}", database.name));
    }

    fn verify(&mut self, database: &Database, pipeline: &Pipeline, rows: u64) {
        const WORK: &str = "Verifying those rows, of which one differs";
        pipeline.catch_up();
        database.sql("SET sql_log_bin = 0; UPDATE orders SET note = 'changed' WHERE id = 1");
        let (began, mut verifier) = (Instant::now(), pipeline.spawn_verify(&["-o", "json"]));
        self.figures.add(WORK, TAILRACE, PEAK, mebibytes(verifier.watch_memory(300 * WAIT)));
        self.figures.add(WORK, TAILRACE, "s", began.elapsed().as_secs_f64());

        let report: Value = verifier.wait().expect_code(1, &[]).stdout.parse().expect("a report");
        let table = &report["tables"][0];
        let counts = ["missing", "extra", "differing"].map(|kind| &table[kind]["count"]);
        assert_eq!(json!([table["rows"], counts]), json!([rows, [0, 0, 1]]), "{report:#}");
    }

    pub fn many_tables(&mut self) {
        for tables in [500, 5000] {
            let (work, database) =
                (format!("Snapshot of {tables} tables"), Server::mysql().database());
            eprintln!("bench: creating {tables} tables");
            let create = |table| {
                let rows =
                    orders::insert(1, ROWS_A_TABLE).replacen("orders", &format!("t{table}"), 1);
                format!("SET sql_log_bin = 0; CREATE TABLE t{table} ({}); {rows}", orders::COLUMNS)
            };
            orders::apply((0..tables).map(create), |script| _ = database.sql(script));

            let mut pipeline = database.pipeline();
            pipeline.to_kafka(&self.kafka.address).set("spec.start.mode", "Snapshot");
            let (began, mut worker) = (Instant::now(), pipeline.spawn());
            let topics: Vec<_> = (0..tables)
                .map(|table| format!("{}.{}.t{table}", pipeline.name(), database.name))
                .collect();
            // Tables are copied in the order of their names.
            let last = self.kafka.follow(topics.iter().max().expect("there are tables"));
            worker.until_within(100 * WAIT, "the last table arrived", |_| {
                last.committed_end() >= ROWS_A_TABLE
            });
            self.figures.add(&work, TAILRACE, "s", began.elapsed().as_secs_f64());
            self.figures.add(&work, TAILRACE, PEAK, mebibytes(worker.peak_memory()));
            worker.terminate().expect_success();
            assert_eq!(self.kafka.count(&topics), tables * ROWS_A_TABLE);
        }
    }
}
