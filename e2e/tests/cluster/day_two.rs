//! Offsets, deletion and Secrets, all through applied objects.

use serde_json::json;
use tailrace_e2e::{Namespace, Operator, Pipeline, Table, eventually, mysql_spec};
use tailrace_tests::{Bed, Server, summarize, unique};

fn await_topic(table: &Table, expected: &str) {
    eventually(60, expected, || {
        let mut records = Bed::shared().kafka().read(&format!("shop.{}", table.name()));
        records.sort_by_key(|record| record.key["id"].as_u64());
        Some(summarize(&records)).filter(|found| found != expected).map_or(Ok(()), Err)
    });
}

#[test]
fn an_offset_reset_that_is_applied_again_happens_once() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "reset");
    let mut table = Table::create();
    let mut spec = table.spec_for_kafka(json!({"workers": 2}));
    let start = Pipeline::apply(&namespace, "shop", &spec).runs(2, &["-80", "80-"]).0.position;
    [1, 2].into_iter().for_each(|id| table.insert(id));
    await_topic(&table, "c 1, c 2");

    spec["resetOffsets"] = json!({"token": "replay", "to": "Position", "position": start});
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);
    pipeline.shows("the token", |status| {
        status.0.acknowledged.reset_offsets.as_deref() == Some("replay")
    });
    await_topic(&table, "c 1, c 1, c 2, c 2");

    Pipeline::apply(&namespace, "shop", &spec);
    namespace.kubectl(&format!("delete {}", pipeline.pod())).run();
    namespace.kubectl("delete cdc shop --cascade=foreground").run();
    spec["workers"] = json!(1);
    Pipeline::apply(&namespace, "shop", &spec).ready();
    [3, 4].into_iter().for_each(|id| table.insert(id));
    await_topic(&table, "c 1, c 1, c 2, c 2, c 3, c 4");
    assert!(pipeline.events().contains(&"Normal OffsetsReset".into()));
}

#[test]
fn the_policy_delete_leaves_nothing_and_a_new_pipeline_begins_afresh() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "policy");
    let mut table = Table::create();
    let spec = table
        .spec_for_kafka(json!({"checkpoint": {"store": "Volume", "deletionPolicy": "Delete"}}));
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);
    pipeline.ready();
    table.insert(1);
    await_topic(&table, "c 1");
    pipeline.suspend();
    for (policy, is_owned) in [("Retain", false), ("Delete", true)] {
        pipeline.change(json!({"checkpoint": {"deletionPolicy": policy}}));
        pipeline.shows("the new policy", |_| true);
        for object in ["configmap/shop-checkpoint", "pvc/checkpoint-shop-worker-0"] {
            let metadata = &namespace.get(object)["metadata"];
            assert_eq!(metadata["ownerReferences"].is_array(), is_owned, "{policy}: {metadata}");
        }
    }

    namespace.kubectl("delete cdc shop").run();
    eventually(60, "the checkpoint and its claim to go", || {
        let left = namespace.kubectl("get configmap,pvc -l tailrace.dev/pipeline -o name").run();
        if left.is_empty() { Ok(()) } else { Err(left) }
    });
    // Kafka still holds the position before this row. Both rows are on one shard.
    table.insert(3);
    Pipeline::apply(&namespace, "shop", &spec).ready();
    table.insert(5);
    await_topic(&table, "c 1, c 5");
}

#[test]
fn a_changed_password_takes_effect_and_nothing_else_about_a_secret_restarts_anything() {
    let (operator, server) = (Operator::shared(), Server::mysql());
    let namespace = Namespace::new(&operator, "rotation");
    let (database, user) =
        (server.database_with("CREATE TABLE t (id INT PRIMARY KEY)"), unique("u"));
    server.sql(&format!(
        "CREATE USER {user} IDENTIFIED BY 'first-password';
         GRANT SELECT, REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO {user}"
    ));
    let login = json!({"username": user, "passwordSecretRef": namespace.store_password("login", "first-password")});
    let spec = mysql_spec(&namespace, &database, json!({"source": {"mysql": login}}));
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);
    pipeline.ready();
    let log = || namespace.kubectl(&format!("logs {}", pipeline.pod())).run();
    // A change to a pod has the kubelet refresh its volumes now, and not within 90 s.
    let refresh =
        || namespace.kubectl(&format!("annotate {} {}=1", pipeline.pod(), unique("a"))).run();
    let pod = pipeline.pod_uid();

    namespace.kubectl("label secret login team=data").run();
    namespace
        .kubectl("patch secret login --patch")
        .argument(json!({"stringData": {"other": "key"}}))
        .run();
    refresh();
    database.sql("INSERT INTO t VALUES (1)");
    pipeline.printed(1);

    server
        .sql(&format!("ALTER USER {user} IDENTIFIED BY 'second-password' RETAIN CURRENT PASSWORD"));
    namespace.store_password("login", "second-password");
    eventually(150, "a second connection", || {
        refresh();
        Some(log()).filter(|log| log.matches("changes are flowing").count() < 2).map_or(Ok(()), Err)
    });
    server.sql(&format!("ALTER USER {user} DISCARD OLD PASSWORD"));
    let (newest, _) = server.log_readers().into_iter().rfind(|(_, name)| *name == user).unwrap();
    server.sql(&format!("KILL {newest}"));
    database.sql("INSERT INTO t VALUES (2)");

    assert_eq!(Table::inserted(&pipeline.printed(2)), [1, 2]);
    let log = log();
    assert!(log.matches("has changed").count() == 1 && !log.contains("AccessDenied"), "{log}");
    assert_eq!(pipeline.pod_uid(), pod);
}
