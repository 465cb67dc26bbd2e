//! Says in MySQL's words what only TiDB understands.

use std::sync::{Mutex, OnceLock};

use super::history::{History, Version};
use crate::proxy::lock;

const VERSION: &str = "'8.0.11-TiDB-v8.5.1'";
const REPLICAS: [&str; 7] = [
    "leader",
    "follower",
    "leader-and-follower",
    "prefer-leader",
    "closest-replicas",
    "closest-adaptive",
    "learner",
];
const REGIONS: &str = " TABLESAMPLE REGIONS()";
const ROWS_A_REGION: u32 = 60;

/// What all servers of the double share.
pub(super) struct Cluster {
    pub(super) history: History,
    /// A row of `TIDB_SERVERS_INFO` for each.
    servers: Mutex<Vec<String>>,
    /// Where PD is, if there is one.
    pub(super) pd: OnceLock<String>,
    statements: Mutex<Vec<String>>,
}

#[derive(Default)]
pub(super) struct Session {
    in_transaction: bool,
    snapshot: Option<Version>,
}

impl Session {
    pub(super) fn is_scan(&self, query: &str) -> bool {
        self.snapshot.is_some()
            && query.contains(" FROM `")
            && query.contains(" ORDER BY ")
            // That picks the regions' bounds.
            && !query.contains("`) IN ((")
    }
}

impl Cluster {
    pub(super) fn new(history: History) -> Self {
        Self {
            history,
            servers: Mutex::default(),
            pd: OnceLock::new(),
            statements: Mutex::default(),
        }
    }

    pub(super) fn list(&self, address: &str, zone: &str) {
        let (host, port) = address.rsplit_once(':').expect("an address is host:port");
        lock(&self.servers)
            .push(format!("SELECT '{host}' IP, {port} PORT, 'rack=1,zone={zone}' LABELS"));
    }

    pub(super) fn statements(&self) -> Vec<String> {
        lock(&self.statements).clone()
    }

    pub(super) fn translate(&self, session: &mut Session, query: &str) -> String {
        lock(&self.statements).push(query.into());
        let set = |variable| query.strip_prefix(&format!("SET {variable} = '"))?.strip_suffix('\'');
        if let Some(replica) = set("tidb_replica_read") {
            return if REPLICAS.contains(&replica) {
                "DO 0".into()
            } else {
                error(1231, "no such value")
            };
        }
        if let Some(tso) = set("tidb_snapshot") {
            session.snapshot = tso.parse().ok().and_then(|tso| self.history.version_at(tso));
            return session.snapshot.as_ref().map_or_else(
                || error(8055, "snapshot is older than GC safe point"),
                |_| "DO 0".into(),
            );
        }
        match query {
            "BEGIN" | "ROLLBACK" | "COMMIT" => session.in_transaction = query == "BEGIN",
            "SELECT @@tidb_current_ts" if session.in_transaction => {
                return format!("SELECT {}", self.history.keep_version());
            }
            "SELECT @@tidb_current_ts" => return "SELECT 0".into(),
            "SHOW DATABASES" => {
                return format!(
                    "SELECT 'INFORMATION_SCHEMA' UNION SELECT 'mysql' UNION SELECT '{}'",
                    self.history.database()
                );
            }
            _ => {}
        }
        match &session.snapshot {
            Some(version) if !self.history.has(version) => {
                error(9006, "GC life time is shorter than transaction duration")
            }
            Some(version) => {
                with_regions(&version.redirect(query).replace("VEC_AS_TEXT(", "VECTOR_TO_STRING("))
            }
            None if query.starts_with("SELECT") => {
                self.with_cluster_tables(query).replace("VERSION()", VERSION)
            }
            None => query.into(),
        }
    }

    /// Without a PD the first server passes for one, which is only connected to.
    fn with_cluster_tables(&self, query: &str) -> String {
        let servers = lock(&self.servers);
        let pd = self.pd.get().map_or("CONCAT(IP, ':', PORT)".into(), |pd| format!("'{pd}'"));
        let members =
            format!("(SELECT 'pd' TYPE, {pd} INSTANCE FROM ({}) first) members", servers[0]);
        query
            .replace(
                "information_schema.TIDB_SERVERS_INFO",
                &format!("({}) servers", servers.join(" UNION ")),
            )
            .replace("information_schema.CLUSTER_INFO", &members)
    }
}

/// Regions begin at other rows each time, as if they split and merged without pause. The sample
/// comes in no order, and like TiDB's it heeds no WHERE.
fn with_regions(query: &str) -> String {
    let Some((select, _)) = query.split_once(REGIONS) else { return query.into() };
    format!("{select} WHERE RAND() * {ROWS_A_REGION} < 1 ORDER BY RAND()")
}

fn error(code: u16, message: &str) -> String {
    format!("SIGNAL SQLSTATE 'HY000' SET MYSQL_ERRNO = {code}, MESSAGE_TEXT = '{message}'")
}
