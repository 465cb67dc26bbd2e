//! `spec.source`.

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The database to read.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[x_kube(validation = Rule::new("has(self.vitess)").message("set exactly one source: vitess"))]
pub struct Source {
    /// One Vitess keyspace, read through vtgate's VStream.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vitess: Option<VitessSource>,
}

impl Source {
    /// The kind and the database, such as `vitess/commerce`.
    pub fn summary(&self) -> String {
        self.vitess.as_ref().map(|vitess| format!("vitess/{}", vitess.keyspace)).unwrap_or_default()
    }
}

/// One Vitess keyspace.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct VitessSource {
    /// The name or address of vtgate, without a scheme or a port.
    #[schemars(
        length(max = 253),
        pattern(r"^([A-Za-z0-9._-]+|[0-9A-Fa-f.]*:[0-9A-Fa-f.]*:[0-9A-Fa-f:.]*)$")
    )]
    pub host: String,

    /// vtgate's gRPC port, not its MySQL port. The Vitess Operator uses 15999.
    #[serde(default = "default_port")]
    #[schemars(range(min = 1, max = 65535))]
    pub port: i32,

    /// The keyspace to read. A checkpoint belongs to its keyspace and is refused for another.
    #[schemars(length(max = 64), pattern(r"^[A-Za-z0-9_-]+$"))]
    pub keyspace: String,

    /// The shards to read, such as `-80`. By default, all of them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 4096), inner(length(max = 64), pattern(r"^[A-Za-z0-9_-]+$")))]
    pub shards: Vec<String>,

    /// The tablets to read from: `Primary`, `Replica` or `Rdonly`. Every shard needs a tablet
    /// of this type in vtgate's cell.
    #[serde(default)]
    pub tablet_type: TabletType,
}

fn default_port() -> i32 {
    15991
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
