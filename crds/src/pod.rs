//! `spec.pod`. It is an allow-list: nothing here runs other code, or mounts anything.

use std::collections::BTreeMap;

use k8s_openapi::{
    api::core::v1::{Affinity, Toleration, TopologySpreadConstraint},
    apimachinery::pkg::api::resource::Quantity,
};
use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::form;

/// The keys that the operator sets on a pod, beside those that begin with `tailrace.dev/`.
const OWN_LABELS: [&str; 3] =
    ["app.kubernetes.io/name", "app.kubernetes.io/component", "app.kubernetes.io/managed-by"];
pub(crate) const RESERVED: &str = "tailrace.dev/* and app.kubernetes.io/name, component and managed-by are the operator's: remove them";

pub(crate) fn is_reserved(key: &str) -> bool {
    key.starts_with("tailrace.dev/") || OWN_LABELS.contains(&key)
}

fn no_reserved_keys() -> kube::core::Rule {
    let rule =
        format!("self.all(key, !key.startsWith('tailrace.dev/') && !(key in {OWN_LABELS:?}))");
    kube::core::Rule::new(rule).message(RESERVED)
}

/// Settings of the workers' pods. A change replaces the pods one at a time.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, Default, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct PodSettings {
    /// A resource that is named here, as a request or as a limit, has neither of its defaults.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resources: Option<Resources>,

    /// Further labels.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(extend("maxProperties" = 64))]
    #[x_kube(validation = no_reserved_keys())]
    pub labels: BTreeMap<String, String>,

    /// Further annotations.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(extend("maxProperties" = 64))]
    #[x_kube(validation = no_reserved_keys())]
    pub annotations: BTreeMap<String, String>,

    /// Annotations of the workers' ServiceAccount, such as those of a cloud's workload identity.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(extend("maxProperties" = 64))]
    #[x_kube(validation = no_reserved_keys())]
    pub service_account_annotations: BTreeMap<String, String>,

    /// Secrets of this namespace with which to pull the image.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub image_pull_secrets: Vec<PullSecret>,

    /// As in a pod.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub node_selector: BTreeMap<String, String>,

    /// As in a pod.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub affinity: Option<Affinity>,

    /// As in a pod.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tolerations: Vec<Toleration>,

    /// As in a pod.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub topology_spread_constraints: Vec<TopologySpreadConstraint>,

    /// As in a pod.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub priority_class_name: Option<String>,
}

/// What a worker asks for, and may use.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, Default, PartialEq)]
#[serde(default)]
pub struct Resources {
    /// By default, 50m of CPU and 64Mi of memory.
    pub requests: Amounts,

    /// By default, 1Gi of memory.
    pub limits: Amounts,
}

/// Amounts of CPU and memory.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, Default, PartialEq)]
pub struct Amounts {
    /// Such as `500m` or `2`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("pattern" = form::QUANTITY))]
    pub cpu: Option<Quantity>,

    /// Such as `256Mi`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("pattern" = form::QUANTITY))]
    pub memory: Option<Quantity>,
}

/// A Secret that holds a registry's credentials.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct PullSecret {
    /// The Secret's name.
    #[schemars(length(max = 253), pattern(form::OBJECT_NAME))]
    pub name: String,
}
