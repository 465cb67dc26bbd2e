//! The names and labels of the children of a pipeline or a catalog.

use std::collections::BTreeMap;

use kube::{Resource, ResourceExt, api::ObjectMeta};
pub(crate) use tailrace_crds::worker::workers_name as worker;
use tailrace_crds::{CdcPipeline, TidbCatalog};

/// The field manager, and the value of [`MANAGED_BY_LABEL`].
pub(crate) const OPERATOR: &str = "tailrace-operator";
pub(crate) const MANAGED_BY_LABEL: &str = "app.kubernetes.io/managed-by";
pub(crate) const COMPONENT_LABEL: &str = "app.kubernetes.io/component";
/// On a pod, whose owner is only the StatefulSet.
pub(crate) const PIPELINE_UID_ANNOTATION: &str = "tailrace.dev/pipeline-uid";

/// A kind that has children.
pub(crate) trait Parent: Resource<DynamicType = ()> + Sized {
    /// The label that holds its name on each child.
    const LABEL: &str;
}

impl Parent for CdcPipeline {
    const LABEL: &str = "tailrace.dev/pipeline";
}

impl Parent for TidbCatalog {
    const LABEL: &str = "tailrace.dev/catalog";
}

/// The values of [`COMPONENT_LABEL`].
pub(crate) mod component {
    pub(crate) const CHECKPOINT: &str = "checkpoint";
    pub(crate) const MANIFEST: &str = "manifest";
    pub(crate) const PROBER: &str = "prober";
    pub(crate) const RELEASER: &str = "releaser";
    pub(crate) const REPORT: &str = "report";
    pub(crate) const SCHEMAS: &str = "schemas";
    pub(crate) const WORKER: &str = "worker";
}

/// A catalog's StatefulSet, its ServiceAccount, Role and RoleBinding.
pub(crate) fn prober(catalog: &str) -> String {
    format!("{catalog}-prober")
}

/// The Job that gives up what the pipeline holds in its source.
pub(crate) fn releaser(pipeline: &str) -> String {
    format!("{pipeline}-releaser")
}

pub(crate) fn pod(pipeline: &str, ordinal: u32) -> String {
    format!("{}-{ordinal}", worker(pipeline))
}

/// The StatefulSet's claim template, whose name begins that of each claim.
pub(crate) const CLAIM_TEMPLATE: &str = "checkpoint";

pub(crate) fn claim(pipeline: &str, ordinal: u32) -> String {
    format!("{CLAIM_TEMPLATE}-{}", pod(pipeline, ordinal))
}

pub(crate) fn manifest(pipeline: &str) -> String {
    format!("{pipeline}-manifest")
}

/// There is no `app.kubernetes.io/instance`: Argo CD would take the children for its own, and
/// prune the checkpoint.
pub(crate) fn labels<P: Parent>(parent: &P, component: &str) -> BTreeMap<String, String> {
    [
        ("app.kubernetes.io/name", "tailrace"),
        (MANAGED_BY_LABEL, OPERATOR),
        (COMPONENT_LABEL, component),
        (P::LABEL, &parent.name_any()),
    ]
    .map(|(key, value)| (key.to_owned(), value.to_owned()))
    .into()
}

/// Selects a pipeline's pods.
pub(crate) fn selector(pipeline: &str) -> String {
    format!("{COMPONENT_LABEL}={},{}={pipeline}", component::WORKER, CdcPipeline::LABEL)
}

/// The name of the `P` that an object is labelled as a child of.
pub(crate) fn parent_of<P: Parent>(object: &ObjectMeta) -> Option<&str> {
    let labels = object.labels.as_ref()?;
    labels.get(MANAGED_BY_LABEL).filter(|manager| *manager == OPERATOR)?;
    labels.get(P::LABEL).map(String::as_str)
}
