//! Watched copies of the pipelines, of the catalogs, and of the objects that carry the operator's label.

use std::{fmt::Debug, pin::pin, time::Duration};

use futures::{StreamExt, channel::mpsc::UnboundedReceiver};
use k8s_openapi::{
    NamespaceResourceScope,
    api::{
        apps::v1::StatefulSet,
        batch::v1::Job,
        core::v1::{ConfigMap, PersistentVolumeClaim, Pod, ServiceAccount},
        rbac::v1::{Role, RoleBinding},
    },
};
use kube::{
    Api, Client, Resource,
    api::ObjectMeta,
    core::{DeserializeGuard, PartialObjectMeta},
    runtime::{
        WatchStreamExt,
        reflector::{ObjectRef, Store, store::Writer},
        watcher::{self, Event},
    },
};
use serde::de::DeserializeOwned;
use tailrace_crds::{CdcPipeline, TidbCatalog};

use super::bells::{Bell, Bells};
use crate::{
    edits::is_edit,
    names::{
        COMPONENT_LABEL, MANAGED_BY_LABEL, OPERATOR,
        component::{CHECKPOINT, SCHEMAS},
    },
};

/// Constant, because status is out of date for as long as a watch is down.
const RETRY: Duration = Duration::from_secs(3);

pub(crate) type Pipelines = Store<DeserializeGuard<CdcPipeline>>;

/// The objects of one of our kinds. One that this version cannot read must not stop the others.
pub(crate) struct Watched<P: Kind> {
    pub(crate) all: Store<DeserializeGuard<P>>,
    /// Names one whenever it, one of its children or one of its catalogs changes.
    pub(crate) changes: UnboundedReceiver<ObjectRef<DeserializeGuard<P>>>,
}

/// A namespaced kind that can be cached.
pub(crate) trait Kind:
    Resource<DynamicType = (), Scope = NamespaceResourceScope>
    + Clone
    + Debug
    + DeserializeOwned
    + Send
    + Sync
    + 'static
{
}

impl<K> Kind for K where
    K: Resource<DynamicType = (), Scope = NamespaceResourceScope>
        + Clone
        + Debug
        + DeserializeOwned
        + Send
        + Sync
        + 'static
{
}

pub(super) struct Cache {
    pub(super) pipelines: Pipelines,
    pub(super) catalogs: Store<DeserializeGuard<TidbCatalog>>,
    /// Checkpoints and schemas.
    pub(super) large_config_maps: Store<PartialObjectMeta<ConfigMap>>,
    pub(super) claims: Store<PartialObjectMeta<PersistentVolumeClaim>>,
    pub(super) config_maps: Store<ConfigMap>,
    pub(super) service_accounts: Store<ServiceAccount>,
    pub(super) roles: Store<Role>,
    pub(super) role_bindings: Store<RoleBinding>,
    pub(super) stateful_sets: Store<StatefulSet>,
    pub(super) jobs: Store<Job>,
    pub(super) pods: Store<Pod>,
}

impl Cache {
    /// Starts the watches, and returns once each has listed what exists.
    pub(super) async fn fill(
        client: &Client,
        namespace: Option<&str>,
    ) -> (Self, Watched<CdcPipeline>, Watched<TidbCatalog>) {
        let (pipeline_writer, pipeline_bell, pipelines) = Bell::new();
        let (catalog_writer, catalog_bell, catalogs) = Bell::new();
        let watches = Watches {
            client,
            namespace,
            bells: Bells { pipelines: pipeline_bell, catalogs: catalog_bell },
        };
        watches
            .start(
                pipeline_writer,
                watcher::Config::default(),
                Bells::for_pipeline,
                keep_write_times,
            )
            .await;
        watches
            .start(catalog_writer, watcher::Config::default(), Bells::for_catalog, keep_write_times)
            .await;

        let ours = format!("{MANAGED_BY_LABEL}={OPERATOR}");
        let [large, others] = ["in", "notin"]
            .map(|test| format!("{ours},{COMPONENT_LABEL} {test} ({CHECKPOINT},{SCHEMAS})"));
        let cache = Self {
            pipelines: pipelines.all.clone(),
            catalogs: catalogs.all.clone(),
            large_config_maps: watches.children(&large, drop_managers).await,
            claims: watches.children(&ours, drop_managers).await,
            config_maps: watches.children(&others, drop_managers).await,
            service_accounts: watches.children(&ours, drop_managers).await,
            roles: watches.children(&ours, drop_managers).await,
            role_bindings: watches.children(&ours, drop_managers).await,
            stateful_sets: watches.children(&ours, keep_edits).await,
            jobs: watches.children(&ours, drop_managers).await,
            pods: watches.children(&ours, drop_spec).await,
        };
        (cache, pipelines, catalogs)
    }
}

