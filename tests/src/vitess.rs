//! Keyspaces and tables, reached through vtgate.
//!
//! Statements name their shard, so a test decides where each row lives and needs no VSchema.

use std::process::Command;

use serde_json::{Value, json};

use crate::{process, setting};

/// A keyspace.
#[derive(Clone)]
pub struct Keyspace {
    /// Its name.
    pub name: String,
    /// Its shards.
    pub shards: Vec<String>,
}

impl Keyspace {
    /// Refers to a keyspace, which need not exist.
    pub fn new(name: &str, shards: &[&str]) -> Self {
        Self { name: name.into(), shards: shards.iter().map(ToString::to_string).collect() }
    }

    /// vtgate's gRPC endpoint, as `host:port`.
    pub fn address(&self) -> String {
        format!("{}:{}", setting("VTGATE_HOST"), setting("VTGATE_GRPC_PORT"))
    }

    /// A pipeline's `spec.source` that reads the primaries through vtgate at `address`.
    pub fn source(&self, address: &str) -> Value {
        let (host, port) = address.rsplit_once(':').expect("an address is host:port");
        let port: u16 = port.parse().expect("a port is a number");
        json!({"vitess": {"host": host, "port": port, "keyspace": self.name, "tabletType": "Primary"}})
    }

    /// Runs statements in one session on the shard with this index. Returns their rows, one a
    /// line, with tabs between the values.
    #[track_caller]
    pub fn sql(&self, shard: usize, statements: &str) -> String {
        let mut client = Command::new("mysql");
        client.args([
            "--no-defaults",
            "--batch",
            "--raw",
            "--skip-column-names",
            "--skip-comments",
        ]);
        client.args(["--default-character-set=utf8mb4", "--max-allowed-packet=64M"]);
        client.args(["-h", &setting("VTGATE_HOST"), "-P", &setting("VTGATE_SQL_PORT")]);
        process::output(client.arg(format!("{}:{}", self.name, self.shards[shard])), statements)
    }

    /// Runs statements on each shard in turn.
    #[track_caller]
    pub fn sql_everywhere(&self, statements: &str) -> String {
        (0..self.shards.len()).map(|shard| self.sql(shard, statements)).collect()
    }

    /// Creates a table on every shard.
    #[track_caller]
    pub fn create_table(&self, name: &str, columns: &str) -> Table {
        self.sql_everywhere(&format!("CREATE TABLE `{name}` ({columns})"));
        Table { keyspace: self.clone(), name: name.into() }
    }

    /// The position after everything committed so far, as MySQL itself reports it.
    pub fn vgtid(&self) -> String {
        let positions = self.shards.iter().enumerate().map(|(index, shard)| {
            let executed = self.sql(index, "SELECT @@global.gtid_executed").replace('\n', "");
            json!({"keyspace": self.name, "shard": shard, "gtid": format!("MySQL56/{executed}")})
        });
        Value::from_iter(positions).to_string()
    }
}

/// A table.
#[derive(Clone)]
pub struct Table {
    /// Where it is.
    pub keyspace: Keyspace,
    /// Its name.
    pub name: String,
}

impl Table {
    /// `keyspace.table`.
    pub fn qualified(&self) -> String {
        format!("{}.{}", self.keyspace.name, self.name)
    }

    /// Runs statements on the first shard. `$T` stands for the table.
    #[track_caller]
    pub fn sql(&self, statements: &str) -> String {
        self.sql_on(0, statements)
    }

    /// Runs statements on the shard with this index. `$T` stands for the table.
    #[track_caller]
    pub fn sql_on(&self, shard: usize, statements: &str) -> String {
        self.keyspace.sql(shard, &statements.replace("$T", &format!("`{}`", self.name)))
    }

    /// Runs statements on each shard in turn. `$T` stands for the table.
    #[track_caller]
    pub fn sql_everywhere(&self, statements: &str) -> String {
        (0..self.keyspace.shards.len()).map(|shard| self.sql_on(shard, statements)).collect()
    }

    /// Inserts rows `(id, note)` with ids from 1 to `rows`, in one transaction on the first
    /// shard. Each note is `width` bytes.
    #[track_caller]
    pub fn insert_many(&self, rows: u64, width: usize) {
        let digit =
            (0..10).map(|n| format!("SELECT {n} n")).collect::<Vec<_>>().join(" UNION ALL ");
        let thousand = format!("({digit}) a, ({digit}) b, ({digit}) c");
        let mut script = String::from("BEGIN;");
        for first in (1..=rows).step_by(1000) {
            let id = format!("{first} + 100 * a.n + 10 * b.n + c.n");
            script += &format!(
                "INSERT INTO $T (id, note) SELECT {id}, RPAD({id}, {width}, HEX(RANDOM_BYTES(64))) \
                 FROM {thousand} WHERE {id} <= {rows} ORDER BY 1;\n"
            );
        }
        self.sql(&(script + "COMMIT"));
    }
}
