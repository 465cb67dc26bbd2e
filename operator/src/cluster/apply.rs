//! Brings a pipeline's children to what was rendered.

use kube::{
    ResourceExt,
    api::{DeleteParams, Patch, Preconditions},
    runtime::reflector::{ObjectRef, Store},
};
use serde::Serialize;
use tailrace_crds::MOST_WORKERS;

use super::{ApplyError, Cluster, Kind, RequestError, Subject, forced};
use crate::{
    intent::Intent,
    observed::Observed,
    plan::{Step, plan},
    render::Children,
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
        let cache = &self.cache;
        let stateful_set = &children.stateful_set;
        // Trouble with another child must not keep the workers from being stopped.
        let stopping = intent.replicas() == 0;
        if stopping {
            self.ensure(&cache.stateful_sets, stateful_set).await?;
        }
        // The old pods keep their manifest, their reports and their rights until they have ended.
        if intent.draining {
            return Ok(());
        }
        self.ensure(&cache.checkpoints, &children.checkpoint).await?;
        for report in &children.reports {
            self.ensure(&cache.config_maps, report).await?;
        }
        self.ensure(&cache.config_maps, &children.manifest).await?;
        self.ensure(&cache.service_accounts, &children.service_account).await?;
        self.ensure(&cache.roles, &children.role).await?;
        self.ensure(&cache.role_bindings, &children.role_binding).await?;
        if !stopping {
            self.ensure(&cache.stateful_sets, stateful_set).await?;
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

    async fn ensure<K: Kind + Serialize>(
        &self,
        cached: &Store<K>,
        wanted: &K,
    ) -> Result<(), ApplyError> {
        if plan(wanted, cached.get(&ObjectRef::from_obj(wanted)).as_deref()) == Step::Keep {
            return Ok(());
        }
        // The cache may be behind, and holds no foreign object.
        let (api, name, subject) = (self.api::<K>(wanted), wanted.name_any(), Subject::of(wanted));
        let found = subject.request("read", api.get_opt(&name)).await?;
        match plan(wanted, found.as_ref()) {
            Step::Keep => Ok(()),
            Step::Apply => {
                let mut wanted = wanted.clone();
                // Fails if another object has taken the name since.
                wanted.meta_mut().uid = found.and_then(|found| found.uid());
                subject
                    .request("apply", api.patch(&name, &forced(), &Patch::Apply(wanted)))
                    .await?;
                tracing::info!("applied {subject}");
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
    async fn delete<K: Kind>(&self, object: &K, params: DeleteParams) -> Result<(), RequestError> {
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