// What is not needed is dropped as it arrives. Managed fields are most of an object.

fn drop_managers(object: &mut impl Resource) {
    object.meta_mut().managed_fields = None;
}

fn drop_spec(pod: &mut Pod) {
    (pod.metadata.managed_fields, pod.spec) = (None, None);
}

fn keep_edits(set: &mut StatefulSet) {
    let mut entries = set.metadata.managed_fields.take().into_iter().flatten();
    set.metadata.managed_fields = entries.find(is_edit).map(|edit| vec![edit]);
}

fn keep_write_times(object: &mut impl Resource) {
    let metadata = object.meta_mut();
    metadata.annotations = None;
    metadata.managed_fields.iter_mut().flatten().for_each(|entry| entry.fields_v1 = None);
}

struct Watches<'a> {
    client: &'a Client,
    namespace: Option<&'a str>,
    bells: Bells,
}

impl Watches<'_> {
    async fn children<K: Kind>(&self, selector: &str, trim: fn(&mut K)) -> Store<K> {
        let config = watcher::Config::default().labels(selector);
        self.start(Writer::default(), config, Bells::for_child, trim).await
    }

    async fn start<K: Kind>(
        &self,
        writer: Writer<K>,
        config: watcher::Config,
        ring: fn(&Bells, &ObjectMeta),
        trim: fn(&mut K),
    ) -> Store<K> {
        let api: Api<K> = match self.namespace {
            Some(namespace) => Api::namespaced(self.client.clone(), namespace),
            None => Api::all(self.client.clone()),
        };
        let store = writer.as_reader();
        let events = watcher::watcher(api, config.page_size(100)).modify(trim).reflect(writer);
        let bells = self.bells.clone();
        tokio::spawn(async move {
            let mut events = pin!(events);
            while let Some(event) = events.next().await {
                match event {
                    Ok(Event::Apply(object) | Event::Delete(object)) => ring(&bells, object.meta()),
                    Ok(Event::Init | Event::InitApply(_)) => {}
                    // A fresh list does not say what was deleted while the watch was down.
                    Ok(Event::InitDone) => bells.for_all(),
                    Err(error) => {
                        tracing::warn!(
                            "cannot watch {}: {error}{}",
                            K::plural(&()),
                            remedy(&error)
                        );
                        tokio::time::sleep(RETRY).await;
                    }
                }
            }
        });
        // This fails only if the task above has ended, and a watcher's stream has no end.
        let _ = store.wait_until_ready().await;
        store
    }
}

pub(crate) fn all_of<K: Kind>(store: &Store<K>) -> Vec<ObjectRef<K>> {
    store.state().iter().map(|each| ObjectRef::from_obj(&**each)).collect()
}

fn remedy(error: &watcher::Error) -> &'static str {
    match error {
        watcher::Error::InitialListFailed(kube::Error::Api(status)) if status.is_not_found() => {
            ". Install Tailrace's CRDs."
        }
        watcher::Error::InitialListFailed(kube::Error::Api(status)) if status.is_forbidden() => {
            ". Grant the operator list and watch, or give it a --namespace in which it has them."
        }
        _ => "",
    }
}
