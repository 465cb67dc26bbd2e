//! The CdcPipeline resource and the small parts of its spec.

use std::collections::BTreeSet;

use kube::{CustomResource, KubeSchema};
use serde::{Deserialize, Serialize};

use crate::{
    CdcPipelineStatus, CheckpointSpec, Format, PodSettings, ResetOffsets, Resnapshot, SecretKeyRef,
    Sink, Source, Start, StartMode, TableRule, TidbCatalog, Tls, mongodb_source as mongodb,
    postgres_source as postgres,
    sql_sink::{LOAD_HAS_ONE_WORKER, LOAD_IS_BOUNDED, LOADS_AT_ONCE},
    tidb_source::{self as tidb, FROM_TIKV},
};

/// The greatest `spec.workers`.
pub const MOST_WORKERS: u32 = 64;

const ONE_REQUEST_AT_A_TIME: &str = "!has(self.spec.resetOffsets) || !has(self.spec.resnapshot) \
    || has(oldSelf.spec.resetOffsets) && oldSelf.spec.resetOffsets.token == self.spec.resetOffsets.token \
    && has(oldSelf.spec.resnapshot) && oldSelf.spec.resnapshot.token == self.spec.resnapshot.token \
    || self.?status.?acknowledged.?resetOffsets.orValue('') == self.spec.resetOffsets.token \
    || self.?status.?acknowledged.?resnapshot.orValue('') == self.spec.resnapshot.token";

