//! A TiDB cluster: the one that `TAILRACE_TEST_TIDB` names, or else a double in front of MySQL.

mod dialect;
mod front;
mod history;

use std::{env, sync::Arc};

use serde_json::{Value, json};

pub use self::front::Front;
use self::{dialect::Cluster, history::History};
use crate::{Database, Exit, Pipeline, Server, Worker};

/// A cluster, and a database in it that belongs to one test.
pub struct Tidb {
    /// Statements on it take effect in the cluster.
    pub database: Database,
    /// The spec of the TidbCatalog `prod`.
    pub catalog: Value,
    double: Option<Double>,
}

/// What stands in for a cluster, written from TiDB's manual.
pub struct Double {
    /// The catalog's endpoint.
    pub balancer: Front,
    /// The servers that the cluster lists: two in the zone `east`, and one in `west`.
    pub servers: [Front; 3],
    cluster: Arc<Cluster>,
}

impl Tidb {
    /// The real cluster if there is one, whose `root` has no password.
    pub fn any() -> Self {
        match env::var("TAILRACE_TEST_TIDB") {
            Ok(address) => Self::new(Server::at(&address).database(), &address, None),
            Err(_) => Self::doubled(),
        }
    }

    /// For a test that must stop a server, collect garbage or see the queries.
    pub fn doubled() -> Self {
        let database = Server::mysql().database();
        let cluster = Arc::new(Cluster::new(History::new(database.clone())));
        let front = || Front::start(&database.server, Arc::clone(&cluster));
        let (balancer, servers) = (front(), [front(), front(), front()]);
        for (server, zone) in servers.iter().zip(["east", "east", "west"]) {
            cluster.list(&server.address, zone);
        }
        let address = balancer.address.clone();
        Self::new(database, &address, Some(Double { balancer, servers, cluster }))
    }

    fn new(database: Database, address: &str, double: Option<Double>) -> Self {
        Self { database, catalog: json!({"endpoints": [address], "username": "root"}), double }
    }

    /// That of [`doubled`](Self::doubled).
    pub fn double(&self) -> &Double {
        self.double.as_ref().expect("the test asked for a double")
    }

    /// The TSO of this moment.
    pub fn now(&self) -> u64 {
        match &self.double {
            Some(double) => double.cluster.history.keep_version(),
            None => {
                let printed = self.database.sql("BEGIN; SELECT @@tidb_current_ts; ROLLBACK");
                printed.trim().parse().expect("a TSO is a number")
            }
        }
    }

    /// Cuts a table into regions, such as `t BETWEEN (0) AND (900)`. The double's are always cut.
    pub fn split(&self, table_and_range: &str) {
        if self.double.is_none() {
            self.database.sql(&format!("SPLIT TABLE {table_and_range} REGIONS 16"));
        }
    }

    /// The TidbCatalog `prod`.
    pub fn manifest(&self) -> Value {
        json!({"apiVersion": "tailrace.dev/v1alpha1", "kind": "TidbCatalog", "metadata": {"name": "prod"}, "spec": self.catalog})
    }

    /// A pipeline that reads the database's tables to standard output.
    pub fn pipeline(&self) -> Pipeline {
        let mut pipeline = Pipeline::new(json!({"tidb": {"catalogRef": {"name": "prod"}}}));
        pipeline.set("spec.tables", json!([{"match": format!("{}.*", self.database.name)}]));
        pipeline.set("spec.start.mode", "SnapshotOnly").add_document(self.manifest());
        pipeline
    }

    /// Runs `tailrace catalog` on it.
    pub fn ask(&self, arguments: &[&str]) -> Exit {
        Worker::spawn(self.pipeline().subcommand("catalog").args(arguments)).wait()
    }
}

/// Gives the double's commits their TSOs.
#[derive(Clone)]
pub(crate) struct Clock(Arc<Cluster>);

impl Clock {
    /// Makes a change that every later version has, and no earlier one. Returns its TSO.
    pub(crate) fn commit(&self, change: impl FnOnce()) -> u64 {
        self.0.history.commit(change)
    }

    /// The same, and the cluster can be read as of that very TSO.
    pub(crate) fn commit_and_keep(&self, change: impl FnOnce()) -> u64 {
        self.0.history.keep_version_after(change)
    }
}

impl Double {
    pub(crate) fn clock(&self) -> Clock {
        Clock(Arc::clone(&self.cluster))
    }

    /// Every statement that any server has been sent.
    pub fn statements(&self) -> Vec<String> {
        self.cluster.statements()
    }

    /// Lists a member of PD.
    pub(crate) fn list_pd(&self, address: String) {
        self.cluster.pd.set(address).expect("one is enough to find the others");
    }

    /// Lists one more server.
    pub fn list(&self, address: &str) {
        self.cluster.list(address, "");
    }

    /// Moves the safe point past every version so far.
    pub fn collect_garbage(&self) {
        self.cluster.history.forget();
    }
}
