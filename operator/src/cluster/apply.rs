//! Brings a pipeline's children to what was rendered.

use k8s_openapi::api::core::v1::PersistentVolumeClaim;
use kube::{
    ResourceExt,
    api::{DeleteParams, ObjectMeta, Patch, PatchParams, Preconditions},
    core::PartialObjectMetaExt,
    runtime::reflector::{ObjectRef, Store},
};
use serde::Serialize;
use serde_json::json;
use tailrace_crds::{CdcPipeline, MOST_WORKERS};

use super::{ApplyError, Cluster, Kind, RequestError, Subject, forced, observe::child};
use crate::{
    edits::taken_over,
    intent::Intent,
    names,
    observed::Observed,
    plan::{Step, owning_parent, plan},
    render::{Children, Runner, drops_a_slot},
};

impl Cluster {
    /// Stops at the first child that fails. Each comes after those that it names, so a worker is
    /// never given rights to someone else's ConfigMap, or someone else's Role or account.
    pub(crate) async fn apply(
        &self,
        intent: &Intent,
        children: &Children,
        observed: &Observed,
    ) -> Result<(), ApplyError> {
        let (cache, uid) = (&self.cache, &intent.pipeline.uid().unwrap_or_default());
        let stateful_set = &children.runner.stateful_set;
        // Trouble with another child must not keep the workers from being stopped.
        let stopping = intent.replicas() == 0;
        if stopping {
            self.ensure(&cache.stateful_sets, stateful_set, uid).await?;
        }
        // Before the checkpoint loses its owner, so that none is kept whose slot will be dropped.
        let releaser =
            child(&cache.jobs, &intent.pipeline, &names::releaser(&intent.pipeline.name_any()));
        if let Some(job) = releaser.filter(|job| children.releaser.is_none() && drops_a_slot(job)) {
            self.delete(&*job, DeleteParams::background()).await?;
        }
        self.ensure(&cache.large_config_maps, &children.checkpoint, uid).await?;
        self.own_claims(&intent.pipeline, &children.checkpoint.metadata).await?;
        // The old pods keep their manifest, their reports and their rights until they have ended.
        if intent.draining {
            return Ok(());
        }
        for report in &children.reports {
            self.ensure(&cache.config_maps, report, uid).await?;
        }
        self.ensure_access(&children.runner, uid).await?;
        // That of an earlier pipeline of this name must have ended before a worker starts.
        if let Some(releaser) = &children.releaser {
            self.ensure(&cache.jobs, releaser, uid).await?;
        }
        if !stopping {
            self.ensure(&cache.stateful_sets, stateful_set, uid).await?;
        }
        for pod in observed.stuck_pods() {
            self.delete(pod, DeleteParams::default()).await?;
        }
        for ordinal in intent.pipeline.spec.worker_count()..MOST_WORKERS {
            if let Some(report) = self.report_map(&intent.pipeline, ordinal) {
                self.delete(&*report, DeleteParams::default()).await?;
            }
        }
        Ok(())
    }

    /// All that the StatefulSet's pods name.
    pub(super) async fn ensure_access(&self, runner: &Runner, uid: &str) -> Result<(), ApplyError> {
        self.ensure(&self.cache.config_maps, &runner.manifest, uid).await?;
        self.ensure(&self.cache.service_accounts, &runner.service_account, uid).await?;
        self.ensure(&self.cache.roles, &runner.role, uid).await?;
        self.ensure(&self.cache.role_bindings, &runner.role_binding, uid).await
    }

    /// Gives the claims the owner that the checkpoint has. A StatefulSet's own retention policy
    /// would also delete them when the StatefulSet is only being replaced.
    async fn own_claims(
        &self,
        pipeline: &CdcPipeline,
        checkpoint: &ObjectMeta,
    ) -> Result<(), RequestError> {
        let (name, uid) = (pipeline.name_any(), pipeline.metadata.uid.as_deref());
        let misowned = if checkpoint.owner_references.is_some() { None } else { uid };
        for ordinal in 0..MOST_WORKERS {
            let claim = child(&self.cache.claims, pipeline, &names::claim(&name, ordinal));
            if let Some(claim) = claim.filter(|claim| owning_parent(&**claim) == misowned) {
                let owner_references = checkpoint.owner_references.clone();
                let metadata =
                    ObjectMeta { uid: claim.uid(), owner_references, ..ObjectMeta::default() };
                let patch = Patch::Apply(metadata.into_request_partial::<PersistentVolumeClaim>());
                let (api, name, params) =
                    (self.api::<PersistentVolumeClaim>(pipeline), claim.name_any(), forced());
                Subject::of(&*claim)
                    .request("set the owner of", api.patch(&name, &params, &patch))
                    .await?;
            }
        }
        Ok(())
    }

    pub(super) async fn ensure<K: Kind + Serialize>(
        &self,
        cached: &Store<K>,
        wanted: &K,
        uid: &str,
    ) -> Result<(), ApplyError> {
        if plan(wanted, cached.get(&ObjectRef::from_obj(wanted)).as_deref(), uid) == Step::Keep {
            return Ok(());
        }
        // The cache may be behind, and holds no foreign object.
        let (api, name, subject) = (self.api::<K>(wanted), wanted.name_any(), Subject::of(wanted));
        let found = subject.request("read", api.get_opt(&name)).await?;
        match plan(wanted, found.as_ref(), uid) {
            Step::Keep => Ok(()),
            step @ (Step::Apply | Step::UndoEdits) => {
                let found = found.map(|found| found.meta().clone()).unwrap_or_default();
                if step == Step::UndoEdits {
                    let patch = Patch::Merge(json!({"metadata": {
                        "resourceVersion": found.resource_version,
                        "managedFields": found.managed_fields.map(taken_over),
                    }}));
                    let params = PatchParams::default();
                    subject.request("undo edits to", api.patch(&name, &params, &patch)).await?;
                }
                let mut wanted = wanted.clone();
                // Fails if another object has taken the name since.
                wanted.meta_mut().uid = found.uid;
                let (params, patch) = (forced(), Patch::Apply(wanted));
                let applied = subject.request("apply", api.patch(&name, &params, &patch)).await?;
                // The API server respells some values, such as 0.5 CPU, and so may find nothing to change.
                if applied.resource_version() != found.resource_version {
                    tracing::info!("applied {subject}");
                }
                Ok(())
            }
            Step::Delete => {
                // In the foreground, so that the old workers have handed their positions over before
                // there is a new StatefulSet.
                if let Some(found) = &found {
                    self.delete(found, DeleteParams::foreground()).await?;
                }
                Err(ApplyError::Leaving(subject))
            }
            Step::Wait => Err(ApplyError::Leaving(subject)),
            Step::Refuse => Err(ApplyError::Foreign(subject)),
        }
    }

    /// Deletes this very object, and not a successor of the same name.
    pub(super) async fn delete<K: Kind>(
        &self,
        object: &K,
        params: DeleteParams,
    ) -> Result<(), RequestError> {
        let (api, name, subject) = (self.api::<K>(object), object.name_any(), Subject::of(object));
        let params =
            params.preconditions(Preconditions { uid: object.uid(), resource_version: None });
        match subject.request("delete", api.delete(&name, &params)).await {
            Ok(_) => tracing::info!("deleted {subject}"),
            Err(error) if error.is_overtaken() => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }
}
