//! All reading from and writing to the API server.

mod apply;
mod bells;
mod cache;
mod catalogs;
mod error;
mod observe;
mod publish;
mod release;
mod vitess;

use kube::{Api, Client, Resource, ResourceExt, api::PatchParams};
use tailrace_crds::{CdcPipeline, TidbCatalog};

use self::cache::Cache;
pub(crate) use self::{
    cache::{Kind, Pipelines, Watched, all_of},
    error::{ApplyError, RequestError, Subject},
};
use crate::names::OPERATOR;

/// One namespace, or all of them.
pub(crate) struct Cluster {
    client: Client,
    cache: Cache,
    /// This operator's name in Events.
    identity: String,
}

impl Cluster {
    /// Returns once everything that exists has been listed.
    pub(crate) async fn watch(
        client: Client,
        namespace: Option<&str>,
        identity: &str,
    ) -> (Self, Watched<CdcPipeline>, Watched<TidbCatalog>) {
        let (cache, pipelines, catalogs) = Cache::fill(&client, namespace).await;
        (Self { client, cache, identity: identity.into() }, pipelines, catalogs)
    }

    /// The objects of a kind in the namespace of `neighbour`.
    fn api<K: Kind>(&self, neighbour: &impl Resource) -> Api<K> {
        Api::namespaced(self.client.clone(), &neighbour.namespace().unwrap_or_default())
    }
}

fn forced() -> PatchParams {
    PatchParams::apply(OPERATOR).force()
}
