//! Asks a VitessCluster for its vtgate.
//!
//! It is asked again and again, not watched: its CRD may come and go, and the operator then needs
//! neither a right to list nor a copy of every Service.

use k8s_openapi::api::core::v1::Service;
use kube::{
    Api, ResourceExt,
    api::{ApiResource, DynamicObject, GroupVersionKind},
};
use tailrace_crds::{CdcPipeline, Gateway};

use super::{Cluster, Subject};
use crate::{
    gateway::{Unresolved, behind, cluster_of},
    intent::has_completed,
};

const KIND: &str = "VitessCluster";

impl Cluster {
    /// `None` without a `clusterRef`, and while no worker would use the answer.
    pub(super) async fn find_gateway(
        &self,
        pipeline: &CdcPipeline,
    ) -> Option<Result<Gateway, Unresolved>> {
        let cluster = cluster_of(&pipeline.spec)?;
        if pipeline.spec.suspend || has_completed(pipeline) {
            return None;
        }
        let service = self.gateway_service(pipeline, cluster).await;
        Some(service.and_then(|service| behind(&service, &pipeline.spec)))
    }

    async fn gateway_service(
        &self,
        pipeline: &CdcPipeline,
        cluster: &str,
    ) -> Result<Service, Unresolved> {
        let kind = ApiResource::from_gvk(&GroupVersionKind::gvk("planetscale.com", "v2", KIND));
        let namespace = pipeline.namespace().unwrap_or_default();
        let clusters =
            Api::<DynamicObject>::namespaced_with(self.client.clone(), &namespace, &kind);
        let read = async {
            match clusters.get(cluster).await {
                // The answer names the object only if the API server knows its kind.
                Err(kube::Error::Api(status)) if status.code == 404 => {
                    let named = status.details.is_some_and(|details| details.name == cluster);
                    Ok(Err(if named {
                        Unresolved::NoCluster(cluster.into())
                    } else {
                        Unresolved::NoCrd
                    }))
                }
                answer => answer.map(Ok),
            }
        };
        let found = Subject::named(KIND, cluster).request("read", read).await??;
        let name = found.data["status"]["gatewayServiceName"].as_str();
        let name = name
            .filter(|name| !name.is_empty())
            .ok_or_else(|| Unresolved::NoGateway(cluster.into()))?;
        let services = self.api::<Service>(pipeline);
        let service = Subject::named("Service", name).request("read", services.get_opt(name)).await;
        service?.ok_or_else(|| Unresolved::NoService(name.into()))
    }
}
