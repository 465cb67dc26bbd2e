//! From PostgreSQL into Kafka, as fast as each program can.

use tailrace_tests::{
    Pipeline, orders,
    postgres::{Database, Server},
    unique,
};

use crate::{
    Bench,
    arrivals::{Digest, Passage},
    ceilings,
    debezium::Debezium,
    figures::{RATE, TAILRACE},
};

const SETTINGS: [&str; 3] = ["shared_buffers = 2GB", "max_wal_size = 16GB", "autovacuum = off"];

/// Old rows are whole, so that the records are those of the other sources.
const TABLE: &str = "CREATE TYPE status AS ENUM ('new', 'paid', 'shipped');
    CREATE TABLE orders (id BIGINT PRIMARY KEY, customer_id INT NOT NULL, status status NOT NULL,
        total DECIMAL(12,2) NOT NULL, quantity SMALLINT NOT NULL, weight DOUBLE PRECISION,
        email VARCHAR(80) NOT NULL, note VARCHAR(255), placed_at TIMESTAMP(3) NOT NULL, updated_at TIMESTAMPTZ(0));
    ALTER TABLE orders REPLICA IDENTITY FULL; CREATE PUBLICATION orders FOR TABLE orders";

impl Bench {
    pub fn postgres(&mut self) {
        eprintln!("bench: PostgreSQL: loading {} rows", self.rows);
        let database = Server::add(18, &SETTINGS).database();
        database.sql(TABLE);
        orders::apply(orders::load(self.rows), |script| _ = database.sql(script));
        database.administer("VACUUM ANALYZE; CHECKPOINT");
        self.copy_postgres(&database);
        self.stream_postgres(&database);
    }

    fn postgres_pipeline(&self, database: &Database, mode: &str) -> (Pipeline, String) {
        let mut pipeline = database.pipeline();
        pipeline.to_kafka(&self.kafka.address).set("spec.start.mode", mode);
        let topic = format!("{}.public.orders", pipeline.name());
        (pipeline, topic)
    }

    fn run_tailrace(
        &mut self,
        work: &str,
        (pipeline, topic): (Pipeline, String),
        expected: Digest,
    ) {
        let passage = Passage::watch(&self.kafka, &topic, expected.records, || pipeline.spawn());
        passage.add_to(&mut self.figures, work, TAILRACE);
        expected.check(&self.kafka, &topic, |_, _| ());
        self.kafka.delete_topic(&topic);
    }

    fn copy_postgres(&mut self, database: &Database) {
        let (work, expected) = ("PostgreSQL snapshot", Digest::of_snapshot(self.rows));
        // The broker compiles its code, so that neither program pays for that.
        let (pipeline, topic) = self.postgres_pipeline(database, "Snapshot");
        Passage::watch(&self.kafka, &topic, self.rows, || pipeline.spawn());
        self.kafka.delete_topic(&topic);
        for _ in 0..self.rounds {
            self.run_tailrace(work, self.postgres_pipeline(database, "Snapshot"), expected);
            self.run_debezium(
                work,
                &Debezium::of_postgres(database, &unique("s")),
                "initial",
                expected,
            );
            self.figures.add(work, "psql alone", RATE, ceilings::copy_out(database, self.rows));
        }
    }

    fn stream_postgres(&mut self, database: &Database) {
        let (work, expected) = ("PostgreSQL log", Digest::of_changes(self.rows, self.rows));
        let slot = || {
            let name = unique("s");
            database
                .sql(&format!("SELECT pg_create_logical_replication_slot('{name}', 'pgoutput')"));
            name
        };
        let round = |_| {
            let (pipeline, topic) = self.postgres_pipeline(database, "Latest");
            pipeline.catch_up();
            ((pipeline, topic), slot(), slot())
        };
        let rounds = Vec::from_iter((0..self.rounds).map(round));
        orders::apply(orders::change(self.rows, self.rows), |script| _ = database.sql(script));
        let end = database.position();
        database.administer("CHECKPOINT");

        for (pipeline, of_debezium, of_ceiling) in rounds {
            self.run_tailrace(work, pipeline, expected);
            self.run_debezium(
                work,
                &Debezium::of_postgres(database, &of_debezium),
                "no_data",
                expected,
            );
            let ceiling = ceilings::receive(database, &of_ceiling, &end, expected.records);
            self.figures.add(work, "pg_recvlogical alone", RATE, ceiling);
        }
    }
}
