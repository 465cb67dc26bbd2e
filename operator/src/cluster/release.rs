//! Starts the releaser of each pipeline that no longer needs what it held in its source.

use k8s_openapi::api::batch::v1::Job;
use kube::{
    ResourceExt,
    api::{Patch, PatchParams},
};
use serde_json::json;
use tailrace_crds::{CdcPipeline, MOST_WORKERS};

use super::{Cluster, RequestError, Subject, observe::child};
use crate::{
    names::{self, OPERATOR},
    render::drops_a_slot,
};

impl Cluster {
    /// A pipeline that is gone cannot be reconciled, so the Jobs are looked through instead.
    pub(crate) async fn start_releasers(&self) {
        for job in self.cache.jobs.state().iter().filter(|job| self.is_due(job)) {
            match self.resume(job).await {
                Ok(()) => tracing::info!("started {}", Subject::of(&**job)),
                Err(error) if error.is_overtaken() => {}
                Err(error) => tracing::warn!("{error}"),
            }
        }
    }

    fn is_due(&self, job: &Job) -> bool {
        let is_suspended = job.spec.as_ref().is_some_and(|spec| spec.suspend == Some(true));
        let Some(name) = names::parent_of::<CdcPipeline>(&job.metadata).filter(|_| is_suspended)
        else {
            return false;
        };
        let has_pod = |ordinal| child(&self.cache.pods, job, &names::pod(name, ordinal)).is_some();
        match child(&self.cache.pipelines, job, name).as_deref() {
            Some(_) if drops_a_slot(job) => false,
            Some(pipeline) => pipeline.0.as_ref().is_ok_and(|it| !it.spec.streams_from_tikv()),
            // A worker would take it again, and an orphaned one still needs it.
            None => {
                child(&self.cache.stateful_sets, job, &names::worker(name)).is_none()
                    && !(0..MOST_WORKERS).any(has_pod)
            }
        }
    }

    async fn resume(&self, job: &Job) -> Result<(), RequestError> {
        let patch = Patch::Merge(json!({
            "metadata": {"resourceVersion": job.resource_version()},
            "spec": {"suspend": false},
        }));
        let params = PatchParams { field_manager: Some(OPERATOR.into()), ..PatchParams::default() };
        let (api, name) = (self.api::<Job>(job), job.name_any());
        Subject::of(job).request("start", api.patch(&name, &params, &patch)).await.map(drop)
    }
}
