//! `spec.resetOffsets` and `spec.resnapshot`: actions that are asked for in the spec, and happen once.

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::form;

pub(crate) const POSITION_RULE: &str =
    "is required when `to` is Position, and must otherwise be removed";

/// A request to forget the stored position.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[x_kube(validation = Rule::new("(self.to == 'Position') == has(self.position)")
    .message(POSITION_RULE).field_path(".position"))]
pub struct ResetOffsets {
    /// Any text. Each token acts once, however often it is applied.
    #[schemars(length(min = 1, max = 256))]
    pub token: String,

    /// `Start` begins again as `spec.start` says. `Position` goes on after `position`, and copies nothing.
    // Without a default, since an apply keeps the `position` that someone else set for an earlier token.
    pub to: ResetTarget,

    /// A position as `status.position` shows it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1))]
    pub position: Option<String>,
}

/// Where a reset leads.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum ResetTarget {
    Start,
    Position,
}

/// A request to copy tables again.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct Resnapshot {
    /// Any text. Each token acts once, however often it is applied.
    #[schemars(length(min = 1, max = 256))]
    pub token: String,

    /// The captured tables to copy, each as `database.table`, where `*` stands for any text.
    #[schemars(length(min = 1, max = 1000), inner(length(max = 256), pattern(form::TABLE)))]
    pub tables: Vec<String>,
}

/// The tokens of the latest requests that every worker has acted on.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, Default, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct Acknowledged {
    /// The new position is stored.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reset_offsets: Option<String>,

    /// The tables are due to be copied, and `status.snapshot` shows the progress.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resnapshot: Option<String>,
}

impl Acknowledged {
    /// Whether there has been no request.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}
