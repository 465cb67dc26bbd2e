//! The StatefulSet and its pods.

use k8s_openapi::{
    api::{
        apps::v1::{StatefulSet, StatefulSetSpec},
        core::v1::{
            Capabilities, Container, ContainerPort, EnvVar, EnvVarSource, HTTPGetAction,
            LocalObjectReference, ObjectFieldSelector, PodSecurityContext, PodSpec,
            PodTemplateSpec, Probe, SeccompProfile, SecurityContext, Volume, VolumeMount,
        },
    },
    apimachinery::pkg::{apis::meta::v1::LabelSelector, util::intstr::IntOrString},
};
use kube::{ResourceExt, api::ObjectMeta};
use tailrace_crds::{
    PodSettings,
    worker::{
        HTTP_PORT, LOG_FORMAT_VARIABLE, MANIFEST_PATH, PIPELINE_UID_VARIABLE, POD_NAME_VARIABLE,
        POD_UID_VARIABLE, REVISION_ANNOTATION, REVISION_VARIABLE,
    },
};

use super::{digest, owned, resources::requirements, storage::Storage};
use crate::{
    names::{self, PIPELINE_UID_ANNOTATION, Parent},
    options::WorkerOptions,
};

/// A digest of what cannot be changed in place: a StatefulSet's claim templates, or a Job's pod.
pub(crate) const FIXED_ANNOTATION: &str = "tailrace.dev/fixed-digest";
/// A digest of the pod template. A field that is no longer rendered shows only as a change here.
const TEMPLATE_ANNOTATION: &str = "tailrace.dev/template-digest";
/// A digest of the ServiceAccount's annotations, which a cloud reads only as a pod is created.
const ACCOUNT_ANNOTATION: &str = "tailrace.dev/account-digest";
const PORT_NAME: &str = "http";
/// The image's user and group.
const NON_ROOT: i64 = 65532;

/// The pods of a pipeline or a catalog.
pub(crate) struct Workload {
    /// That of the StatefulSet, and of its ServiceAccount, Role and RoleBinding.
    pub(crate) name: String,
    /// It also names the container, and the command of `tailrace` that it runs.
    pub(crate) component: &'static str,
    pub(crate) revision: String,
    pub(crate) replicas: u32,
    pub(crate) settings: PodSettings,
    pub(crate) storage: Storage,
    /// Those that the pods may read and write.
    pub(crate) config_maps: Vec<String>,
}

