//! A database that belongs to one test.

use serde_json::json;

use super::Server;
use crate::{Pipeline, Session, process};

/// A database on a MySQL or MariaDB server.
#[derive(Clone)]
pub struct Database {
    /// Where it is.
    pub server: Server,
    /// Its name.
    pub name: String,
}

impl Database {
    /// Like [`Server::sql`], with this as the current database.
    #[track_caller]
    pub fn sql(&self, statements: &str) -> String {
        process::output(self.server.client().arg(&self.name), statements)
    }

    /// Like [`Server::try_sql`], with this as the current database.
    pub fn try_sql(&self, statements: &str) -> Result<String, String> {
        process::try_output(self.server.client().arg(&self.name), statements)
    }

    /// Like [`Server::session`], with this as the current database.
    pub fn session(&self) -> Session {
        let mut client = self.server.client();
        client.arg(&self.name).arg("--unbuffered");
        Session::open(client)
    }

    /// The database of the same name on another server, such as a replica.
    pub fn on(&self, server: &Server) -> Self {
        Self { server: server.clone(), name: self.name.clone() }
    }

    /// A pipeline that streams all its tables to standard output, from the end of the log.
    pub fn pipeline(&self) -> Pipeline {
        self.pipeline_of(&["*"])
    }

    /// The same, for the tables that match these patterns.
    pub fn pipeline_of(&self, tables: &[&str]) -> Pipeline {
        let rules = tables.iter().map(|table| json!({"match": format!("{}.{table}", self.name)}));
        let mut pipeline = self.server.pipeline();
        pipeline.set("spec.tables", Vec::from_iter(rules));
        pipeline
    }

    /// Starts [`pipeline`](Self::pipeline), so that its next run delivers what happens from now on.
    #[track_caller]
    pub fn started_pipeline(&self) -> Pipeline {
        let pipeline = self.pipeline();
        assert_eq!(pipeline.catch_up().stdout, "");
        pipeline
    }

    /// A query whose column `n` runs from 1 to `count`, in no promised order.
    pub fn numbers(count: u64) -> String {
        let digit =
            (0..10).map(|n| format!("SELECT {n} n")).collect::<Vec<_>>().join(" UNION ALL ");
        let places = 0..count.saturating_sub(1).max(1).ilog10() + 1;
        let sum: String =
            places.clone().map(|place| format!(" + {} * d{place}.n", 10_u64.pow(place))).collect();
        let digits: Vec<_> = places.map(|place| format!("({digit}) d{place}")).collect();
        format!("(SELECT 1{sum} n FROM {} WHERE 1{sum} <= {count}) numbers", digits.join(", "))
    }
}
