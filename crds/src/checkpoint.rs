//! `spec.checkpoint`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{ByteSize, Interval, form};

/// Where the pipeline keeps its position.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(rename_all = "camelCase", default)]
pub struct CheckpointSpec {
    /// `ConfigMap` holds up to 1 MiB, compressed. `Volume` gives each worker a
    /// PersistentVolumeClaim. A change keeps the position.
    pub store: CheckpointStoreKind,

    /// How often the store and the status are brought up to date while the position moves.
    /// Delivery does not wait for it.
    pub interval: Interval,

    /// The claim to create when `store` is `Volume`. It does not alter a claim that exists.
    pub volume: CheckpointVolume,

    /// With `Retain`, the checkpoint outlives the pipeline, and a later one of the same name
    /// resumes from it. With `Delete`, the ConfigMap, the claims and PostgreSQL's slot go with
    /// the pipeline, and a later one with this policy begins afresh.
    pub deletion_policy: DeletionPolicy,
}

impl Default for CheckpointSpec {
    fn default() -> Self {
        Self {
            store: CheckpointStoreKind::default(),
            interval: Interval::seconds(10),
            volume: CheckpointVolume::default(),
            deletion_policy: DeletionPolicy::default(),
        }
    }
}

/// The checkpoint stores.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub enum CheckpointStoreKind {
    #[default]
    ConfigMap,
    Volume,
}

/// What becomes of a checkpoint when its pipeline is deleted.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub enum DeletionPolicy {
    #[default]
    Retain,
    Delete,
}

/// A worker's PersistentVolumeClaim.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(rename_all = "camelCase", default)]
pub struct CheckpointVolume {
    /// The storage to request.
    pub size: ByteSize,

    /// By default, the cluster's default class.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), pattern(form::OBJECT_NAME))]
    pub storage_class_name: Option<String>,
}

impl Default for CheckpointVolume {
    fn default() -> Self {
        Self { size: ByteSize::mebibytes(1024), storage_class_name: None }
    }
}
