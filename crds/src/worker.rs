//! The contract between the operator and a worker pod.
//!
//! The operator starts `tailrace worker -f MANIFEST_PATH` with [`POD_NAME_VARIABLE`] set. The
//! manifest is the pipeline's name, namespace and spec, with [`REVISION_ANNOTATION`] on it and
//! any `clusterRef` turned into a host and a port. The operator creates the checkpoint and report
//! ConfigMaps empty; the worker only gets, updates and patches them, so its Role can name them.

use std::collections::BTreeSet;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use serde::{Deserialize, Serialize};

use crate::Delivery;

/// Where the worker finds its manifest.
pub const MANIFEST_PATH: &str = "/etc/tailrace/pipeline.json";
/// A referenced Secret key is the file `<name>/<key>` in here. The worker reports a missing one.
pub const SECRETS_DIRECTORY: &str = "/var/run/tailrace/secrets";
/// Where the checkpoint volume is mounted when `checkpoint.store` is `Volume`.
pub const STATE_DIRECTORY: &str = "/var/lib/tailrace/state";
/// Where `sink.file.claimName` is mounted.
pub const FILES_DIRECTORY: &str = "/var/lib/tailrace/files";
/// The environment variable that holds the pod's name, which ends in the worker's ordinal.
pub const POD_NAME_VARIABLE: &str = "POD_NAME";
/// The environment variable that holds the pod's UID.
pub const POD_UID_VARIABLE: &str = "POD_UID";
/// The environment variable that holds the UID of the pod's pipeline.
pub const PIPELINE_UID_VARIABLE: &str = "PIPELINE_UID";
/// The environment variable that holds the revision that the pod was made for. The kubelet may hand
/// it an older manifest, which it then reports and does not run.
pub const REVISION_VARIABLE: &str = "PIPELINE_REVISION";
/// The environment variable that says how to write the log: `text` or `json`.
pub const LOG_FORMAT_VARIABLE: &str = "TAILRACE_LOG_FORMAT";
/// Names the version of the spec in a worker's manifest. The report repeats it.
pub const REVISION_ANNOTATION: &str = "tailrace.dev/revision";
/// The key of a report ConfigMap's `data` that holds the [`Report`] as JSON.
pub const REPORT_KEY: &str = "report.json";
/// `GET /readyz` on this port answers 200 while the worker is alive and its latest report is
/// stored, whatever the report says. An idle worker writes nothing, so this is how the operator
/// knows that a report is current. The port also has `/healthz` and `/metrics`.
pub const HTTP_PORT: u16 = 8080;
/// The longest position in a report or a status. Both are rewritten once an interval, so this is
/// far below the 1 MiB that a ConfigMap holds.
pub const MOST_POSITION_BYTES: usize = 128 << 10;
/// The longest message in a report. The API's conventions allow a condition 32 KiB.
const MOST_MESSAGE_BYTES: usize = 8 << 10;
const MOST_CAVEATS: usize = 20;
const MOST_CAVEAT_BYTES: usize = 1 << 10;
const MORE_CAVEATS: &str = "There are more caveats, which the workers' logs list.";

/// The workers' StatefulSet, its ServiceAccount, Role and RoleBinding. The longest pipeline name
/// makes this 52 characters, the most that leaves a StatefulSet room for its revision label.
pub fn workers_name(pipeline: &str) -> String {
    format!("{pipeline}-worker")
}

/// The ConfigMap that holds a pipeline's checkpoint.
pub fn checkpoint_name(pipeline: &str) -> String {
    format!("{pipeline}-checkpoint")
}

/// The ConfigMap that holds one worker's report.
pub fn report_name(pipeline: &str, ordinal: u32) -> String {
    format!("{pipeline}-report-{ordinal}")
}

