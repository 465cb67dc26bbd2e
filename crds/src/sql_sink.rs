//! `spec.sink.mysql` and `spec.sink.tidb`.

use std::time::Duration;

use kube::{KubeSchema, core::Rule};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{CatalogRef, CdcPipelineSpec, Interval, SecretKeyRef, StartMode, Tls, form};

const WIDE_IS_UPSERT: &str =
    "self.writeMode == 'Upsert' || !has(self.wideTables) || size(self.wideTables) == 0";
const WIDE_NEEDS_UPSERT: &str = "needs writeMode Upsert";
const FLUSH_IS_SHORT: &str = "must be at most 10s";
/// In CEL, over the spec.
pub(crate) const LOADS_AT_ONCE: &str = "(has(self.sink.mysql) && self.sink.mysql.allOrNothing) || (has(self.sink.tidb) && self.sink.tidb.allOrNothing)";
pub(crate) const LOAD_IS_BOUNDED: &str =
    "must be SnapshotOnly with allOrNothing, which needs an end";
pub(crate) const LOAD_HAS_ONE_WORKER: &str =
    "must be 1 with allOrNothing, where one worker publishes the load";

/// One database of a MySQL or MariaDB server.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[x_kube(validation = Rule::new(WIDE_IS_UPSERT).message(WIDE_NEEDS_UPSERT).field_path(".wideTables"))]
#[serde(rename_all = "camelCase")]
pub struct MysqlSink {
    /// The server's name or address, without a scheme or a port.
    #[schemars(length(max = 253), pattern(form::HOST))]
    pub host: String,

    /// The server's port.
    #[serde(default = "default_port")]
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

    #[serde(flatten)]
    #[allow(missing_docs, reason = "its fields are this struct's")]
    pub options: SqlOptions,
}

fn default_port() -> i32 {
    3306
}

/// One database of a TiDB cluster.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[x_kube(validation = Rule::new(WIDE_IS_UPSERT).message(WIDE_NEEDS_UPSERT).field_path(".wideTables"))]
#[serde(rename_all = "camelCase")]
pub struct TidbSink {
    /// The TidbCatalog that says how to reach the cluster.
    pub catalog_ref: CatalogRef,

    #[serde(flatten)]
    #[allow(missing_docs, reason = "its fields are this struct's")]
    pub options: SqlOptions,
}

/// Where and how rows are written.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct SqlOptions {
    /// The database of all the tables, and of the checkpoint. A table keeps its own name, or takes
    /// the part of `route.table` after the dot.
    #[schemars(length(min = 1, max = 64))]
    pub database: String,

    /// `Upsert` keeps one row for each key. `Append` adds a row for each insert and each update,
    /// and changes none.
    #[serde(default)]
    pub write_mode: WriteMode,

    /// What a delete, a truncate and the old key of a moved row do: `Apply` removes the rows,
    /// `Ignore` keeps them, and `Stop` stops the pipeline. By default, `Apply` with `Upsert` and
    /// `Stop` with `Append`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deletes: Option<Deletes>,

    /// With `Upsert`, writes only the last version of a row that changes again before it is sent.
    /// Turn it off where the target's triggers or log must see each change.
    #[serde(default = "yes")]
    pub deduplicate: bool,

    /// Limits on what is gathered before it is written.
    #[serde(default)]
    pub flush: Flush,

    /// Creates the database and each table that is missing.
    #[serde(default = "yes")]
    pub create_tables: bool,

    /// `Additive` adds and widens columns as the source does, and stops at a column that is
    /// dropped, renamed or converted. `Lenient` goes on past those too, and keeps the old column.
    /// `Manual` alters nothing, and stops when rows no longer fit.
    #[serde(default)]
    pub schema_changes: SchemaChanges,

    /// Gathers the rows in staging tables, and adds them to their tables in one transaction at the
    /// end. It needs `start.mode: SnapshotOnly` and one worker.
    #[serde(default)]
    pub all_or_nothing: bool,

    /// Leaves each AUTO_INCREMENT column for the target to fill, in place of the source's value.
    #[serde(default)]
    pub assign_auto_increment: bool,

    /// The same for TiDB's AUTO_RANDOM columns.
    #[serde(default)]
    pub assign_auto_random: bool,

    /// Tables whose rows are shared with other pipelines or source tables. Each writes only the
    /// columns that it delivers, and its deletes clear only those.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 1000))]
    pub wide_tables: Vec<WideTable>,

    /// How to read text that goes into a DATE, DATETIME or TIMESTAMP column.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 1000))]
    pub timestamp_formats: Vec<TimestampFormat>,

    /// The pipeline's name in the table `_tailrace_checkpoints`. By default, `<namespace>.<name>`.
    /// Set it where pipelines with the same namespace and name in different Kubernetes clusters
    /// share one database.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 200), pattern(form::DOTTED_NAME))]
    pub checkpoint_name: Option<String>,
}

