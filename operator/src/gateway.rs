//! Where a `clusterRef` leads.

use k8s_openapi::api::core::v1::Service;
use kube::ResourceExt;
use tailrace_crds::{CdcPipelineSpec, Gateway, TlsMode};

use crate::cluster::RequestError;

/// Why a VitessCluster's vtgate was not found.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Unresolved {
    #[error(
        "Waiting for the VitessCluster CRD (planetscale.com/v2). Install the Vitess Operator, or \
         set spec.source.vitess.host in place of clusterRef."
    )]
    NoCrd,
    #[error(
        "Waiting for VitessCluster {0}, which is not in this namespace. Create it, or correct \
         spec.source.vitess.clusterRef."
    )]
    NoCluster(String),
    #[error(
        "Waiting for VitessCluster {0} to name its gateway in status.gatewayServiceName. If this \
         lasts, check the Vitess Operator."
    )]
    NoGateway(String),
    #[error("Waiting for the gateway's Service {0}. If this lasts, check the Vitess Operator.")]
    NoService(String),
    #[error(
        "The gateway's Service {0} has no port named grpc. Add it, or set \
         spec.source.vitess.host and port in place of clusterRef."
    )]
    NoPort(String),
    #[error("The operator {0}. If this lasts, check that it may get VitessClusters and Services.")]
    Request(#[from] RequestError),
}

/// The VitessCluster that the spec names.
pub(crate) fn cluster_of(spec: &CdcPipelineSpec) -> Option<&str> {
    Some(&spec.source.vitess.as_ref()?.cluster_ref.as_ref()?.name)
}

/// The cluster IP needs no DNS. The name is for a certificate that must match it, and for a
/// Service that has no address.
pub(crate) fn behind(service: &Service, spec: &CdcPipelineSpec) -> Result<Gateway, Unresolved> {
    let (name, namespace) = (service.name_any(), service.namespace().unwrap_or_default());
    let service = service.spec.clone().unwrap_or_default();
    let grpc = service.ports.iter().flatten().find(|port| port.name.as_deref() == Some("grpc"));
    let port = grpc.ok_or_else(|| Unresolved::NoPort(name.clone()))?.port;
    let tls = spec.source.vitess.as_ref().and_then(|vitess| vitess.tls.as_ref());
    let checks_name = tls.is_some_and(|tls| tls.mode == TlsMode::VerifyFull);
    let address = service.cluster_ip.filter(|ip| !checks_name && !ip.is_empty() && ip != "None");
    Ok(Gateway {
        cluster: cluster_of(spec).unwrap_or_default().into(),
        host: address.unwrap_or_else(|| format!("{name}.{namespace}.svc")),
        port,
    })
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::fixtures::{patched, pipeline};

    fn address(tls: Value, service_change: Value) -> Result<String, Unresolved> {
        let ports = json!([{"name": "web", "port": 15000}, {"name": "grpc", "port": 15999}]);
        let service = json!({
            "metadata": {"name": "vtgate", "namespace": "sales"},
            "spec": {"clusterIP": "10.0.0.7", "ports": ports},
        });
        let spec = pipeline(json!({"source": {"vitess": {"tls": tls}}})).spec;
        let gateway = behind(&patched(&service, json!({"spec": service_change})), &spec)?;
        Ok(format!("{}:{}", gateway.host, gateway.port))
    }

    #[test]
    fn the_cluster_ip_is_used_unless_a_name_is_needed() {
        let (by_ip, by_name) = ("10.0.0.7:15999", "vtgate.sales.svc:15999");
        assert_eq!(address(Value::Null, json!({})).unwrap(), by_ip);
        assert_eq!(address(json!({"mode": "VerifyCa"}), json!({})).unwrap(), by_ip);
        assert_eq!(address(json!({"mode": "VerifyFull"}), json!({})).unwrap(), by_name);
        assert_eq!(address(Value::Null, json!({"clusterIP": "None"})).unwrap(), by_name);
    }

    #[test]
    fn no_other_port_is_taken_for_grpc() {
        let only_mysql = json!({"ports": [{"name": "mysql", "port": 3306}]});
        assert!(matches!(address(Value::Null, only_mysql), Err(Unresolved::NoPort(_))));
    }
}
