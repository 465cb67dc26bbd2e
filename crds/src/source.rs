//! `spec.source`.

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{MongodbSource, PostgresSource, SecretKeyRef, Ticdc, TidbSource, Tls, form};

pub(crate) const ONE_SOURCE: &str =
    "set exactly one source: vitess, mysql, tidb, postgres or mongodb";

/// The database to read.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[x_kube(validation = Rule::new("[has(self.vitess), has(self.mysql), has(self.tidb), has(self.postgres), has(self.mongodb)].exists_one(set, set)")
    .message(ONE_SOURCE))]
pub struct Source {
    /// One Vitess keyspace, read through vtgate's VStream.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vitess: Option<VitessSource>,

    /// One MySQL or MariaDB server, read through its binary log.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mysql: Option<MysqlSource>,

    /// One TiDB cluster, read at one TSO and then followed, from TiKV or through TiCDC.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tidb: Option<TidbSource>,

    /// One PostgreSQL database, read through logical replication.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub postgres: Option<PostgresSource>,

    /// One MongoDB replica set or sharded cluster, read through a change stream.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mongodb: Option<MongodbSource>,
}

impl Source {
    /// The kind and the database, such as `vitess/commerce` or `mysql/db`.
    pub fn summary(&self) -> String {
        match self {
            Self { vitess: Some(vitess), .. } => format!("vitess/{}", vitess.keyspace),
            Self { mysql: Some(mysql), .. } => format!("mysql/{}", mysql.host),
            Self { tidb: Some(tidb), .. } => format!("tidb/{}", tidb.catalog_ref.name),
            Self { postgres: Some(postgres), .. } => format!("postgres/{}", postgres.database),
            Self { mongodb: Some(mongodb), .. } => format!("mongodb/{}", mongodb.host()),
            _ => String::new(),
        }
    }

    pub(crate) fn ticdc(&self) -> Option<&Ticdc> {
        self.tidb.as_ref()?.ticdc.as_ref()
    }
}

/// One MySQL or MariaDB server.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct MysqlSource {
    /// The server's name or address, without a scheme or a port.
    #[schemars(length(max = 253), pattern(form::HOST))]
    pub host: String,

    /// The server's port.
    #[serde(default = "default_mysql_port")]
    #[schemars(range(min = 1, max = 65535))]
    pub port: i32,

    /// The user to log in as. `tailrace check` prints any grant that it lacks.
    #[schemars(length(min = 1, max = 1024))]
    pub username: String,

    /// The user's password. By default, none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password_secret_ref: Option<SecretKeyRef>,

    /// Encrypts the connection. By default it is plain text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls: Option<Tls>,

    /// The `server_id` to read the log as, from 1 to 4294967295, which no other replica of the
    /// server may have. By default, a random one is chosen for each connection.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = u32::MAX))]
    pub server_id: Option<i64>,
}

fn default_mysql_port() -> i32 {
    3306
}

/// One Vitess keyspace.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[x_kube(
    validation = Rule::new("has(self.host) != has(self.clusterRef)")
        .message("set exactly one of host and clusterRef"),
    validation = Rule::new("!has(self.clusterRef) || !has(self.port)")
        .message("is found through clusterRef: remove it").field_path(".port"),
    validation = Rule::new("has(self.username) == has(self.passwordSecretRef)")
        .message("set both username and passwordSecretRef, or neither")
)]
#[serde(rename_all = "camelCase")]
pub struct VitessSource {
    /// The name or address of vtgate, without a scheme or a port. Set this or `clusterRef`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), pattern(form::HOST))]
    pub host: Option<String>,

    /// vtgate's gRPC port at `host`, not its MySQL port. By default, 15991. The Vitess Operator
    /// uses 15999.
    // A default in the schema could not be told from a port that is set beside `clusterRef`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = 65535))]
    pub port: Option<i32>,

    /// A VitessCluster of the Vitess Operator, in place of `host` and `port`. Tailrace finds its
    /// vtgate, and follows changes. It works on a cluster only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cluster_ref: Option<ClusterRef>,

    /// A user of vtgate's `--grpc-auth-static-password-file`. Its MySQL users do not apply.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 1024))]
    pub username: Option<String>,

    /// The user's password.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password_secret_ref: Option<SecretKeyRef>,

    /// Encrypts the connection. By default it is plain text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls: Option<Tls>,

    /// The keyspace to read. A checkpoint belongs to its keyspace and is refused for another.
    #[schemars(length(max = 64), pattern(form::VITESS_NAME))]
    pub keyspace: String,

    /// The shards to read, such as `-80`, and whatever a reshard makes of them. By default, all.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 4096), inner(length(max = 64), pattern(form::VITESS_NAME)))]
    pub shards: Vec<String>,

    /// The tablets to read from: `Primary`, `Replica` or `Rdonly`. Every shard needs a tablet
    /// of this type in one of `cells`.
    #[serde(default)]
    pub tablet_type: TabletType,

    /// The types to fall back on, in order, while a shard has no serving tablet of `tabletType`.
    /// The pipeline returns to a better type when there is one again.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 2))]
    pub fallback_tablet_types: Vec<TabletType>,

    /// The cells to take tablets from. By default, vtgate's own cell and the others of its alias.
    /// vtgate must watch each of them: see its `--cells-to-watch`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64), inner(length(max = 64), pattern(form::DOTTED_NAME)))]
    pub cells: Vec<String>,

    /// Stops once everything before a reshard is delivered, with the reason `Resharded`. Set it
    /// to false to go on with the new shards.
    #[serde(default)]
    pub stop_on_reshard: bool,
}

impl VitessSource {
    /// `port`, or its default.
    pub fn port(&self) -> i32 {
        self.port.unwrap_or(15991)
    }
}

/// A VitessCluster in the pipeline's namespace.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct ClusterRef {
    /// The VitessCluster's name.
    #[schemars(length(max = 253), pattern(form::OBJECT_NAME))]
    pub name: String,
}

/// The kinds of Vitess tablet that can serve a stream.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
pub enum TabletType {
    /// The tablet that takes writes.
    Primary,
    /// A replica that may become primary.
    Replica,
    /// A replica for background work.
    #[default]
    Rdonly,
}
