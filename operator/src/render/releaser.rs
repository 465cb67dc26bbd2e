//! The Job that gives up what a pipeline holds in its source.
//!
//! It is made beforehand and suspended, has no owner, and carries its own manifest. So it can run
//! when the pipeline and all its children are gone, and a deletion needs no finalizer.

use k8s_openapi::api::{
    batch::v1::{Job, JobSpec},
    core::v1::PodSpec,
};
use kube::{ResourceExt, api::ObjectMeta};
use serde_json::{Value, json};
use tailrace_crds::{DeletionPolicy, SecretKeyRef, TidbCatalog};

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
const RELEASES_ANNOTATION: &str = "tailrace.dev/releases";
const SLOT: &str = "slot";
const LONGEST_RUN_SECONDS: i64 = 900;
/// Long enough to read why it failed.
const KEPT_SECONDS: i32 = 3600;

/// What a pipeline holds, and all that it takes to reach it.
struct Holding<'a> {
    what: &'static str,
    source: Value,
    catalogs: &'a [TidbCatalog],
    secrets: Vec<&'a SecretKeyRef>,
}

fn safe_point(Intent { pipeline, catalogs, .. }: &Intent) -> Option<Holding<'_>> {
    let tidb = pipeline.spec.source.tidb.as_ref().filter(|_| pipeline.spec.streams_from_tikv())?;
    let catalog = catalogs.iter().find(|it| it.name_any() == tidb.catalog_ref.name)?;
    Some(Holding {
        what: "safe-point",
        source: json!({"tidb": {"catalogRef": tidb.catalog_ref}}),
        catalogs: std::slice::from_ref(catalog),
        secrets: catalog.spec.secret_refs(),
    })
}

/// A slot is of use for as long as its checkpoint is kept.
fn slot(Intent { pipeline, .. }: &Intent) -> Option<Holding<'_>> {
    let goes = pipeline.spec.checkpoint.deletion_policy == DeletionPolicy::Delete;
    let postgres = pipeline.spec.source.postgres.as_ref().filter(|_| goes)?;
    let source = json!({"postgres": postgres});
    Some(Holding { what: SLOT, source, catalogs: &[], secrets: postgres.secret_refs() })
}

/// Such a Job runs only when its pipeline is deleted, since a dropped slot cannot be had back.
pub(crate) fn drops_a_slot(job: &Job) -> bool {
    job.annotations().get(RELEASES_ANNOTATION).is_some_and(|what| what == SLOT)
}

/// `None` if the pipeline holds nothing. While its catalog is missing, an earlier Job stays as it is.
pub(super) fn releaser(intent: &Intent, options: &WorkerOptions) -> Option<Job> {
    let pipeline = &intent.pipeline;
    let Holding { what, source, catalogs, secrets } =
        slot(intent).or_else(|| safe_point(intent))?;
    let spec = json!({"source": source, "sink": {"stdout": {}}});
    let mut manifest = with_catalogs(document(pipeline, &spec, None), catalogs);
    manifest.sort_all_objects();

    let mut settings = pipeline.spec.pod.clone().unwrap_or_default();
    settings.labels.extend(names::labels(pipeline, component::RELEASER));
    settings.annotations.extend([
        (MANIFEST_ANNOTATION.into(), manifest.to_string()),
        (PIPELINE_UID_ANNOTATION.into(), pipeline.uid().unwrap_or_default()),
    ]);
    let storage = Storage::from_annotation(MANIFEST_ANNOTATION, secrets);
    let mut template = pod(component::RELEASER, options, settings, storage.volumes, storage.mounts);
    template.spec = template.spec.map(|spec| PodSpec {
        automount_service_account_token: Some(false),
        restart_policy: Some("Never".into()),
        ..spec
    });
    Some(Job {
        metadata: ObjectMeta {
            annotations: Some(
                [
                    (FIXED_ANNOTATION.into(), digest(&template)),
                    (RELEASES_ANNOTATION.into(), what.into()),
                ]
                .into(),
            ),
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
