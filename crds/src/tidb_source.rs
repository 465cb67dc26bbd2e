//! `spec.source.tidb`.

use std::time::{Duration, SystemTime};

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    CatalogRef, CdcPipelineSpec, Interval, ReadOptions, Sasl, StartMode, Tls, form,
    start::parse_time,
};

/// In CEL, what [`CdcPipelineSpec::streams_from_tikv`] says.
pub(crate) const FROM_TIKV: &str =
    "(has(self.source.tidb) && !has(self.source.tidb.ticdc) && self.start.mode != 'SnapshotOnly')";

pub(crate) const ONE_WORKER: &str = "must be 1 for TiDB under SnapshotOnly or through TiCDC";
pub(crate) const NO_EARLIEST: &str = "Earliest is not supported for TiDB";
pub(crate) const NO_CHUNKS: &str = "is not supported for TiDB, which is read by region: remove it";
pub(crate) const NO_RESNAPSHOT: &str =
    "is not supported for TiDB under SnapshotOnly or through TiCDC: use resetOffsets";
pub(crate) const TOPIC_IS_UNREAD: &str = "would not be read under SnapshotOnly: remove it";
pub(crate) const READ_AT_IS_A_SNAPSHOT: &str =
    "is allowed only when start.mode is Snapshot or SnapshotOnly";
pub(crate) const TTL_IS_FOR_TIKV: &str = "applies only to streaming directly from TiKV: remove it";
pub(crate) const READ_IS_FOR_SQL: &str = "does not apply to streaming directly from TiKV, whose leaders are scanned without SQL: remove it";

/// One TiDB cluster.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct TidbSource {
    /// The cluster. The pipeline waits until it is ready, and follows changes to it.
    pub catalog_ref: CatalogRef,

    /// Takes changes from the Kafka topic that a TiCDC changefeed writes. By default they come
    /// directly from TiKV, which is experimental.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ticdc: Option<Ticdc>,

    /// The version of the snapshot, under `start.mode` `Snapshot` or `SnapshotOnly`. By default,
    /// that of the pipeline's start.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub read_at: Option<ReadAt>,

    /// How a snapshot is read through SQL: under `SnapshotOnly`, or with `ticdc`. By default, as
    /// the catalog says.
    #[serde(default)]
    pub read: ReadOptions,

    /// Only for streaming directly from TiKV. How long the cluster keeps the versions that the
    /// pipeline has not delivered, once its workers have stopped. By default, 24h.
    // A default in the schema could not be told from a value that is set beside `ticdc`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub safe_point_ttl: Option<Interval>,
}

impl TidbSource {
    /// `safePointTtl`, or its default.
    pub fn safe_point_ttl(&self) -> Duration {
        self.safe_point_ttl.as_ref().map_or(Duration::from_hours(24), Interval::duration)
    }

    /// The CEL rules about it: whether each holds, its field within the spec, and its message.
    pub(crate) fn rules(&self, spec: &CdcPipelineSpec) -> [(bool, &'static str, &'static str); 11] {
        let (is_direct, mode, at) = (spec.streams_from_tikv(), spec.start.mode, &self.read_at);
        [
            (is_direct || spec.workers == 1, "workers", ONE_WORKER),
            (mode != StartMode::Earliest, "start.mode", NO_EARLIEST),
            (spec.start.chunk_rows.is_none(), "start.chunkRows", NO_CHUNKS),
            (is_direct || spec.resnapshot.is_none(), "resnapshot", NO_RESNAPSHOT),
            (
                self.ticdc.is_none() || mode != StartMode::SnapshotOnly,
                "source.tidb.ticdc",
                TOPIC_IS_UNREAD,
            ),
            (at.is_none() || mode.copies(), "source.tidb.readAt", READ_AT_IS_A_SNAPSHOT),
            (
                is_direct || self.safe_point_ttl.is_none(),
                "source.tidb.safePointTtl",
                TTL_IS_FOR_TIKV,
            ),
            (
                !is_direct || self.read.replica.is_none(),
                "source.tidb.read.replica",
                READ_IS_FOR_SQL,
            ),
            (
                !is_direct || self.read.pushdown.is_none(),
                "source.tidb.read.pushdown",
                READ_IS_FOR_SQL,
            ),
            (
                at.iter().all(|at| at.time.is_some() != at.tso.is_some()),
                "source.tidb.readAt",
                "set exactly one of time and tso",
            ),
            (
                at.iter().all(|at| at.time.is_some() == at.time().is_some()),
                "source.tidb.readAt.time",
                "is not a time that exists",
            ),
        ]
    }
}

/// The Kafka topic of one TiCDC changefeed.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct Ticdc {
    /// Brokers to contact first, each as `host:port`.
    #[schemars(length(min = 1, max = 64), inner(length(max = 260), pattern(form::ADDRESS)))]
    pub bootstrap_servers: Vec<String>,

    /// The topic in the changefeed's `sink-uri`. Every selected table must go to it.
    #[schemars(length(max = 249), pattern(form::DOTTED_NAME))]
    pub topic: String,

    /// The changefeed's `protocol`: `CanalJson`, which needs `enable-tidb-extension=true`,
    /// `OpenProtocol` or `Craft`.
    pub protocol: TicdcProtocol,

    /// Encrypts the connection. By default it is plain text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls: Option<Tls>,

    /// Logs in with a name and a password.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sasl: Option<Sasl>,
}

/// The protocols of TiCDC that carry commit timestamps and watermarks.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum TicdcProtocol {
    CanalJson,
    OpenProtocol,
    Craft,
}

/// A version of a TiDB cluster that its garbage collection has not passed.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[x_kube(validation = Rule::new("has(self.time) != has(self.tso)").message("set exactly one of time and tso"))]
pub struct ReadAt {
    /// A time with its zone, such as `2026-01-02T03:04:05Z`. It counts to the millisecond.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("format" = "date-time"), pattern(form::TIME))]
    pub time: Option<String>,

    /// A TSO, as `status.position` shows it. It goes in quotes, since tools round so large a number.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(pattern(form::TSO))]
    pub tso: Option<String>,
}

impl ReadAt {
    /// `time`, if it is set and is a time.
    pub fn time(&self) -> Option<SystemTime> {
        parse_time(self.time.as_ref()?)
    }
}
