//! The contract between the operator and a worker pod.
//!
//! The operator starts `tailrace worker -f MANIFEST_PATH` with [`POD_NAME_VARIABLE`] set. The
//! manifest is the pipeline's name, namespace and spec, with [`REVISION_ANNOTATION`] on it. The
//! operator creates the checkpoint and report ConfigMaps empty; the worker only gets, updates
//! and patches them, so its Role can name them.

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
/// Names the version of the spec in a worker's manifest. The report repeats it.
pub const REVISION_ANNOTATION: &str = "tailrace.dev/revision";
/// The key of a report ConfigMap's `data` that holds the [`Report`] as JSON.
pub const REPORT_KEY: &str = "report.json";
/// `GET /readyz` on this port answers 200 while the worker is alive and its latest report is
/// stored, whatever the report says. An idle worker writes nothing, so this is how the operator
/// knows that a report is current.
pub const HEALTH_PORT: u16 = 8080;

/// The ConfigMap that holds a pipeline's checkpoint. It has no owner, so it outlives the pipeline.
pub fn checkpoint_name(pipeline: &str) -> String {
    format!("{pipeline}-checkpoint")
}

/// The ConfigMap that holds one worker's report.
pub fn report_name(pipeline: &str, ordinal: u32) -> String {
    format!("{pipeline}-report-{ordinal}")
}

/// What a worker says about itself. A change of state is written at once; position and lag at
/// most once a `checkpoint.interval`.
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
    /// How far delivery is durable. Absent until the worker has read or made a checkpoint.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position: Option<String>,
    /// Absent until the worker has heard from the source.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lag: Option<Lag>,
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
}

/// A fault, in the form of a condition.
#[derive(Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct Problem {
    /// One CamelCase word.
    pub reason: String,
    /// The cause and the remedy.
    pub message: String,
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
