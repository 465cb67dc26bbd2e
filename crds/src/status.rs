//! `status`.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Condition;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What the pipeline is doing.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, Default, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct CdcPipelineStatus {
    /// The `metadata.generation` that this status describes; -1 until the operator has seen one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,

    /// `Pending` until changes first flow, then `Streaming`; `Suspended` while `spec.suspend` is
    /// set; `Failed` while a person is needed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phase: Option<Phase>,

    /// The kind of source and its database, such as `vitess/commerce`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,

    /// The guarantee in force: `ExactlyOnce` or `AtLeastOnce`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delivery: Option<Delivery>,

    /// Everything up to here has been delivered. `spec.start.position` accepts the same form.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position: Option<String>,

    /// The age of the oldest committed change not yet delivered. It is zero when the pipeline has
    /// caught up, and grows while the source or the sink is unreachable.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lag_seconds: Option<f64>,

    /// `Ready`: changes are flowing now. `Reconciling`: starting, or retrying a fault that may
    /// pass. `Stalled`: a person is needed, and the message says what to do.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
}

/// The stages of a pipeline's life.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Phase {
    Pending,
    Streaming,
    Suspended,
    Failed,
}

/// How often a change may reach the sink.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Delivery {
    #[default]
    ExactlyOnce,
    AtLeastOnce,
}