/// What a worker says about itself. A change of state or caveats is written at once; position, lag and
/// a snapshot's progress at most once a `checkpoint.interval`.
#[derive(Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    /// The [`REVISION_ANNOTATION`] of the manifest that the worker runs.
    pub revision: String,
    /// The pod that wrote this. Its successor has the same name and another UID.
    pub pod_uid: String,
    /// What the worker is doing.
    pub state: WorkerState,
    /// The guarantee that its sink gives.
    pub delivery: Delivery,
    /// Where its source cannot give exactly-once delivery, and why.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub caveats: Vec<String>,
    /// How far delivery is durable on this worker's shards. Absent until it has read or made a
    /// checkpoint, and if it has no shard.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position: Option<String>,
    /// The position is left out, being longer than [`MOST_POSITION_BYTES`].
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub position_too_long: bool,
    /// Present while it has tables to copy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub snapshot: Option<Snapshot>,
    /// Absent until the worker has heard from the source.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lag: Option<Lag>,
    /// The latest fault of this process, which may have passed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_error: Option<PastProblem>,
}

impl Report {
    /// The report, made to fit its ConfigMap whatever the number of shards.
    pub fn bounded(mut self) -> Self {
        let too_long = self.position.take_if(|position| position.len() > MOST_POSITION_BYTES);
        self.position_too_long |= too_long.is_some();
        if let WorkerState::Retrying(Problem { message, .. })
        | WorkerState::Stalled(Problem { message, .. }) = &mut self.state
        {
            shorten(message, MOST_MESSAGE_BYTES);
        }
        if let Some(last) = &mut self.last_error {
            shorten(&mut last.problem.message, MOST_MESSAGE_BYTES);
        }
        self.caveats = bounded_caveats(self.caveats);
        self
    }

    /// Whether the worker has read its source, and so has acted on the requests in its spec.
    pub fn has_run(&self) -> bool {
        self.lag.is_some() || self.state == WorkerState::Completed
    }
}

/// The distinct caveats, in order, and few and short enough for a report or a status.
pub fn bounded_caveats(caveats: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut distinct = BTreeSet::new();
    for mut caveat in caveats {
        shorten(&mut caveat, MOST_CAVEAT_BYTES);
        distinct.insert(caveat);
    }
    let more = distinct.remove(MORE_CAVEATS) || distinct.len() > MOST_CAVEATS;
    distinct.into_iter().take(MOST_CAVEATS).chain(more.then(|| MORE_CAVEATS.into())).collect()
}

/// Cuts a message down to `limit` bytes in the middle, since the cause comes first and the remedy last.
pub fn shorten(text: &mut String, limit: usize) {
    if text.len() > limit {
        let kept = limit / 2 - 2;
        let middle = text.floor_char_boundary(kept)..text.ceil_char_boundary(text.len() - kept);
        text.replace_range(middle, "…");
    }
}

/// How far one worker's part of a snapshot has come.
#[derive(Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct Snapshot {
    /// Tables still to finish, counted once for each shard.
    pub tables_remaining: u64,
    /// Rows delivered.
    pub rows: u64,
    /// The source's estimate of all the rows.
    pub rows_estimated: u64,
}

/// What a worker is doing.
#[derive(Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(tag = "type")]
pub enum WorkerState {
    /// Connecting for the first time.
    Starting,
    /// Changes are flowing.
    Streaming,
    /// Retrying a fault that may pass.
    Retrying(Problem),
    /// A person is needed. The worker stays alive and tries again now and then.
    Stalled(Problem),
    /// It was asked to stop, and has.
    Stopped,
    /// Its part of a `SnapshotOnly` is delivered. It says so until the end, even once stopped.
    Completed,
}

/// A fault, in the form of a condition.
#[derive(Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct Problem {
    /// One CamelCase word.
    pub reason: String,
    /// The cause and the remedy.
    pub message: String,
}

/// A fault, and when it began.
#[derive(Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct PastProblem {
    /// The fault.
    #[serde(flatten)]
    pub problem: Problem,
    /// The first of the attempts in a row that failed for its reason.
    pub began: Time,
}

/// The age of the oldest committed change not yet delivered.
#[derive(Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(rename_all = "camelCase")]
pub enum Lag {
    /// As last measured, while changes flow.
    Seconds(f64),
    /// Nothing has been delivered from this time on, so the lag grows with no further report.
    Since(Time),
}
