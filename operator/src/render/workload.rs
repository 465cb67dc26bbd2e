//! The StatefulSet and its pods.

use std::collections::BTreeMap;

use k8s_openapi::{
    api::{
        apps::v1::{StatefulSet, StatefulSetSpec},
        core::v1::{
            Capabilities, Container, ContainerPort, EnvVar, EnvVarSource, HTTPGetAction,
            ObjectFieldSelector, PodSecurityContext, PodSpec, PodTemplateSpec, Probe,
            ResourceRequirements, SeccompProfile, SecurityContext, VolumeMount,
        },
    },
    apimachinery::pkg::{
        api::resource::Quantity, apis::meta::v1::LabelSelector, util::intstr::IntOrString,
    },
};
use kube::{ResourceExt, api::ObjectMeta};
use tailrace_crds::{
    CdcPipeline,
    worker::{
        HEALTH_PORT, MANIFEST_PATH, POD_NAME_VARIABLE, POD_UID_VARIABLE, REVISION_ANNOTATION,
    },
};

use super::{digest, owned, revision, storage::Storage};
use crate::{
    names::{self, component},
    options::WorkerImage,
};

/// A digest of the claim templates, which cannot be changed in place.
pub(crate) const CLAIMS_ANNOTATION: &str = "tailrace.dev/claims-digest";
/// A digest of the pod template. A field that is no longer rendered shows only as a change here.
const TEMPLATE_ANNOTATION: &str = "tailrace.dev/template-digest";
/// The image's user and group.
const NON_ROOT: i64 = 65532;

pub(super) fn stateful_set(
    pipeline: &CdcPipeline,
    replicas: u32,
    image: &WorkerImage,
) -> StatefulSet {
    let name = names::worker(&pipeline.name_any());
    let labels = names::labels(&pipeline.name_any(), component::WORKER);
    let Storage { volumes, mounts, claim_templates } = Storage::of(pipeline);
    let template = PodTemplateSpec {
        metadata: Some(ObjectMeta {
            labels: Some(labels.clone()),
            annotations: Some([(REVISION_ANNOTATION.into(), revision(&pipeline.spec))].into()),
            ..ObjectMeta::default()
        }),
        spec: Some(PodSpec {
            service_account_name: Some(name.clone()),
            enable_service_links: Some(false),
            // The worker needs up to 10 s to commit.
            termination_grace_period_seconds: Some(30),
            security_context: Some(pod_security()),
            containers: vec![container(image, mounts)],
            volumes: Some(volumes),
            ..PodSpec::default()
        }),
    };
    let digests = [
        (CLAIMS_ANNOTATION.into(), digest(&claim_templates)),
        (TEMPLATE_ANNOTATION.into(), digest(&template)),
    ];
    StatefulSet {
        metadata: ObjectMeta {
            annotations: Some(digests.into()),
            ..owned(pipeline, name.clone(), component::WORKER)
        },
        spec: Some(StatefulSetSpec {
            replicas: Some(replicas.cast_signed()),
            // Nothing connects to a worker, so there is no such Service.
            service_name: Some(name),
            // Workers do not depend on each other, and an unready one must not hold up scaling.
            pod_management_policy: Some("Parallel".into()),
            revision_history_limit: Some(2),
            selector: LabelSelector { match_labels: Some(labels), match_expressions: None },
            template,
            volume_claim_templates: claim_templates,
            ..StatefulSetSpec::default()
        }),
        status: None,
    }
}

fn container(image: &WorkerImage, mounts: Vec<VolumeMount>) -> Container {
    Container {
        name: "worker".into(),
        image: Some(image.reference.clone()),
        image_pull_policy: Some(image.pull_policy.clone()),
        command: Some(vec!["/usr/local/bin/tailrace".into()]),
        args: Some(["worker", "-f", MANIFEST_PATH].map(String::from).into()),
        env: Some(vec![
            pod_field(POD_NAME_VARIABLE, "metadata.name"),
            pod_field(POD_UID_VARIABLE, "metadata.uid"),
        ]),
        ports: Some(vec![ContainerPort {
            name: Some("health".into()),
            container_port: HEALTH_PORT.into(),
            ..ContainerPort::default()
        }]),
        readiness_probe: Some(Probe {
            http_get: Some(HTTPGetAction {
                path: Some("/readyz".into()),
                port: IntOrString::String("health".into()),
                ..HTTPGetAction::default()
            }),
            period_seconds: Some(2),
            timeout_seconds: Some(2),
            ..Probe::default()
        }),
        resources: Some(ResourceRequirements {
            requests: Some(quantities([("cpu", "50m"), ("memory", "64Mi")])),
            // A record of 64Mi exists several times over on its way: read, decoded, encoded, sent.
            limits: Some(quantities([("memory", "1Gi")])),
            claims: None,
        }),
        security_context: Some(SecurityContext {
            allow_privilege_escalation: Some(false),
            capabilities: Some(Capabilities { drop: Some(vec!["ALL".into()]), add: None }),
            read_only_root_filesystem: Some(true),
            ..SecurityContext::default()
        }),
        volume_mounts: Some(mounts),
        ..Container::default()
    }
}

fn pod_security() -> PodSecurityContext {
    PodSecurityContext {
        run_as_non_root: Some(true),
        run_as_user: Some(NON_ROOT),
        run_as_group: Some(NON_ROOT),
        fs_group: Some(NON_ROOT),
        // Otherwise every start walks all the files that the file sink has written.
        fs_group_change_policy: Some("OnRootMismatch".into()),
        seccomp_profile: Some(SeccompProfile {
            type_: "RuntimeDefault".into(),
            localhost_profile: None,
        }),
        ..PodSecurityContext::default()
    }
}

fn pod_field(variable: &str, path: &str) -> EnvVar {
    let field = ObjectFieldSelector { api_version: Some("v1".into()), field_path: path.into() };
    EnvVar {
        name: variable.into(),
        value: None,
        value_from: Some(EnvVarSource { field_ref: Some(field), ..EnvVarSource::default() }),
    }
}

fn quantities<const N: usize>(amounts: [(&str, &str); N]) -> BTreeMap<String, Quantity> {
    amounts.map(|(resource, amount)| (resource.into(), Quantity(amount.into()))).into()
}
