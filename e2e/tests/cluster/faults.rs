//! A fault shows in the conditions with its cause, and passes once it is mended.

use serde_json::{Value, json};
use tailrace_e2e::{Namespace, Operator, Pipeline, Table};
use tailrace_tests::{Bed, setting, unique};

/// Applies a pipeline whose source has these fields, and expects the words within 30 s.
fn broken<'a>(
    namespace: &'a Namespace,
    table: &Table,
    vitess: Value,
    words: &[&str],
) -> Pipeline<'a> {
    // In any keyspace, so that a wrong one is the server's to refuse.
    let name = table.name().replace("commerce.", "");
    let pipeline = Pipeline::apply(
        namespace,
        "shop",
        &table.spec(
            json!({"source": {"vitess": vitess}, "tables": [{"match": format!("*.{name}")}]}),
        ),
    );
    pipeline.shows_within(30, &format!("a condition that says {words:?}"), |status| {
        let says = status.says().to_lowercase();
        (status.is("Reconciling") || status.is("Stalled"))
            && !says.starts_with("invalidspec")
            && words.iter().all(|word| says.contains(word))
    });
    pipeline
}

fn assert_flows(pipeline: &Pipeline, table: &mut Table) {
    pipeline.ready();
    table.insert(1);
    assert_eq!(Table::inserted(&pipeline.printed(1)), [1]);
}

#[test]
fn an_unreachable_host_is_named_and_the_same_pod_recovers_when_it_answers() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "unreachable");
    namespace.kubectl("create service clusterip vtgate --tcp=15991").run();
    namespace
        .kubectl("patch service vtgate --type=merge --patch")
        .argument(json!({"spec": {"selector": null}}))
        .run();
    let address = namespace.get("service/vtgate")["spec"]["clusterIP"].as_str().unwrap().to_owned();
    let mut table = Table::create();
    let source = json!({"host": address, "port": 15991});
    let pipeline = broken(&namespace, &table, source, &[&format!("{address}:15991")]);
    let pod = pipeline.pod_uid();

    let port: u16 = setting("VTGATE_GRPC_PORT").parse().unwrap();
    namespace.apply(&json!({
        "apiVersion": "discovery.k8s.io/v1",
        "kind": "EndpointSlice",
        "metadata": {"name": "vtgate", "labels": {"kubernetes.io/service-name": "vtgate"}},
        "addressType": "IPv4",
        "ports": [{"name": "15991", "port": port}],
        "endpoints": [{"addresses": [setting("VTGATE_HOST")]}],
    }));
    assert_flows(&pipeline, &mut table);
    assert_eq!(pipeline.pod_uid(), pod);
}

#[test]
fn an_unknown_keyspace_is_named_until_the_spec_is_corrected() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "keyspace");
    let mut table = Table::create();
    let pipeline =
        broken(&namespace, &table, json!({"keyspace": "comerce"}), &["keyspace", "comerce"]);
    pipeline.change(json!({"source": {"vitess": {"keyspace": "commerce"}}}));
    assert_flows(&pipeline, &mut table);
}

#[test]
fn a_missing_type_of_tablet_is_named_until_the_spec_is_corrected() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "tablet");
    let mut table = Table::create();
    let pipeline =
        broken(&namespace, &table, json!({"tabletType": "Rdonly"}), &["tablet", "rdonly"]);
    pipeline.change(json!({"source": {"vitess": {"tabletType": "Primary"}}}));
    assert_flows(&pipeline, &mut table);
}

#[test]
fn a_shard_that_stalls_behind_a_live_vtgate_shows_as_growing_lag() {
    let (operator, bed) = (Operator::shared(), Bed::shared());
    let namespace = Namespace::new(&operator, "stalled-shard");
    let keyspace = bed.add_keyspace(&unique("k"));
    let table = keyspace.create_table("notes", "id INT PRIMARY KEY");
    let replica = bed.add_tablet(&format!("{}/0", keyspace.name), "replica");
    let mut source = keyspace.source(&keyspace.address());
    source["vitess"]["tabletType"] = json!("Replica");
    let spec = json!({
        "source": source,
        "start": {"mode": "Latest"},
        "sink": {"stdout": {}},
        "checkpoint": {"interval": "1s"},
    });
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);
    pipeline.shows("no lag", |status| status.is_caught_up());

    keyspace.replicate(&replica, false);
    table.sql("INSERT INTO $T VALUES (1)");
    let lag_above = |seconds: f64| {
        let what = format!("a lag above {seconds} s");
        pipeline.shows_within(25, &what, |status| status.0.lag_seconds > Some(seconds))
    };
    lag_above(lag_above(4.0).0.lag_seconds.unwrap() + 4.0);

    keyspace.replicate(&replica, true);
    assert_eq!(Table::inserted(&pipeline.printed(1)), [1]);
    pipeline.shows("no lag", |status| status.is_caught_up());
}

#[test]
fn a_foreign_config_map_with_a_childs_name_is_a_conflict_and_stays_untouched() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "conflict");
    namespace.kubectl("create configmap shop-checkpoint --from-literal=owner=accounts").run();
    let foreign = namespace.get("configmap/shop-checkpoint");
    let pipeline = Pipeline::apply(&namespace, "shop", &Table::create().spec(json!({})));

    let stalled = pipeline.shows("Stalled", |status| status.is("Stalled"));
    assert!(stalled.says().starts_with("Conflict: ConfigMap shop-checkpoint"), "{stalled:?}");
    assert_eq!(namespace.get("role/shop-worker"), Value::Null);
    pipeline.suspend();
    assert_eq!(namespace.get("configmap/shop-checkpoint"), foreign);

    pipeline.change(json!({"suspend": false}));
    pipeline.shows("Stalled", |status| status.is("Stalled"));
    namespace.kubectl("delete configmap shop-checkpoint").run();
    pipeline.ready();
}

#[test]
fn a_pod_that_a_quota_refuses_is_explained() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "quota");
    namespace.kubectl("create quota no-pods --hard=pods=0").run();
    let pipeline = Pipeline::apply(&namespace, "shop", &Table::create().spec(json!({})));
    pipeline.shows_within(30, "the quota", |status| {
        status.is("Stalled")
            && status.says().starts_with("PodNotCreated")
            && status.says().contains("no-pods")
    });
    namespace.kubectl("delete quota no-pods").run();
    pipeline.ready();
}
