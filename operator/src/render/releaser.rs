//! The Job that gives up what a pipeline holds in its source.
//!
//! It is made beforehand and suspended, has no owner, and carries its own manifest. So it can run
//! when the pipeline and all its children are gone, and a deletion needs no finalizer.

use k8s_openapi::api::{
    batch::v1::{Job, JobSpec},
    core::v1::PodSpec,
};
use kube::{ResourceExt, api::ObjectMeta};
use serde_json::json;

use super::{
    FIXED_ANNOTATION, Storage, digest,
    manifest::{document, with_catalogs},
    retained,
    workload::pod,
};
use crate::{
    intent::Intent,
    names::{self, PIPELINE_UID_ANNOTATION, component},
    options::WorkerOptions,
};

const MANIFEST_ANNOTATION: &str = "tailrace.dev/manifest";
const LONGEST_RUN_SECONDS: i64 = 900;
/// Long enough to read why it failed.
const KEPT_SECONDS: i32 = 3600;

/// `None` if the pipeline holds nothing. While its catalog is missing, an earlier Job stays as it is.
pub(super) fn releaser(intent: &Intent, options: &WorkerOptions) -> Option<Job> {
    let pipeline = &intent.pipeline;
    let tidb = pipeline.spec.source.tidb.as_ref().filter(|_| pipeline.spec.streams_from_tikv())?;
    let catalog = intent.catalogs.iter().find(|it| it.name_any() == tidb.catalog_ref.name)?;
    let spec =
        json!({"source": {"tidb": {"catalogRef": tidb.catalog_ref}}, "sink": {"stdout": {}}});
    let mut manifest =
        with_catalogs(document(pipeline, &spec, None), std::slice::from_ref(catalog));
    manifest.sort_all_objects();

    let mut settings = pipeline.spec.pod.clone().unwrap_or_default();
    settings.labels.extend(names::labels(pipeline, component::RELEASER));
    settings.annotations.extend([
        (MANIFEST_ANNOTATION.into(), manifest.to_string()),
        (PIPELINE_UID_ANNOTATION.into(), pipeline.uid().unwrap_or_default()),
    ]);
    let storage = Storage::from_annotation(MANIFEST_ANNOTATION, catalog.spec.secret_refs());
    let mut template = pod(component::RELEASER, options, settings, storage.volumes, storage.mounts);
    template.spec = template.spec.map(|spec| PodSpec {
        automount_service_account_token: Some(false),
        restart_policy: Some("Never".into()),
        ..spec
    });
    Some(Job {
        metadata: ObjectMeta {
            annotations: Some([(FIXED_ANNOTATION.into(), digest(&template))].into()),
            ..retained(pipeline, names::releaser(&pipeline.name_any()), component::RELEASER)
        },
        spec: Some(JobSpec {
            suspend: Some(true),
            active_deadline_seconds: Some(LONGEST_RUN_SECONDS),
            ttl_seconds_after_finished: Some(KEPT_SECONDS),
            template,
            ..JobSpec::default()
        }),
        status: None,
    })
}
