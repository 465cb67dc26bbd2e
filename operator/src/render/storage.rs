//! What a pod mounts.

use std::collections::{BTreeMap, BTreeSet};

use k8s_openapi::{
    api::core::v1::{
        ConfigMapVolumeSource, DownwardAPIVolumeFile, DownwardAPIVolumeSource,
        EmptyDirVolumeSource, KeyToPath, PersistentVolumeClaim, PersistentVolumeClaimSpec,
        PersistentVolumeClaimVolumeSource, SecretVolumeSource, Volume, VolumeMount,
        VolumeResourceRequirements,
    },
    apimachinery::pkg::api::resource::Quantity,
};
use kube::{ResourceExt, api::ObjectMeta};
use tailrace_crds::{
    CdcPipeline, CheckpointStoreKind, CheckpointVolume, SecretKeyRef, StartMode, TidbCatalog,
    worker::{FILES_DIRECTORY, SECRETS_DIRECTORY, STATE_DIRECTORY},
};

use super::{manifest, workload::own_field};
use crate::names;

/// Where a program puts its temporary files, unless it is told otherwise.
const SCRATCH_DIRECTORY: &str = "/tmp";

#[derive(Default)]
pub(crate) struct Storage {
    pub(super) volumes: Vec<Volume>,
    pub(super) mounts: Vec<VolumeMount>,
    pub(super) claim_templates: Option<Vec<PersistentVolumeClaim>>,
}

impl Storage {
    pub(crate) fn new(manifest: String, secrets: Vec<&SecretKeyRef>) -> Self {
        let mut storage = Self::default();
        storage.add_manifest(manifest);
        storage.add_secrets(secrets);
        storage
    }

    /// For a pod that has its manifest in an annotation.
    pub(super) fn from_annotation(annotation: &str, secrets: Vec<&SecretKeyRef>) -> Self {
        let (mut storage, (directory, file)) = (Self::default(), manifest::location());
        let file = DownwardAPIVolumeFile {
            path: file.into(),
            field_ref: Some(own_field(&format!("metadata.annotations['{annotation}']"))),
            ..DownwardAPIVolumeFile::default()
        };
        let downward_api =
            Some(DownwardAPIVolumeSource { items: Some(vec![file]), default_mode: None });
        storage
            .add(directory, Volume { name: "manifest".into(), downward_api, ..Volume::default() });
        storage.add_secrets(secrets);
        storage
    }

    pub(super) fn for_workers(pipeline: &CdcPipeline, catalogs: &[TidbCatalog]) -> Self {
        let (spec, manifest) = (&pipeline.spec, names::manifest(&pipeline.name_any()));
        let mut storage = Self::new(manifest, spec.secret_refs_with(catalogs));
        if spec.checkpoint.store == CheckpointStoreKind::Volume {
            storage.add_checkpoint(&spec.checkpoint.volume);
        }
        if let Some(claim) = spec.sink.file.as_ref().and_then(|file| file.claim_name.clone()) {
            storage.add_files(claim);
        }
        // TiDB's changes come in no order, and are sorted on disk when there are many.
        if spec.source.tidb.is_some() && spec.start.mode != StartMode::SnapshotOnly {
            let empty_dir = Some(EmptyDirVolumeSource::default());
            storage.add(
                SCRATCH_DIRECTORY,
                Volume { name: "scratch".into(), empty_dir, ..Volume::default() },
            );
        }
        storage
    }

    fn add_manifest(&mut self, name: String) {
        let (directory, _) = manifest::location();
        let config_map = Some(ConfigMapVolumeSource { name, ..ConfigMapVolumeSource::default() });
        self.add(directory, Volume { name: "manifest".into(), config_map, ..Volume::default() });
    }

    fn add_secrets(&mut self, references: Vec<&SecretKeyRef>) {
        let mut secrets = BTreeMap::<_, BTreeSet<_>>::new();
        for SecretKeyRef { name, key } in references {
            secrets.entry(name).or_default().insert(key);
        }
        for (index, (name, keys)) in secrets.into_iter().enumerate() {
            let file = |key: &String| KeyToPath { key: key.clone(), path: key.clone(), mode: None };
            let secret = Some(SecretVolumeSource {
                secret_name: Some(name.clone()),
                items: Some(keys.into_iter().map(file).collect()),
                // The pod starts without it, so that the worker can say which key is missing.
                optional: Some(true),
                default_mode: Some(0o440),
            });
            // A Secret's name may be too long for a volume's, or hold dots.
            let volume = Volume { name: format!("secret-{index}"), secret, ..Volume::default() };
            self.add(&format!("{SECRETS_DIRECTORY}/{name}"), volume);
        }
    }

    /// A StatefulSet leaves its claims behind when it is deleted.
    fn add_checkpoint(&mut self, volume: &CheckpointVolume) {
        let name = names::CLAIM_TEMPLATE;
        self.mount(name, STATE_DIRECTORY);
        self.claim_templates = Some(vec![PersistentVolumeClaim {
            metadata: ObjectMeta { name: Some(name.into()), ..ObjectMeta::default() },
            spec: Some(PersistentVolumeClaimSpec {
                access_modes: Some(vec!["ReadWriteOnce".into()]),
                storage_class_name: volume.storage_class_name.clone(),
                resources: Some(VolumeResourceRequirements {
                    requests: Some([("storage".into(), Quantity(volume.size.into()))].into()),
                    limits: None,
                }),
                ..PersistentVolumeClaimSpec::default()
            }),
            status: None,
        }]);
    }

    fn add_files(&mut self, claim_name: String) {
        let persistent_volume_claim =
            Some(PersistentVolumeClaimVolumeSource { claim_name, read_only: None });
        let volume = Volume { name: "files".into(), persistent_volume_claim, ..Volume::default() };
        self.add(FILES_DIRECTORY, volume);
    }

    fn add(&mut self, path: &str, volume: Volume) {
        self.mount(&volume.name, path);
        self.volumes.push(volume);
    }

    fn mount(&mut self, name: &str, path: &str) {
        let (name, mount_path) = (name.into(), path.into());
        self.mounts.push(VolumeMount { name, mount_path, ..VolumeMount::default() });
    }
}
