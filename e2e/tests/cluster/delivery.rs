//! Changes reach each kind of sink.

use std::{fs, path::Path};

use serde_json::{Value, json};
use tailrace_crds::Delivery;
use tailrace_e2e::{Namespace, Operator, Pipeline, Status, Table, eventually};
use tailrace_tests::{files, setting};

/// Each shard of a VGTID, with its GTID set.
fn shards(status: &Status) -> Vec<(String, String)> {
    let vgtid: Vec<Value> = serde_json::from_str(status.0.position.as_ref().unwrap()).unwrap();
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let mut shards: Vec<_> =
        vgtid.iter().map(|each| (text(&each["shard"]), text(&each["gtid"]))).collect();
    shards.sort();
    shards
}

#[test]
fn every_change_reaches_kafka_although_the_worker_pod_is_deleted() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "kafka");
    let mut table = Table::create();
    let pipeline = Pipeline::apply(&namespace, "shop", &table.spec_for_kafka(json!({})));
    let start = shards(&pipeline.ready());
    assert_eq!([&start[0].0, &start[1].0], ["-80", "80-"]);

    table.churn(50);
    let first_pod = pipeline.pod_uid();
    namespace.kubectl(&format!("delete {}", pipeline.pod())).run();
    table.churn(50);

    table.assert_strict_replay("shop");
    let end = pipeline.shows("both shards to advance, with no lag", |status| {
        status.is_caught_up() && shards(status).iter().all(|shard| !start.contains(shard))
    });
    assert_eq!(end.0.delivery, Some(Delivery::ExactlyOnce));
    assert_ne!(pipeline.pod_uid(), first_pod);
}

#[test]
fn kubectl_get_shows_the_state_and_wide_adds_the_position() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "columns");
    let pipeline = Pipeline::apply(&namespace, "shop", &Table::create().spec(json!({})));
    pipeline.shows("a lag", |status| status.is("Ready") && status.0.lag_seconds.is_some());
    let cells = |flags: &str| -> Vec<Vec<String>> {
        let text = namespace.kubectl(&format!("get cdc {flags}")).run();
        text.lines().map(|line| line.split_whitespace().map(String::from).collect()).collect()
    };

    let plain = cells("");
    assert_eq!(plain[0], ["NAME", "READY", "PHASE", "SOURCE", "LAG", "AGE"]);
    assert_eq!(plain[1][..4], ["shop", "True", "Streaming", "vitess/commerce"]);
    assert!(plain[1][4].parse::<f64>().is_ok(), "{plain:?}");
    let wide = cells("-o wide");
    assert_eq!(wide[0][6], "POSITION");
    assert!(wide[1][6].contains(r#""gtid":"MySQL56/"#), "{wide:?}");
}

#[test]
fn a_wrong_kafka_password_stalls_until_the_secret_is_corrected() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "secret");
    let certificates = setting("KAFKA_CERTIFICATES");
    let authority = fs::read_to_string(Path::new(&certificates).join("ca.crt")).unwrap();
    let store = |password: &str| {
        namespace.apply(&json!({
            "apiVersion": "v1",
            "kind": "Secret",
            "metadata": {"name": "kafka.login"},
            "stringData": {"ca.crt": authority, "password": password},
        }));
    };
    let (wrong, right) = ("not-the-password", setting("KAFKA_PASSWORD"));
    let key = |key| json!({"name": "kafka.login", "key": key});
    let mut table = Table::create();
    let spec = table.spec_for_kafka(json!({"sink": {"kafka": {
        "bootstrapServers": [setting("KAFKA_SASL")],
        "tls": {"caSecretRef": key("ca.crt")},
        "sasl": {
            "mechanism": "ScramSha512",
            "username": setting("KAFKA_USERNAME"),
            "passwordSecretRef": key("password"),
        },
    }}}));

    store(&format!("{wrong}\n"));
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);
    let stalled = pipeline.shows("Stalled", |status| status.is("Stalled"));
    assert!(stalled.says().contains("Check sink.kafka.sasl and the password"), "{stalled:?}");
    assert!(stalled.says().contains("kafka.login ends in a newline"), "{stalled:?}");
    store(&right);
    // The kubelet takes up to 90 s to pass a Secret on.
    pipeline.shows_within(150, "Ready", |status| status.is("Ready"));
    table.churn(10);
    table.assert_strict_replay("shop");

    let visible = namespace.kubectl("get cdc,configmap,statefulset,pod,events -o yaml").run()
        + &namespace.kubectl(&format!("logs {}", pipeline.pod())).run()
        + &operator.log()
        + &stalled.says();
    assert!(!visible.contains(wrong) && !visible.contains(&right), "a password is visible");
}

#[test]
fn a_missing_secret_is_named() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "no-secret");
    let tls = json!({"caSecretRef": {"name": "authority", "key": "ca.crt"}});
    let spec = Table::create().spec_for_kafka(json!({"sink": {"kafka": {"tls": tls}}}));
    Pipeline::apply(&namespace, "shop", &spec).shows("the Secret and its key", |status| {
        !status.is("Ready")
            && ["authority", "ca.crt"].iter().all(|name| status.says().contains(name))
    });
}

#[test]
fn the_file_sink_needs_a_claim_and_then_writes_to_it_and_a_job_verifies_the_files() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "files");
    let mut table = Table::create();
    let file = json!({"path": "changes", "rollAge": "1s"});
    let spec = table.spec(json!({"sink": {"stdout": null, "file": file}}));
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);
    let stalled = pipeline.shows("Stalled", |status| status.is("Stalled"));
    assert!(stalled.says().contains("spec.sink.file.claimName"), "{stalled:?}");

    pipeline.change(json!({"sink": {"file": {"claimName": "mistyped"}}}));
    pipeline.shows("the claim that keeps the pod from a node", |status| {
        status.says().starts_with("Unschedulable") && status.says().contains("mistyped")
    });

    namespace.apply(&json!({
        "apiVersion": "v1",
        "kind": "PersistentVolumeClaim",
        "metadata": {"name": "lake"},
        "spec": {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Gi"}}},
    }));
    pipeline.change(json!({"sink": {"file": {"claimName": "lake"}}}));
    pipeline.ready();
    (1..=3).for_each(|id| table.insert(id));

    // The image has no program that could read the files back, so this needs a local volume.
    let volume = namespace.get("pvc/lake")["spec"]["volumeName"].take();
    let volume = namespace.get(&format!("pv/{}", volume.as_str().unwrap()));
    let root = Path::new(volume["spec"]["hostPath"]["path"].as_str().expect("a hostPath volume"));
    eventually(30, "three events in finished files", || {
        let mut ids = Table::inserted(&files::read_all(&root.join("changes").join(table.name())));
        ids.sort();
        if ids == [1, 2, 3] { Ok(()) } else { Err(format!("{ids:?}")) }
    });

    let verify = || namespace.plugin("verify shop --wait=1m -o json").attempt();
    let report: Value = verify().unwrap().parse().unwrap();
    assert_eq!((&report["ok"], &report["tables"][0]["rows"]), (&json!(true), &json!(3)));
    fs::remove_dir_all(root.join("changes").join(table.name())).unwrap();
    let printed = verify().unwrap_err();
    assert!(
        printed.contains(r#""verdict": "different""#) && printed.contains("Files have been taken"),
        "{printed}"
    );
}
