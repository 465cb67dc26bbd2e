//! The manifest that a pod runs.

use k8s_openapi::api::core::v1::ConfigMap;
use kube::ResourceExt;
use serde::Serialize;
use serde_json::{Value, json};
use tailrace_crds::{
    CdcPipelineSpec, TidbCatalog,
    worker::{MANIFEST_PATH, REVISION_ANNOTATION},
};

use super::{digest, owned};
use crate::{
    intent::Intent,
    names::{Parent, component},
};

/// Names the version of everything that a worker acts on.
pub(crate) fn revision(spec: &CdcPipelineSpec, catalogs: &[TidbCatalog]) -> String {
    let mut whole = worker_spec(spec);
    for catalog in catalogs {
        whole["catalogs"][catalog.name_any()] = json!(catalog.spec.for_pipelines());
    }
    digest(&whole)
}

pub(super) fn for_workers(Intent { pipeline, catalogs, revision, .. }: &Intent) -> Value {
    with_catalogs(document(pipeline, &worker_spec(&pipeline.spec), Some(revision)), catalogs)
}

/// The pipeline, in a list with its catalogs if it has any.
pub(super) fn with_catalogs(pipeline: Value, catalogs: &[TidbCatalog]) -> Value {
    let mut items = vec![pipeline];
    items.extend(
        catalogs.iter().map(|catalog| document(catalog, &catalog.spec.for_pipelines(), None)),
    );
    match catalogs.is_empty() {
        true => items.remove(0),
        false => json!({"apiVersion": "v1", "kind": "List", "items": items}),
    }
}

pub(crate) fn document<P: Parent>(
    parent: &P,
    spec: &impl Serialize,
    revision: Option<&str>,
) -> Value {
    let mut metadata = json!({"name": parent.name_any(), "namespace": parent.namespace()});
    if let Some(revision) = revision {
        metadata["annotations"] = json!({REVISION_ANNOTATION: revision});
    }
    json!({"apiVersion": P::api_version(&()), "kind": P::kind(&()), "metadata": metadata, "spec": spec})
}

pub(crate) fn manifest(parent: &impl Parent, name: String, mut content: Value) -> ConfigMap {
    content.sort_all_objects();
    let (_, file) = location();
    ConfigMap {
        metadata: owned(parent, name, component::MANIFEST),
        data: Some([(file.to_owned(), format!("{content:#}\n"))].into()),
        ..ConfigMap::default()
    }
}

/// The directory to mount the ConfigMap on, and the key that becomes the file.
pub(super) fn location() -> (&'static str, &'static str) {
    MANIFEST_PATH.rsplit_once('/').unwrap_or_default()
}

/// Suspending and the pods' settings are the operator's business, and make no new revision.
fn worker_spec(spec: &CdcPipelineSpec) -> Value {
    let mut spec = json!(spec);
    if let Some(fields) = spec.as_object_mut() {
        fields.remove("suspend");
        fields.remove("pod");
    }
    spec
}
