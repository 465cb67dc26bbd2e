//! A database that belongs to one test.

use std::process::Command;

use serde_json::{Value, json};

use super::Server;
use crate::{Pipeline, Session, process, setting};

/// A database on a PostgreSQL server. Its slots go with it.
pub struct Database {
    /// Where it is.
    pub server: Server,
    /// Its name.
    pub name: String,
}

impl Database {
    pub(super) fn new(server: Server, name: String) -> Self {
        Self { server, name }
    }

    /// Runs statements as `cdc`, each in a transaction of its own, and returns their rows.
    #[track_caller]
    pub fn sql(&self, statements: &str) -> String {
        process::output(&mut self.psql(), statements).trim_end().into()
    }

    /// The same as the superuser.
    #[track_caller]
    pub fn administer(&self, statements: &str) -> String {
        self.sql(&format!("SET ROLE postgres; {statements}"))
    }

    /// A connection as `cdc` that stays open.
    pub fn session(&self) -> Session {
        Session::open(self.psql())
    }

    fn psql(&self) -> Command {
        let mut psql = self.server.psql(&self.name);
        psql.env("PGOPTIONS", "-c role=cdc -c client_min_messages=warning");
        psql
    }

    /// A table's rows as JSON, ordered as [`replay`](crate::replay) orders those with an `id`.
    pub fn rows(&self, table: &str) -> Vec<Value> {
        let lines = self.sql(&format!("SELECT row_to_json(t) FROM {table} t"));
        let mut rows =
            Vec::from_iter(lines.lines().map(|line| line.parse::<Value>().expect("it is JSON")));
        rows.sort_by_key(|row| json!({"id": row["id"]}).to_string());
        rows
    }

    /// `spec.source.postgres`, without the password.
    pub fn source(&self) -> Value {
        let (host, port) = self.server.host_and_port();
        json!({"host": host, "port": port, "database": self.name, "username": "cdc"})
    }

    /// The properties of a Debezium connector that reads it.
    pub fn for_debezium(&self, slot: &str, publication: &str) -> Vec<String> {
        vec![
            "connector.class=io.debezium.connector.postgresql.PostgresConnector".into(),
            "plugin.name=pgoutput".into(),
            "database.user=postgres".into(),
            format!("database.port={}", self.server.host_and_port().1),
            format!("database.dbname={}", self.name),
            format!("slot.name={slot}"),
            format!("publication.name={publication}"),
        ]
    }

    /// A pipeline that streams all its tables to standard output, from the end of the log.
    pub fn pipeline(&self) -> Pipeline {
        let mut pipeline = Pipeline::new(json!({"postgres": self.source()}));
        let password = pipeline.secret("stringData", &setting("CDC_PASSWORD"));
        pipeline.set("spec.source.postgres.passwordSecretRef", password);
        pipeline
    }

    /// Starts [`pipeline`](Self::pipeline), so that its next run delivers what happens from now on.
    #[track_caller]
    pub fn started_pipeline(&self) -> Pipeline {
        let pipeline = self.pipeline();
        assert_eq!(pipeline.catch_up().stdout, "");
        pipeline
    }

    /// Evaluates an expression over the database's only slot. It is empty if there is none.
    pub fn slot(&self, expression: &str) -> String {
        self.sql(&format!(
            "SELECT {expression} FROM pg_replication_slots WHERE database = current_database()"
        ))
    }

    /// Where its server's log ends.
    pub fn position(&self) -> String {
        self.sql("SELECT pg_current_wal_lsn()")
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        // Its server may be down.
        let mut psql = self.server.psql("postgres");
        _ = process::try_output(&mut psql, &format!("DROP DATABASE {}", self.name));
    }
}
