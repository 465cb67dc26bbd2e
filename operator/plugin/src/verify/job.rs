//! The Job that compares, made from the pod of the pipeline's workers. It has their image,
//! manifest, Secrets, placement and labels, and so reaches whatever they do.

use k8s_openapi::api::{
    apps::v1::StatefulSet,
    batch::v1::{Job, JobSpec},
    core::v1::{
        Container, EmptyDirVolumeSource, EnvVar, PodAffinityTerm, PodSpec, Volume, VolumeMount,
    },
};
use kube::{Resource, ResourceExt, api::ObjectMeta};
use tailrace_crds::{
    CdcPipeline,
    worker::{LOG_FORMAT_VARIABLE, MANIFEST_PATH},
};

const COMPONENT_LABEL: &str = "app.kubernetes.io/component";
/// It names the container, and the command of `tailrace` that it runs.
pub(super) const COMPONENT: &str = "verifier";
const SCRATCH_DIRECTORY: &str = "/var/lib/tailrace/scratch";
/// Long enough to read the outcome after a night.
const KEPT_SECONDS: i32 = 86_400;

/// `None` if `workers` has no container.
pub(super) fn job(pipeline: &CdcPipeline, workers: StatefulSet, flags: Vec<String>) -> Option<Job> {
    let workers = workers.spec?;
    let mut template = workers.template;
    let labels = template.metadata.get_or_insert_default().labels.get_or_insert_default();
    labels.insert(COMPONENT_LABEL.into(), COMPONENT.into());
    let labels = Some(labels.clone());

    let mut pod = template.spec?;
    let volumes = pod.volumes.get_or_insert_default();
    let container = container(pod.containers.drain(..).next()?, volumes, flags);
    // A claim may admit only one node at a time.
    if volumes.iter().any(|it| it.persistent_volume_claim.is_some()) && workers.replicas != Some(0)
    {
        let beside = pod.affinity.get_or_insert_default().pod_affinity.get_or_insert_default();
        let terms =
            beside.required_during_scheduling_ignored_during_execution.get_or_insert_default();
        terms.push(PodAffinityTerm {
            label_selector: Some(workers.selector),
            topology_key: "kubernetes.io/hostname".into(),
            ..PodAffinityTerm::default()
        });
    }
    template.spec = Some(PodSpec {
        containers: vec![container],
        restart_policy: Some("Never".into()),
        automount_service_account_token: Some(false),
        ..pod
    });
    Some(Job {
        metadata: ObjectMeta {
            generate_name: Some(format!("{}-verify-", pipeline.name_any())),
            owner_references: Some(Vec::from_iter(pipeline.owner_ref(&()))),
            labels,
            ..ObjectMeta::default()
        },
        spec: Some(JobSpec {
            // A difference is an answer, and no reason to try again.
            backoff_limit: Some(0),
            ttl_seconds_after_finished: Some(KEPT_SECONDS),
            template,
            ..JobSpec::default()
        }),
        status: None,
    })
}

fn container(worker: Container, volumes: &mut Vec<Volume>, flags: Vec<String>) -> Container {
    let mut mounts = worker.volume_mounts.unwrap_or_default();
    // The checkpoint's claim belongs to a worker's own pod.
    mounts.retain(|mount| volumes.iter().any(|volume| volume.name == mount.name));
    for mount in &mut mounts {
        let is_claim = |it: &Volume| it.name == mount.name && it.persistent_volume_claim.is_some();
        mount.read_only = volumes.iter().any(is_claim).then_some(true).or(mount.read_only);
    }
    let (name, empty_dir) = (String::from(COMPONENT), Some(EmptyDirVolumeSource::default()));
    volumes.push(Volume { name: name.clone(), empty_dir, ..Volume::default() });
    let mount_path = SCRATCH_DIRECTORY.into();
    mounts.push(VolumeMount { name: name.clone(), mount_path, ..VolumeMount::default() });

    let command = [COMPONENT, "-f", MANIFEST_PATH, "--scratch", SCRATCH_DIRECTORY];
    // A pod has one log, in which only its form tells a message from the outcome.
    let log_format =
        EnvVar { name: LOG_FORMAT_VARIABLE.into(), value: Some("json".into()), value_from: None };
    Container {
        name,
        args: Some(command.map(String::from).into_iter().chain(flags).collect()),
        env: Some(vec![log_format]),
        volume_mounts: Some(mounts),
        ports: None,
        readiness_probe: None,
        liveness_probe: None,
        ..worker
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;

    #[test]
    fn the_job_is_no_worker_reads_the_files_beside_one_and_leaves_its_checkpoint_alone() {
        let pipeline = json!({
            "apiVersion": "tailrace.dev/v1alpha1", "kind": "CdcPipeline",
            "metadata": {"name": "shop", "uid": "u-1"},
            "spec": {"source": {"mysql": {"host": "db", "username": "cdc"}}, "sink": {"stdout": {}}},
        });
        let labels = json!({COMPONENT_LABEL: "worker", "team": "data"});
        let mount = |name| json!({"name": name, "mountPath": format!("/{name}")});
        let workers = json!({"spec": {"replicas": 1, "selector": {"matchLabels": labels}, "template": {
            "metadata": {"labels": labels},
            "spec": {
                "containers": [{
                    "name": "worker", "image": "tailrace:1", "readinessProbe": {},
                    "volumeMounts": [mount("checkpoint"), mount("files")],
                }],
                "volumes": [{"name": "files", "persistentVolumeClaim": {"claimName": "lake"}}],
            },
        }}});
        let flags = vec!["--output=json".into()];
        let job = json!(job(&from_value(pipeline).unwrap(), from_value(workers).unwrap(), flags));

        let template = &job["spec"]["template"];
        assert_eq!(
            template["metadata"]["labels"],
            json!({COMPONENT_LABEL: "verifier", "team": "data"})
        );
        assert_eq!(job["metadata"]["ownerReferences"][0]["uid"], "u-1");
        let beside = &template["spec"]["affinity"]["podAffinity"];
        let term = &beside["requiredDuringSchedulingIgnoredDuringExecution"][0];
        assert_eq!(term["labelSelector"]["matchLabels"], labels);
        let container = &template["spec"]["containers"][0];
        let expected = json!([
            {"name": "files", "mountPath": "/files", "readOnly": true},
            {"name": "verifier", "mountPath": SCRATCH_DIRECTORY},
        ]);
        assert_eq!(container["volumeMounts"], expected);
        assert_eq!(
            (&container["image"], container.get("readinessProbe")),
            (&json!("tailrace:1"), None)
        );
        assert_eq!(container["args"][5], "--output=json");
    }
}
