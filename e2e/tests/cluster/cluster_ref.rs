//! vtgate is found through a VitessCluster. The test plays the Vitess Operator's part.

use serde_json::{Value, json};
use tailrace_e2e::{Afterwards, Namespace, Operator, Pipeline, Table, kubectl};
use tailrace_tests::setting;

const CRD: &str = "e2e/tests/cluster/vitessclusters.yaml";

/// Puts a Service with one port in front of the real vtgate, and returns its cluster IP.
fn expose_vtgate(namespace: &Namespace, name: &str, port_name: &str, port: u16) -> Value {
    namespace.apply(&json!({
        "apiVersion": "v1",
        "kind": "Service",
        "metadata": {"name": name},
        "spec": {"ports": [{"name": port_name, "port": port}]},
    }));
    let target: u16 = setting("VTGATE_GRPC_PORT").parse().unwrap();
    namespace.apply(&json!({
        "apiVersion": "discovery.k8s.io/v1",
        "kind": "EndpointSlice",
        "metadata": {"name": name, "labels": {"kubernetes.io/service-name": name}},
        "addressType": "IPv4",
        "ports": [{"name": port_name, "port": target}],
        "endpoints": [{"addresses": [setting("VTGATE_HOST")]}],
    }));
    namespace.get(&format!("service/{name}"))["spec"]["clusterIP"].take()
}

fn apply_cluster(namespace: &Namespace, status: Value) {
    namespace.apply(&json!({
        "apiVersion": "planetscale.com/v2",
        "kind": "VitessCluster",
        "metadata": {"name": "example"},
        "status": status,
    }));
}

#[test]
fn a_pipeline_says_what_it_waits_for_and_then_follows_the_gateway() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "cluster-ref");
    let mut table = Table::create();
    let vitess = json!({"host": null, "port": null, "clusterRef": {"name": "example"}});
    let spec = table.spec_for_kafka(json!({"source": {"vitess": vitess}}));
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);
    let waits = |reason: &str, words: &str| {
        let status = pipeline.shows(reason, |status| status.says().starts_with(reason));
        assert!(status.says().contains(words) && status.0.replicas == Some(0), "{status:?}");
    };
    let flows_through = |address: Value, port: u16| {
        let expected = json!({"cluster": "example", "host": address, "port": port});
        pipeline.shows(&format!("changes to flow through {expected}"), |status| {
            status.is("Ready") && json!(status.0.gateway) == expected
        });
    };

    waits("VitessCrdMissing", "planetscale.com/v2");
    // Created, not applied, so that a real Vitess Operator's CRD is neither changed nor removed.
    kubectl(&format!("create -f {CRD}")).run();
    let _removal = Afterwards("kubectl", format!("delete -f {CRD}"));
    waits("VitessClusterMissing", "example");
    apply_cluster(&namespace, json!({}));
    waits("GatewayPending", "gatewayServiceName");
    expose_vtgate(&namespace, "first", "mysql", 3306);
    apply_cluster(&namespace, json!({"gatewayServiceName": "first"}));
    waits("GatewayPortMissing", "Service first");
    flows_through(expose_vtgate(&namespace, "first", "grpc", 15999), 15999);
    table.churn(10);

    let pod = pipeline.pod_uid();
    namespace.kubectl("delete vitesscluster example").run();
    pipeline.shows("the last known address in use", |status| {
        status.is("Ready") && status.says().contains("Waiting for VitessCluster example")
    });
    table.churn(10);
    table.assert_strict_replay("shop");
    assert_eq!(pipeline.pod_uid(), pod);

    let second = expose_vtgate(&namespace, "second", "grpc", 16000);
    apply_cluster(&namespace, json!({"gatewayServiceName": "second"}));
    namespace.kubectl("delete service first").run();
    flows_through(second, 16000);
    assert_ne!(pipeline.pod_uid(), pod);
    table.churn(10);
    table.assert_strict_replay("shop");
}
