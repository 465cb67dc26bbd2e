//! What the chart renders, with no cluster.

use serde_json::Value;

use crate::{OPERATOR_NAMESPACE, helm};

/// The manifests for these flags, or Helm's refusal.
pub fn try_template(flags: &str) -> Result<String, String> {
    template_of("charts/tailrace", flags)
}

/// The same, for the chart in another place.
pub fn template_of(chart: &str, flags: &str) -> Result<String, String> {
    let release = format!("tailrace {chart} -n {OPERATOR_NAMESPACE} --kube-version=1.33.0");
    helm(&format!("template {release} {flags}")).attempt()
}

/// The manifests for these flags.
pub fn template(flags: &str) -> String {
    try_template(flags).unwrap_or_else(|refusal| panic!("{refusal}"))
}

/// The objects of one kind among manifests.
pub fn objects(yaml: &str, kind: &str) -> Vec<Value> {
    let all: Vec<Value> = serde_saphyr::from_multiple(yaml).expect("YAML");
    all.into_iter().filter(|object| object["kind"] == kind).collect()
}

/// The first of those.
pub fn object(yaml: &str, kind: &str) -> Option<Value> {
    objects(yaml, kind).into_iter().next()
}
