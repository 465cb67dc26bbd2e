//! The objects that a pipeline should have.

mod access;
mod manifest;
mod releaser;
mod resources;
mod storage;
#[cfg(test)]
mod tests;
mod workload;

use k8s_openapi::api::{
    apps::v1::StatefulSet,
    batch::v1::Job,
    core::v1::{ConfigMap, ServiceAccount},
    rbac::v1::{Role, RoleBinding},
};
use kube::{
    Resource, ResourceExt,
    api::ObjectMeta,
    core::{PartialObjectMeta, PartialObjectMetaExt},
};
use serde::Serialize;
use sha2::{Digest, Sha256};
use tailrace_crds::{
    CdcPipeline, CdcPipelineSpec, DeletionPolicy,
    worker::{Problem, checkpoint_name, report_name},
};

pub(crate) use self::{
    manifest::{document, manifest, revision},
    releaser::drops_a_slot,
    storage::Storage,
    workload::{FIXED_ANNOTATION, Workload},
};
use crate::{
    intent::Intent,
    names::{self, Parent, component},
    options::WorkerOptions,
};

#[derive(Serialize)]
pub(crate) struct Children {
    /// Metadata alone: the contents are the worker's, and may be large.
    pub(crate) checkpoint: PartialObjectMeta<ConfigMap>,
    /// One for each worker.
    pub(crate) reports: Vec<ConfigMap>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) releaser: Option<Job>,
    #[serde(flatten)]
    pub(crate) runner: Runner,
}

/// What runs a manifest in pods.
#[derive(Serialize)]
pub(crate) struct Runner {
    pub(crate) manifest: ConfigMap,
    pub(crate) service_account: ServiceAccount,
    pub(crate) role: Role,
    pub(crate) role_binding: RoleBinding,
    pub(crate) stateful_set: StatefulSet,
}

impl Runner {
    pub(crate) fn new(
        parent: &impl Parent,
        manifest: ConfigMap,
        workload: Workload,
        options: &WorkerOptions,
    ) -> Self {
        let metadata = || owned(parent, workload.name.clone(), workload.component);
        Self {
            manifest,
            service_account: access::service_account(metadata(), &workload),
            role: access::role(metadata(), &workload),
            role_binding: access::role_binding(metadata(), &workload),
            stateful_set: workload::stateful_set(parent, workload, options),
        }
    }
}

pub(crate) fn render(intent: &Intent, options: &WorkerOptions) -> Children {
    let pipeline = &intent.pipeline;
    let name = pipeline.name_any();
    let report = |name| ConfigMap {
        metadata: owned(pipeline, name, component::REPORT),
        ..ConfigMap::default()
    };
    // The claims follow the ConfigMap in this.
    let owner = match pipeline.spec.checkpoint.deletion_policy {
        DeletionPolicy::Retain => None,
        DeletionPolicy::Delete => pipeline.owner_ref(&()),
    };
    let checkpoint = ObjectMeta {
        owner_references: owner.map(|owner| vec![owner]),
        ..retained(pipeline, checkpoint_name(&name), component::CHECKPOINT)
    };
    let workload = Workload {
        name: names::worker(&name),
        component: component::WORKER,
        revision: intent.revision.clone(),
        replicas: intent.replicas(),
        settings: pipeline.spec.pod.clone().unwrap_or_default(),
        storage: Storage::for_workers(pipeline, &intent.catalogs),
        config_maps: [checkpoint_name(&name)].into_iter().chain(report_names(pipeline)).collect(),
    };
    let manifest = manifest(pipeline, names::manifest(&name), manifest::for_workers(intent));
    Children {
        checkpoint: checkpoint.into_request_partial(),
        reports: report_names(pipeline).map(report).collect(),
        releaser: releaser::releaser(intent, options),
        runner: Runner::new(pipeline, manifest, workload, options),
    }
}

/// What keeps a valid spec from running on a cluster.
pub(crate) fn obstacle(spec: &CdcPipelineSpec) -> Option<Problem> {
    spec.sink.file.as_ref().filter(|file| file.claim_name.is_none()).map(|_| Problem {
        reason: "ClaimRequired".into(),
        message: "The file sink has no volume to write to. Create a PersistentVolumeClaim in \
                  this namespace, and name it in spec.sink.file.claimName."
            .into(),
    })
}

fn report_names(pipeline: &CdcPipeline) -> impl Iterator<Item = String> {
    (0..pipeline.spec.worker_count()).map(|ordinal| report_name(&pipeline.name_any(), ordinal))
}

/// The metadata of a child that outlives its parent.
fn retained(parent: &impl Parent, name: String, component: &str) -> ObjectMeta {
    ObjectMeta {
        name: Some(name),
        namespace: parent.namespace(),
        labels: Some(names::labels(parent, component)),
        ..ObjectMeta::default()
    }
}

/// The metadata of a child that is deleted with its parent.
pub(crate) fn owned(parent: &impl Parent, name: String, component: &str) -> ObjectMeta {
    ObjectMeta {
        owner_references: parent.controller_owner_ref(&()).map(|owner| vec![owner]),
        ..retained(parent, name, component)
    }
}

/// Sixteen hexadecimal digits that depend on the value and not on the order of its keys.
pub(crate) fn digest(value: &impl Serialize) -> String {
    let mut value = serde_json::json!(value);
    value.sort_all_objects();
    Sha256::digest(value.to_string()).iter().take(8).map(|byte| format!("{byte:02x}")).collect()
}
