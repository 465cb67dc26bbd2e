//! All reading from and writing to the API server.

mod apply;
mod cache;
mod error;
mod observe;
mod vitess;

use kube::{
    Api, Client, Resource, ResourceExt,
    api::{Patch, PatchParams},
};
use serde_json::json;
use tailrace_crds::{CdcPipeline, CdcPipelineStatus};

use self::cache::{Cache, Changes, Kind, Pipelines};
pub(crate) use self::error::{ApplyError, RequestError, Subject};
use crate::names::OPERATOR;

pub(crate) struct Cluster {
    client: Client,
    cache: Cache,
}

impl Cluster {
    /// Returns once everything that exists has been listed.
    pub(crate) async fn watch(
        client: Client,
        namespace: Option<&str>,
    ) -> (Self, Pipelines, Changes) {
        let (cache, pipelines, changes) = Cache::fill(&client, namespace).await;
        (Self { client, cache }, pipelines, changes)
    }

    /// Writes the status, unless the pipeline has it already.
    pub(crate) async fn publish(
        &self,
        pipeline: &CdcPipeline,
        status: &CdcPipelineStatus,
    ) -> Result<(), RequestError> {
        if pipeline.status.as_ref() == Some(status) {
            return Ok(());
        }
        let patch = Patch::Apply(json!({
            "apiVersion": CdcPipeline::api_version(&()),
            "kind": CdcPipeline::kind(&()),
            // A status builds on the one before, so it must not be written over a later one.
            "metadata": {"resourceVersion": pipeline.resource_version()},
            "status": status,
        }));
        let (api, name, params) =
            (self.api::<CdcPipeline>(pipeline), pipeline.name_any(), forced());
        let write = api.patch_status(&name, &params, &patch);
        match Subject::of(pipeline).request("write the status of", write).await {
            Ok(_) => log_change(pipeline, status),
            Err(error) if error.is_overtaken() => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// The objects of a kind in the namespace of `neighbour`.
    fn api<K: Kind>(&self, neighbour: &impl Resource) -> Api<K> {
        Api::namespaced(self.client.clone(), &neighbour.namespace().unwrap_or_default())
    }
}

fn forced() -> PatchParams {
    PatchParams::apply(OPERATOR).force()
}

fn log_change(pipeline: &CdcPipeline, status: &CdcPipelineStatus) {
    let before = pipeline.status.as_ref().and_then(|status| status.conditions.first());
    if let Some(now) = status.conditions.first()
        && before.is_none_or(|before| before.reason != now.reason)
    {
        tracing::info!("{}: {}", now.reason, now.message);
    }
}
