//! A TiDB cluster to stream from: the one that `TAILRACE_TEST_TIDB` names, or else the simulator
//! of PD and TiKV, beside the double of TiDB.

use std::{env, time::Duration};

use serde_json::{Map, Value, json};
use tailrace_tikv_simulator::{
    self as simulator, Change, Cluster, Ddl, Options, Row, Table, TableName,
};

use crate::{Pipeline, Tidb};

/// A cluster, and a database in it that belongs to one test.
pub struct Tikv {
    /// Its SQL side, and its catalog. The double has none of the simulator's tables.
    pub tidb: Tidb,
    simulator: Option<Cluster>,
}

impl Tikv {
    /// The real cluster if there is one.
    pub fn any() -> Self {
        match env::var("TAILRACE_TEST_TIDB") {
            Ok(_) => Self { tidb: Tidb::any(), simulator: None },
            Err(_) => Self::simulated(Options::default()),
        }
    }

    /// For a test that must move regions, stop servers or leave locks.
    pub fn simulated(options: Options) -> Self {
        let mut tidb = Tidb::doubled();
        // Where MySQL listens, pods can reach it.
        let host = tidb.database.server.host_and_port().0.parse().expect("it is an address");
        let resolved_ts_interval = Duration::from_millis(50);
        let cluster = Cluster::start(Options { host, resolved_ts_interval, ..options });
        let cluster = cluster.expect("the simulator can listen");
        cluster.ddl(&Ddl::CreateDatabase(tidb.database.name.clone()));
        let members = Vec::from_iter(cluster.pd_addresses().iter().map(ToString::to_string));
        tidb.double().list_pd(members[1].clone());
        tidb.catalog["cluster"] = json!({"pdEndpoints": members});
        Self { tidb, simulator: Some(cluster) }
    }

    /// That of [`simulated`](Self::simulated).
    pub fn simulator(&self) -> &Cluster {
        self.simulator.as_ref().expect("the test asked for the simulator")
    }

    /// A table of its database.
    pub fn name(&self, table: &str) -> TableName {
        TableName { database: self.tidb.database.name.clone(), table: table.into() }
    }

    /// Creates a table, and returns its name.
    pub fn create(&self, table: Table) -> TableName {
        let name = table.name.clone();
        self.alter(Ddl::CreateTable(table));
        name
    }

    /// Runs DDL.
    pub fn alter(&self, ddl: Ddl) {
        match &self.simulator {
            Some(cluster) => _ = cluster.ddl(&ddl),
            None => _ = self.tidb.database.sql(&ddl.to_string()),
        }
    }

    /// Commits one transaction.
    pub fn commit(&self, changes: impl IntoIterator<Item = Change>) {
        match &self.simulator {
            Some(cluster) => _ = cluster.commit(&Vec::from_iter(changes)),
            None => {
                let statements =
                    String::from_iter(changes.into_iter().map(|it| format!("{it};\n")));
                self.tidb.database.sql(&format!("BEGIN; {statements} COMMIT"));
            }
        }
    }

    /// Begins a region at the row with this clustered key.
    pub fn split(&self, table: &TableName, key: &Row) {
        match &self.simulator {
            Some(cluster) => cluster.split(table, key),
            None => _ = self.tidb.database.sql(&format!("SPLIT TABLE {table} BY ({})", key[0].1)),
        }
    }

    /// The TSO of this moment.
    pub fn now(&self) -> u64 {
        self.simulator.as_ref().map_or_else(|| self.tidb.now(), Cluster::tso)
    }

    /// What a table of numbers and text holds, as events show it, in the order of the column `id`.
    pub fn rows(&self, table: &TableName) -> Vec<Value> {
        let mut rows = match &self.simulator {
            Some(cluster) => Vec::from_iter(cluster.rows(table).into_iter().map(object)),
            None => self.select(table),
        };
        rows.sort_by_key(|row| row["id"].as_i64());
        rows
    }

    fn select(&self, table: &TableName) -> Vec<Value> {
        let columns = self.tidb.database.sql(&format!("SHOW COLUMNS FROM {table}"));
        let names = columns.lines().filter_map(|line| line.split('\t').next());
        let pairs = Vec::from_iter(names.map(|name| format!("'{name}', `{name}`"))).join(", ");
        let rows = self.tidb.database.sql(&format!("SELECT JSON_OBJECT({pairs}) FROM {table}"));
        rows.lines().map(|line| line.parse().expect("TiDB writes JSON")).collect()
    }

    /// A pipeline that copies and streams the database's tables to standard output.
    pub fn pipeline(&self) -> Pipeline {
        let mut pipeline = self.tidb.pipeline();
        pipeline.set("spec.start.mode", "Snapshot");
        pipeline
    }
}

fn object(row: Row) -> Value {
    let cell = |(column, value)| match value {
        simulator::Value::Null => (column, Value::Null),
        simulator::Value::Int(number) => (column, number.into()),
        simulator::Value::Text(text) => (column, text.into()),
        simulator::Value::Bytes(_) => panic!("{column} is neither a number nor text"),
    };
    Map::from_iter(row.into_iter().map(cell)).into()
}
