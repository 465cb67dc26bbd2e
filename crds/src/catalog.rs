//! The TidbCatalog resource.

use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Interval, PodSettings, SecretKeyRef, TidbCatalogStatus, Tls, form};

/// A TidbCatalog in the pipeline's namespace.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct CatalogRef {
    /// The TidbCatalog's name.
    #[schemars(length(max = 45), pattern(form::CATALOG_NAME))]
    pub name: String,
}

/// Where a TiDB cluster is, and how to use it. Only `endpoints` and `username` are required.
#[derive(CustomResource, KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[kube(
    group = "tailrace.dev",
    version = "v1alpha1",
    kind = "TidbCatalog",
    doc = "A TidbCatalog names a TiDB cluster for pipelines, and reports what it holds.",
    namespaced,
    category = "tailrace",
    status = "TidbCatalogStatus",
    derive = "PartialEq",
    validation = Rule::new("self.metadata.name.matches('^[a-z0-9]([-a-z0-9]{0,43}[a-z0-9])?$')")
        .message("metadata.name must be at most 45 lower-case letters, digits and dashes"),
    printcolumn = r#"{"name":"Ready","type":"string","jsonPath":".status.conditions[?(@.type==\"Ready\")].status"}"#,
    printcolumn = r#"{"name":"Version","type":"string","jsonPath":".status.version"}"#,
    printcolumn = r#"{"name":"Databases","type":"integer","jsonPath":".status.databaseCount"}"#,
    printcolumn = r#"{"name":"Tables","type":"integer","jsonPath":".status.tableCount"}"#,
    printcolumn = r#"{"name":"Age","type":"date","jsonPath":".metadata.creationTimestamp"}"#
)]
#[serde(rename_all = "camelCase")]
pub struct TidbCatalogSpec {
    /// TiDB servers or their load balancer, each as `host:port`, such as `basic-tidb:4000`.
    #[schemars(length(min = 1, max = 64), inner(length(max = 260), pattern(form::ADDRESS)))]
    pub endpoints: Vec<String>,

    /// The user to log in as.
    #[schemars(length(min = 1, max = 1024))]
    pub username: String,

    /// The user's password. By default, none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password_secret_ref: Option<SecretKeyRef>,

    /// Encrypts SQL connections. By default they are plain text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls: Option<Tls>,

    /// PD and TiKV. Batch reads and the sink use neither.
    #[serde(default)]
    pub cluster: ClusterAccess,

    /// How the cluster's other servers are found.
    #[serde(default)]
    pub discovery: Discovery,

    /// Which server gets the next connection: `Random` or `RoundRobin`.
    #[serde(default)]
    pub balancing: Balancing,

    /// The connections of each worker's source, and those of its sink.
    #[serde(default)]
    pub pool: PoolSize,

    /// The defaults of pipelines that read this cluster.
    #[serde(default)]
    pub read: ReadOptions,

    /// `Eager` reads the tables' definitions before the catalog is ready, and publishes them in the
    /// ConfigMap `<name>-prober-schemas`. `Lazy` only counts the tables.
    #[serde(default)]
    pub load_mode: LoadMode,

    /// How often status is brought up to date.
    #[serde(default = "default_probe_interval")]
    pub probe_interval: Interval,

    /// Settings of the pod that probes the cluster.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pod: Option<PodSettings>,
}

fn default_probe_interval() -> Interval {
    Interval::seconds(30)
}

impl TidbCatalogSpec {
    /// Every Secret key that it names.
    pub fn secret_refs(&self) -> Vec<&SecretKeyRef> {
        let certificates = self.tls_settings().flat_map(|(_, tls)| tls.secret_refs());
        certificates.chain(&self.password_secret_ref).collect()
    }

    /// The spec without what only its prober acts on, so that a change to that restarts no pipeline.
    pub fn for_pipelines(&self) -> Self {
        Self {
            load_mode: LoadMode::default(),
            probe_interval: default_probe_interval(),
            pod: None,
            ..self.clone()
        }
    }

    pub(crate) fn tls_settings(&self) -> impl Iterator<Item = (&'static str, &Tls)> {
        let settings = [("spec.tls", &self.tls), ("spec.cluster.tls", &self.cluster.tls)];
        settings.into_iter().filter_map(|(path, tls)| Some((path, tls.as_ref()?)))
    }
}

/// How to reach PD and TiKV.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, Default, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct ClusterAccess {
    /// PD's members, each as `host:port`. By default TiDB is asked, which takes the PROCESS privilege.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 16), inner(length(max = 260), pattern(form::ADDRESS)))]
    pub pd_endpoints: Vec<String>,

    /// Encrypts connections to PD and TiKV. By default they are plain text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls: Option<Tls>,
}

/// How the cluster's other servers are found.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(rename_all = "camelCase", default)]
pub struct Discovery {
    /// Connects to the TiDB servers that the cluster lists. `endpoints` serve while none of those answers.
    pub enabled: bool,

    /// Added to each name that TiDB and PD advertise, such as `cluster.local`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 200), pattern(form::DNS_SUFFIX))]
    pub dns_suffix: Option<String>,

    /// Uses only the TiDB servers with this `zone` label. With `read.replica: Closest`, reads then
    /// go to that zone's stores.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 253))]
    pub zone: Option<String>,
}

impl Default for Discovery {
    fn default() -> Self {
        Self { enabled: true, dns_suffix: None, zone: None }
    }
}

/// The ways to choose a server.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub enum Balancing {
    #[default]
    Random,
    RoundRobin,
}

/// The size of a pool of connections.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
#[serde(rename_all = "camelCase", default)]
pub struct PoolSize {
    /// The most in use at once, from 2 to 256.
    #[schemars(range(min = 2, max = 256))]
    pub max_connections: i32,

    /// The most to keep open while they are not in use, from 1 to 256.
    #[schemars(range(min = 1, max = 256))]
    pub max_idle: i32,
}

impl Default for PoolSize {
    fn default() -> Self {
        Self { max_connections: 10, max_idle: 10 }
    }
}

/// How tables are read. What a pipeline sets takes the place of what its catalog sets.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
pub struct ReadOptions {
    /// The replicas that serve reads: `Leader`, `Follower`, `LeaderAndFollower`, `PreferLeader`,
    /// `Learner`, `Closest` or `ClosestAdaptive`. All give the same rows. By default, `Leader`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replica: Option<Replica>,

    /// Has TiDB leave out the columns and rows that `select` and `where` would drop. By default, true.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pushdown: Option<bool>,
}

/// The values of TiDB's `tidb_replica_read`.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Replica {
    Leader,
    Follower,
    LeaderAndFollower,
    PreferLeader,
    Learner,
    Closest,
    ClosestAdaptive,
}

/// When the tables' definitions are read.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub enum LoadMode {
    #[default]
    Eager,
    Lazy,
}
