//! `spec.start`.

use std::time::SystemTime;

use k8s_openapi::jiff::Timestamp;
use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::form;

pub(crate) fn parse_time(text: &str) -> Option<SystemTime> {
    text.parse::<Timestamp>().ok().map(SystemTime::from)
}

/// Where a new pipeline begins, and how tables are copied.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, Default, PartialEq)]
#[x_kube(
    validation = Rule::new("self.mode != 'Position' || has(self.position)")
        .message("is required when mode is Position").field_path(".position"),
    validation = Rule::new("self.mode == 'Position' || !has(self.position)")
        .message("is allowed only when mode is Position").field_path(".position"),
    validation = Rule::new("self.mode != 'Timestamp' || has(self.timestamp)")
        .message("is required when mode is Timestamp").field_path(".timestamp"),
    validation = Rule::new("self.mode == 'Timestamp' || !has(self.timestamp)")
        .message("is allowed only when mode is Timestamp").field_path(".timestamp")
)]
#[serde(rename_all = "camelCase")]
pub struct Start {
    /// `Snapshot` delivers every row, and then every change; a table that is selected later is
    /// copied too. `SnapshotOnly` ends when the rows are delivered. `Latest` delivers what is
    /// committed from now on, and `Position` what is committed after `position`. For MySQL, TiDB
    /// and MongoDB, `Timestamp` delivers what was committed from `timestamp` on. `Earliest`
    /// delivers all that MySQL's log, or PostgreSQL's existing slot, still holds.
    #[serde(default)]
    pub mode: StartMode,

    /// A position as `status.position` shows it. For Vitess, a VGTID:
    /// `[{"keyspace":"commerce","shard":"-80","gtid":"MySQL56/…"}]`. For MySQL, a GTID set such as
    /// `3e11fa47-…:1-5`, MariaDB's `0-1-5`, or a file and an offset: `binlog.000003:1234`. For
    /// TiDB, a TSO in quotes. For PostgreSQL, an LSN such as `0/16B3748`. For MongoDB, a resume token.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1))]
    pub position: Option<String>,

    /// A time with its zone, such as `2026-01-02T03:04:05Z`.
    // Text, since the operator could not list pipelines if one held a time that did not parse.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("format" = "date-time"), pattern(form::TIME))]
    pub timestamp: Option<String>,

    /// Not for Vitess. The number of connections that copy rows, from 1 to 32. By default, 2.
    // A default in the schema could not be told from a value that is set for Vitess.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = 32))]
    pub parallelism: Option<i32>,

    /// Not for Vitess or TiDB. The most rows that one query of a copy reads. By default, 8192.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = i32::MAX))]
    pub chunk_rows: Option<i32>,

    /// Not for Vitess. The most rows to copy in a second, over all connections. By default, no limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = i32::MAX))]
    pub max_rows_per_second: Option<i32>,
}

impl Start {
    /// `timestamp`, if it is set and is a time.
    pub fn timestamp(&self) -> Option<SystemTime> {
        parse_time(self.timestamp.as_ref()?)
    }

    /// `parallelism`, or its default.
    pub fn parallelism(&self) -> u32 {
        self.parallelism.map_or(2, i32::unsigned_abs)
    }

    /// `chunkRows`, or its default.
    pub fn chunk_rows(&self) -> u32 {
        self.chunk_rows.map_or(8192, i32::unsigned_abs)
    }

    /// `maxRowsPerSecond`, as a count.
    pub fn max_rows_per_second(&self) -> Option<u32> {
        self.max_rows_per_second.map(i32::unsigned_abs)
    }
}

/// The ways to begin.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
pub enum StartMode {
    /// Every row, then every change.
    #[default]
    Snapshot,
    /// Every row, and then end.
    SnapshotOnly,
    /// From now on.
    Latest,
    /// From the oldest log that the source holds.
    Earliest,
    /// After `start.position`.
    Position,
    /// From `start.timestamp` on.
    Timestamp,
}

impl StartMode {
    /// Whether tables are copied, at the start and when they are selected later.
    pub fn copies(self) -> bool {
        matches!(self, Self::Snapshot | Self::SnapshotOnly)
    }
}