pub(super) fn stateful_set(
    parent: &impl Parent,
    workload: Workload,
    options: &WorkerOptions,
) -> StatefulSet {
    let Workload { name, component, revision, replicas, mut settings, storage, .. } = workload;
    let Storage { volumes, mounts, claim_templates } = storage;
    let labels = names::labels(parent, component);
    settings.labels.extend(labels.clone());
    settings.annotations.extend([
        (REVISION_ANNOTATION.into(), revision),
        (PIPELINE_UID_ANNOTATION.into(), parent.uid().unwrap_or_default()),
        (ACCOUNT_ANNOTATION.into(), digest(&settings.service_account_annotations)),
    ]);
    let mut template = pod(component, options, settings, volumes, mounts);
    template.spec = template.spec.map(|spec| PodSpec {
        service_account_name: Some(name.clone()),
        // The worker needs up to 10 s to commit.
        termination_grace_period_seconds: Some(30),
        containers: spec.containers.into_iter().map(serving).collect(),
        ..spec
    });
    let digests = [
        (FIXED_ANNOTATION.into(), digest(&claim_templates)),
        (TEMPLATE_ANNOTATION.into(), digest(&template)),
    ];
    StatefulSet {
        metadata: ObjectMeta {
            annotations: Some(digests.into()),
            ..owned(parent, name.clone(), component)
        },
        spec: Some(StatefulSetSpec {
            replicas: Some(replicas.cast_signed()),
            // Nothing looks a worker up by name, so there is no such Service.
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

/// A pod that runs this command of `tailrace` on its manifest.
pub(super) fn pod(
    command: &str,
    options: &WorkerOptions,
    settings: PodSettings,
    volumes: Vec<Volume>,
    mounts: Vec<VolumeMount>,
) -> PodTemplateSpec {
    PodTemplateSpec {
        metadata: Some(ObjectMeta {
            labels: Some(settings.labels.clone()),
            annotations: Some(settings.annotations.clone()),
            ..ObjectMeta::default()
        }),
        spec: Some(PodSpec {
            enable_service_links: Some(false),
            security_context: Some(pod_security()),
            containers: vec![container(command, options, &settings, mounts)],
            volumes: Some(volumes),
            ..placement(settings)
        }),
    }
}

/// An empty list is left out, as the API server would leave it.
fn placement(settings: PodSettings) -> PodSpec {
    fn unless_empty<T: Default + PartialEq>(value: T) -> Option<T> {
        (value != T::default()).then_some(value)
    }
    let secrets = settings.image_pull_secrets.into_iter();
    PodSpec {
        image_pull_secrets: unless_empty(
            secrets.map(|secret| LocalObjectReference { name: secret.name }).collect(),
        ),
        node_selector: unless_empty(settings.node_selector),
        affinity: settings.affinity,
        tolerations: unless_empty(settings.tolerations),
        topology_spread_constraints: unless_empty(settings.topology_spread_constraints),
        priority_class_name: settings.priority_class_name,
        ..PodSpec::default()
    }
}

fn container(
    command: &str,
    options: &WorkerOptions,
    settings: &PodSettings,
    mounts: Vec<VolumeMount>,
) -> Container {
    let log_format = Some(options.log_format.clone());
    Container {
        name: command.into(),
        image: Some(options.image.clone()),
        image_pull_policy: Some(options.pull_policy.clone()),
        command: Some(vec!["/usr/local/bin/tailrace".into()]),
        args: Some([command, "-f", MANIFEST_PATH].map(String::from).into()),
        env: Some(vec![EnvVar {
            name: LOG_FORMAT_VARIABLE.into(),
            value: log_format,
            value_from: None,
        }]),
        resources: Some(requirements(&settings.resources.clone().unwrap_or_default())),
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

/// Adds what a container needs that goes on running, and reports.
fn serving(container: Container) -> Container {
    let identity = [
        pod_field(POD_NAME_VARIABLE, "metadata.name"),
        pod_field(POD_UID_VARIABLE, "metadata.uid"),
        pod_field(
            PIPELINE_UID_VARIABLE,
            &format!("metadata.annotations['{PIPELINE_UID_ANNOTATION}']"),
        ),
        pod_field(REVISION_VARIABLE, &format!("metadata.annotations['{REVISION_ANNOTATION}']")),
    ];
    Container {
        env: Some(identity.into_iter().chain(container.env.into_iter().flatten()).collect()),
        ports: Some(vec![ContainerPort {
            name: Some(PORT_NAME.into()),
            container_port: HTTP_PORT.into(),
            ..ContainerPort::default()
        }]),
        readiness_probe: Some(probe("/readyz", 2, 3)),
        // A worker stays alive through faults, so this fails only if the process hangs.
        liveness_probe: Some(probe("/healthz", 10, 6)),
        ..container
    }
}

fn probe(path: &str, period_seconds: i32, failure_threshold: i32) -> Probe {
    let port = IntOrString::String(PORT_NAME.into());
    Probe {
        http_get: Some(HTTPGetAction { path: Some(path.into()), port, ..HTTPGetAction::default() }),
        period_seconds: Some(period_seconds),
        timeout_seconds: Some(period_seconds),
        failure_threshold: Some(failure_threshold),
        ..Probe::default()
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

pub(super) fn own_field(path: &str) -> ObjectFieldSelector {
    ObjectFieldSelector { api_version: Some("v1".into()), field_path: path.into() }
}

fn pod_field(variable: &str, path: &str) -> EnvVar {
    let field = own_field(path);
    EnvVar {
        name: variable.into(),
        value: None,
        value_from: Some(EnvVarSource { field_ref: Some(field), ..EnvVarSource::default() }),
    }
}