fn yes() -> bool {
    true
}

impl SqlOptions {
    /// `deletes`, or its default.
    pub fn deletes(&self) -> Deletes {
        self.deletes.unwrap_or(match self.write_mode {
            WriteMode::Upsert => Deletes::Apply,
            WriteMode::Append => Deletes::Stop,
        })
    }

    /// The CEL rules about the sink at `field`: whether each holds, its field, and its message.
    pub(crate) fn rules(
        &self,
        field: &str,
        spec: &CdcPipelineSpec,
    ) -> [(bool, String, &'static str); 4] {
        let upserts = self.write_mode == WriteMode::Upsert;
        let is_short = self.flush.interval.duration() <= Duration::from_secs(10);
        let is_bounded = spec.start.mode == StartMode::SnapshotOnly;
        [
            (
                upserts || self.wide_tables.is_empty(),
                format!("spec.{field}.wideTables"),
                WIDE_NEEDS_UPSERT,
            ),
            (is_short, format!("spec.{field}.flush.interval"), FLUSH_IS_SHORT),
            (!self.all_or_nothing || is_bounded, "spec.start.mode".into(), LOAD_IS_BOUNDED),
            (!self.all_or_nothing || spec.workers == 1, "spec.workers".into(), LOAD_HAS_ONE_WORKER),
        ]
    }
}

/// What becomes of a row that has a key.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub enum WriteMode {
    #[default]
    Upsert,
    Append,
}

/// What becomes of a row that the source removes.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Deletes {
    Apply,
    Ignore,
    Stop,
}

/// How far a table follows its source's definition.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub enum SchemaChanges {
    #[default]
    Additive,
    Lenient,
    Manual,
}

/// Limits on what is gathered before it is written.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
// KubeSchema cannot take a struct's defaults from its `Default`.
#[schemars(extend("x-kubernetes-validations" = [
    Rule::new("duration(self.interval) <= duration('10s')").message(FLUSH_IS_SHORT).field_path(".interval"),
]))]
#[serde(rename_all = "camelCase", default)]
pub struct Flush {
    /// The most rows in one statement, from 1 to 100000. A statement also ends at about 1 MiB.
    #[schemars(range(min = 1, max = 100_000))]
    pub max_rows: i32,

    /// How often a source that never falls idle is committed, up to 10s. One that falls idle is
    /// committed at once.
    pub interval: Interval,
}

impl Default for Flush {
    fn default() -> Self {
        Self { max_rows: 1000, interval: Interval::seconds(1) }
    }
}

/// A table whose rows have several writers.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct WideTable {
    /// Its name in `database`.
    #[schemars(length(min = 1, max = 64))]
    pub table: String,

    /// Accepts a table that has a second unique key, or a NOT NULL column without a default. A
    /// row that meets either still stops the pipeline.
    #[serde(default)]
    pub allow_unsafe: bool,
}

/// How to read one column's text as a time.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct TimestampFormat {
    /// The table's name in `database`. By default, any table that has the column.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 64))]
    pub table: Option<String>,

    /// The column's name.
    #[schemars(length(min = 1, max = 64))]
    pub column: String,

    /// As for MySQL's STR_TO_DATE, such as `%d/%m/%Y %H:%i:%s.%f`, with `%z` for an offset like
    /// `+0800` and `%:z` for `+08:00`. Text without an offset is in UTC.
    #[schemars(length(min = 1, max = 256))]
    pub format: String,
}
