//! Keyspaces and tables, reached through vtgate.
//!
//! Statements name their shard, so a test decides where each row lives and needs no VSchema.

use std::process::Command;

use serde_json::{Value, json};

use crate::{bed::testbed, eventually, process, setting};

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
        process::output(client().arg(format!("{}:{}", self.name, self.shards[shard])), statements)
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

    /// Runs statements in one session, and lets vtgate route them.
    #[track_caller]
    pub fn routed_sql(&self, statements: &str) -> String {
        process::output(client().arg(&self.name), statements)
    }

    /// Creates a table that a reshard can move: the lowest bit of a row's `id` is the highest of
    /// its keyspace id, and so on. Even ids belong to `-80`.
    #[track_caller]
    pub fn create_sharded_table(&self, name: &str, columns: &str) -> Table {
        let table = self.create_table(name, columns);
        self.routed_sql(&format!(
            "ALTER VSCHEMA ON `{name}` ADD VINDEX reverse_bits(id) USING reverse_bits"
        ));
        table
    }

    /// The index of the shard that holds `id` in such a table.
    pub fn shard_of(&self, id: u64) -> usize {
        let keyspace_id = format!("{:016x}", id.reverse_bits());
        let holds = |shard: &String| {
            shard.split_once('-').is_none_or(|(start, end)| {
                *start <= *keyspace_id && (end.is_empty() || *keyspace_id < *end)
            })
        };
        self.shards.iter().position(holds).expect("the shards cover the keyspace")
    }

    /// Runs statements in one session on the first shard's MySQL itself, as its administrator.
    #[track_caller]
    pub fn administer(&self, statements: &str) -> String {
        let primary = format!("{}\t{}\tPRIMARY\t", self.name, self.shards[0]);
        let tablets = self.routed_sql("SHOW VITESS_TABLETS");
        let id = tablets
            .split_once(&primary)
            .and_then(|(_, rest)| rest.split_once("zone1-0000000")?.1.get(..3))
            .expect("the shard has a primary");
        testbed(&["mysql", &format!("tablet-{id}"), &format!("vt_{}", self.name)], statements)
    }

    /// Starts or stops applying the primary's changes on a replica.
    #[track_caller]
    pub fn replicate(&self, tablet: &str, apply: bool) {
        let delay = if apply { 0 } else { 3600 };
        let change = format!(
            "STOP REPLICA SQL_THREAD; CHANGE REPLICATION SOURCE TO SOURCE_DELAY = {delay}; START REPLICA SQL_THREAD"
        );
        testbed(&["mysql", tablet], &change);
    }

    /// Makes another tablet the primary of the shard with this index.
    #[track_caller]
    pub fn reparent(&self, shard: usize, tablet: &str) {
        let (name, alias) =
            (format!("{}/{}", self.name, self.shards[shard]), tablet.replace("tablet", "zone1"));
        testbed(&["vtctl", "PlannedReparentShard", "--new-primary", &alias, &name], "");
        let id = tablet.trim_start_matches("tablet-");
        eventually("vtgate uses the new primary", || {
            let tablets = self.routed_sql("SHOW VITESS_TABLETS");
            tablets.contains(&format!("PRIMARY\tSERVING\tzone1-{id:0>10}"))
        });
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

fn client() -> Command {
    let mut client = Command::new("mysql");
    client.args(["--no-defaults", "--batch", "--raw", "--skip-column-names", "--skip-comments"]);
    client.args(["--default-character-set=utf8mb4", "--max-allowed-packet=64M"]);
    client.args(["-h", &setting("VTGATE_HOST"), "-P", &setting("VTGATE_SQL_PORT")]);
    client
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