/// What to capture, and where to deliver it. Only `source` and `sink` are required.
#[derive(CustomResource, KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[kube(
    group = "tailrace.dev",
    version = "v1alpha1",
    kind = "CdcPipeline",
    doc = "A CdcPipeline streams every committed change of a database into a sink.",
    namespaced,
    shortname = "cdc",
    category = "tailrace",
    status = "CdcPipelineStatus",
    scale(
        spec_replicas_path = ".spec.workers",
        status_replicas_path = ".status.replicas",
        label_selector_path = ".status.selector"
    ),
    derive = "PartialEq",
    validation = Rule::new("self.metadata.name.matches('^[a-z0-9]([-a-z0-9]{0,43}[a-z0-9])?$')")
        .message("metadata.name must be at most 45 lower-case letters, digits and dashes"),
    validation = Rule::new(ONE_REQUEST_AT_A_TIME)
        .message("a reset would pass over the resnapshot: wait until status.acknowledged has one token before you set the other"),
    printcolumn = r#"{"name":"Ready","type":"string","jsonPath":".status.conditions[?(@.type==\"Ready\")].status"}"#,
    printcolumn = r#"{"name":"Phase","type":"string","jsonPath":".status.phase"}"#,
    printcolumn = r#"{"name":"Source","type":"string","jsonPath":".status.source"}"#,
    printcolumn = r#"{"name":"Lag","type":"number","description":"Seconds","jsonPath":".status.lagSeconds"}"#,
    printcolumn = r#"{"name":"Age","type":"date","jsonPath":".metadata.creationTimestamp"}"#,
    printcolumn = r#"{"name":"Position","type":"string","priority":1,"jsonPath":".status.position"}"#
)]
#[x_kube(
    validation = Rule::new("self.workers == 1 || !has(self.sink.file)")
        .message("must be 1 with the file sink, whose directory has one writer").field_path(".workers"),
    validation = Rule::new("self.workers == 1 || !has(self.source.mysql)")
        .message("must be 1 for MySQL, which has one log").field_path(".workers"),
    validation = Rule::new("self.workers == 1 || !has(self.source.postgres)")
        .message(postgres::ONE_WORKER).field_path(".workers"),
    validation = Rule::new("!has(self.source.postgres) || self.start.mode != 'Timestamp'")
        .message(postgres::NO_TIMESTAMP).field_path(".start.mode"),
    validation = Rule::new("!has(self.source.postgres) || !self.format.schemaChangeEvents")
        .message(postgres::NO_SCHEMA_CHANGES).field_path(".format.schemaChangeEvents"),
    validation = Rule::new("self.workers == 1 || !has(self.source.mongodb)")
        .message(mongodb::ONE_WORKER).field_path(".workers"),
    validation = Rule::new("!has(self.source.mongodb) || self.start.mode != 'Earliest'")
        .message(mongodb::NO_EARLIEST).field_path(".start.mode"),
    validation = Rule::new("!has(self.source.mongodb) || !has(self.tables) \
        || self.tables.all(it, !has(it.select) && !has(it.where) && (!has(it.key) || size(it.key) == 0))")
        .message(mongodb::NO_SHAPING).field_path(".tables"),
    validation = Rule::new("!has(self.source.mongodb) || !has(self.sink.mysql)")
        .message(mongodb::NO_SQL_SINK).field_path(".sink.mysql"),
    validation = Rule::new("!has(self.source.mongodb) || !has(self.sink.tidb)")
        .message(mongodb::NO_SQL_SINK).field_path(".sink.tidb"),
    validation = Rule::new("!has(self.source.mongodb) || !self.format.flat")
        .message(mongodb::NO_COLUMNS).field_path(".format.flat"),
    validation = Rule::new("!has(self.source.mongodb) || !self.format.schemaChangeEvents")
        .message(mongodb::NO_COLUMNS).field_path(".format.schemaChangeEvents"),
    validation = Rule::new("!has(self.source.vitess) || !(self.start.mode in ['Earliest', 'Timestamp'])")
        .message("Earliest and Timestamp are not supported for Vitess").field_path(".start.mode"),
    validation = Rule::new("!has(self.source.vitess) || !has(self.start.parallelism)")
        .message("is not supported for Vitess: remove it").field_path(".start.parallelism"),
    validation = Rule::new("!has(self.source.vitess) || !has(self.start.chunkRows)")
        .message("is not supported for Vitess: remove it").field_path(".start.chunkRows"),
    validation = Rule::new("!has(self.source.vitess) || !has(self.start.maxRowsPerSecond)")
        .message("is not supported for Vitess: remove it").field_path(".start.maxRowsPerSecond"),
    validation = Rule::new(format!("self.workers == 1 || !has(self.source.tidb) || {FROM_TIKV}"))
        .message(tidb::ONE_WORKER).field_path(".workers"),
    validation = Rule::new("!has(self.source.tidb) || self.start.mode != 'Earliest'")
        .message(tidb::NO_EARLIEST).field_path(".start.mode"),
    validation = Rule::new("!has(self.source.tidb) || !has(self.start.chunkRows)")
        .message(tidb::NO_CHUNKS).field_path(".start.chunkRows"),
    validation = Rule::new(format!("!has(self.source.tidb) || !has(self.resnapshot) || {FROM_TIKV}"))
        .message(tidb::NO_RESNAPSHOT).field_path(".resnapshot"),
    validation = Rule::new("!has(self.source.tidb) || !has(self.source.tidb.ticdc) || self.start.mode != 'SnapshotOnly'")
        .message(tidb::TOPIC_IS_UNREAD).field_path(".source.tidb.ticdc"),
    validation = Rule::new("!has(self.source.tidb) || !has(self.source.tidb.readAt) || self.start.mode in ['Snapshot', 'SnapshotOnly']")
        .message(tidb::READ_AT_IS_A_SNAPSHOT).field_path(".source.tidb.readAt"),
    validation = Rule::new(format!("!has(self.source.tidb) || !has(self.source.tidb.safePointTtl) || {FROM_TIKV}"))
        .message(tidb::TTL_IS_FOR_TIKV).field_path(".source.tidb.safePointTtl"),
    validation = Rule::new(format!("!{FROM_TIKV} || !has(self.source.tidb.read) || !has(self.source.tidb.read.replica)"))
        .message(tidb::READ_IS_FOR_SQL).field_path(".source.tidb.read.replica"),
    validation = Rule::new(format!("!{FROM_TIKV} || !has(self.source.tidb.read) || !has(self.source.tidb.read.pushdown)"))
        .message(tidb::READ_IS_FOR_SQL).field_path(".source.tidb.read.pushdown"),
    validation = Rule::new(format!("self.start.mode == 'SnapshotOnly' || !({LOADS_AT_ONCE})"))
        .message(LOAD_IS_BOUNDED).field_path(".start.mode"),
    validation = Rule::new(format!("self.workers == 1 || !({LOADS_AT_ONCE})"))
        .message(LOAD_HAS_ONE_WORKER).field_path(".workers"),
    validation = Rule::new("self.format.type != 'Avro' || has(self.sink.kafka)")
        .message("Avro needs the Kafka sink").field_path(".format.type"),
    validation = Rule::new("self.start.mode != 'SnapshotOnly' || !has(self.resetOffsets) || !has(self.resetOffsets.position)")
        .message("would leave SnapshotOnly nothing to do: remove it").field_path(".resetOffsets.position")
)]
#[serde(rename_all = "camelCase")]
pub struct CdcPipelineSpec {
    /// The database to read. Set exactly one of its fields.
    pub source: Source,

    /// The tables to capture. By default, all tables outside the system schemas.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 1000))]
    pub tables: Vec<TableRule>,

    /// Where a new pipeline begins. Once it has a checkpoint, it resumes from that instead.
    #[serde(default)]
    pub start: Start,

    /// Forgets the stored position, or sets another. `status.acknowledged` repeats the token once
    /// that is done.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reset_offsets: Option<ResetOffsets>,

    /// Copies tables again while the others stream. Except from Vitess, a truncate event comes
    /// before each table's rows. `status.acknowledged` repeats the token once the copy is due.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resnapshot: Option<Resnapshot>,

    /// Where changes go. Set exactly one of its fields.
    pub sink: Sink,

    /// How a change is written.
    #[serde(default)]
    pub format: Format,

    /// Where the pipeline keeps its position.
    #[serde(default)]
    pub checkpoint: CheckpointSpec,

    /// The number of pods that share Vitess's shards or TiKV's tables, from 1 to 64. `kubectl scale`
    /// sets it. Other sources and the file sink take only 1, and `tailrace run` ignores it.
    #[serde(default = "default_workers")]
    #[schemars(range(min = 1, max = MOST_WORKERS))]
    pub workers: i32,

    /// Settings of the workers' pods. A change replaces them one at a time. `tailrace run` ignores it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pod: Option<PodSettings>,

    /// Stops the workers and keeps the position. The pipeline resumes when this is false again,
    /// provided that the source still has its log.
    #[serde(default)]
    pub suspend: bool,
}

fn default_workers() -> i32 {
    1
}

impl CdcPipelineSpec {
    /// `workers`, as a count.
    pub fn worker_count(&self) -> u32 {
        self.workers.unsigned_abs().clamp(1, MOST_WORKERS)
    }

    /// Whether it follows a TiDB cluster's changes directly from TiKV.
    pub fn streams_from_tikv(&self) -> bool {
        self.source.tidb.as_ref().is_some_and(|tidb| tidb.ticdc.is_none())
            && self.start.mode != StartMode::SnapshotOnly
    }

    /// The names of the TidbCatalogs that it refers to.
    pub fn catalog_names(&self) -> BTreeSet<&str> {
        let source = self.source.tidb.as_ref().map(|tidb| &tidb.catalog_ref);
        source.into_iter().chain(self.sink.catalog_ref()).map(|catalog| &*catalog.name).collect()
    }

    /// Every Secret key that its workers read.
    pub fn secret_refs_with<'a>(&'a self, catalogs: &'a [TidbCatalog]) -> Vec<&'a SecretKeyRef> {
        let of_catalogs = catalogs.iter().flat_map(|catalog| catalog.spec.secret_refs());
        self.secret_refs().into_iter().chain(of_catalogs).collect()
    }

    /// Every Secret key that it names itself.
    pub fn secret_refs(&self) -> Vec<&SecretKeyRef> {
        let certificates = self.tls_settings().flat_map(|(_, tls)| tls.secret_refs());
        certificates.chain(self.passwords().map(|(_, password)| password)).collect()
    }

    /// The passwords that it names itself, each with the side that uses it: `source` or `sink`.
    pub fn passwords(&self) -> impl Iterator<Item = (&'static str, &SecretKeyRef)> {
        let vitess = self.source.vitess.as_ref();
        let (postgres, mongodb) = (self.source.postgres.as_ref(), self.source.mongodb.as_ref());
        let registry = self.format.schema_registry.as_ref();
        let of_source = [
            vitess.and_then(|vitess| vitess.password_secret_ref.as_ref()),
            self.source.mysql.as_ref().and_then(|mysql| mysql.password_secret_ref.as_ref()),
            postgres.and_then(|postgres| postgres.password_secret_ref.as_ref()),
            mongodb.and_then(|mongodb| mongodb.password_secret_ref.as_ref()),
            self.source.ticdc().and_then(|ticdc| Some(&ticdc.sasl.as_ref()?.password_secret_ref)),
        ];
        let of_sink = [
            self.sink.password(),
            registry.and_then(|registry| registry.password_secret_ref.as_ref()),
            registry.and_then(|registry| registry.bearer_token_secret_ref.as_ref()),
        ];
        let of_source = of_source.into_iter().flatten().map(|password| ("source", password));
        of_source.chain(of_sink.into_iter().flatten().map(|password| ("sink", password)))
    }

    /// Each connection's TLS settings, with their path.
    pub(crate) fn tls_settings(&self) -> impl Iterator<Item = (&'static str, &Tls)> {
        let settings = [
            ("spec.source.vitess.tls", self.source.vitess.as_ref().map(|vitess| &vitess.tls)),
            ("spec.source.mysql.tls", self.source.mysql.as_ref().map(|mysql| &mysql.tls)),
            ("spec.source.postgres.tls", self.source.postgres.as_ref().map(|source| &source.tls)),
            ("spec.source.mongodb.tls", self.source.mongodb.as_ref().map(|source| &source.tls)),
            ("spec.source.tidb.ticdc.tls", self.source.ticdc().map(|ticdc| &ticdc.tls)),
            (
                "spec.format.schemaRegistry.tls",
                self.format.schema_registry.as_ref().map(|registry| &registry.tls),
            ),
        ];
        settings
            .into_iter()
            .filter_map(|(path, tls)| Some((path, tls?.as_ref()?)))
            .chain(self.sink.tls())
    }
}
