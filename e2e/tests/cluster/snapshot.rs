//! A snapshot, as status shows it.

use serde_json::json;
use tailrace_crds::Phase;
use tailrace_e2e::{Namespace, Operator, Pipeline, Table};
use tailrace_tests::{Bed, Proxy, setting, unique};

#[test]
fn a_new_pipeline_shows_its_snapshots_progress_and_then_streams() {
    const ROWS: u64 = 10_000;
    let (operator, bed) = (Operator::shared(), Bed::shared());
    let namespace = Namespace::new(&operator, "snapshot");
    // A keyspace of its own, so that no other test's worker has to read past these rows.
    let flags = ["--vstream-packet-size=8192", "--vstream-dynamic-packet-size=false"];
    let keyspace = bed.add_keyspace_with(&unique("k"), &["0"], &flags);
    let table = keyspace.create_table("notes", "id INT PRIMARY KEY, note TEXT");
    table.insert_many(ROWS, 1500);
    table.sql("ANALYZE TABLE $T");
    // The copy lasts many checkpoint intervals, however fast the machine is.
    let vtgate = Proxy::at(&format!("{}:0", setting("VTGATE_HOST")), &keyspace.address());
    vtgate.throttle(1 << 20);
    let spec = json!({ "source": keyspace.source(&vtgate.address()),
        "sink": {"kafka": {"bootstrapServers": [setting("KAFKA")]}},
        "checkpoint": {"interval": "1s"},
    });
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);

    let copying = pipeline.shows("some rows to be copied", |status| {
        status.is("Ready") && status.0.snapshot.is_some_and(|snapshot| snapshot.percent > 0)
    });
    assert_eq!(copying.0.phase, Some(Phase::Snapshotting));
    let progress = copying.0.snapshot.unwrap();
    assert_eq!(progress.tables_remaining, 1);
    assert!(progress.rows_estimated > ROWS.cast_signed() / 2, "{progress:?}");

    let streaming = pipeline.shows("Streaming", |status| status.0.phase == Some(Phase::Streaming));
    assert_eq!(streaming.0.snapshot, None);
    let mut copied = 0;
    bed.kafka().scan(&format!("shop.{}", table.qualified()), |_, record| {
        assert_eq!(record.op(), "r");
        copied += 1;
    });
    assert_eq!(copied, ROWS);
}

#[test]
fn snapshot_only_ends_with_no_pod_and_goes_on_only_when_the_mode_changes() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "snapshot-only");
    let mut table = Table::create();
    table.churn(30);
    let spec = table.spec_for_kafka(json!({"start": {"mode": "SnapshotOnly"}, "workers": 2}));
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);
    namespace.kubectl("wait cdc/shop --for=condition=Completed --timeout=90s").run();
    table.assert_replays_to_its_rows("shop");

    for suspend in [false, true, false] {
        pipeline.change(json!({"suspend": suspend}));
        let status = pipeline.shows("this generation", |_| true);
        assert!(status.is("Ready") && status.0.phase == Some(Phase::Completed), "{status:?}");
        assert_eq!(status.shards(), ["-80", "80-"]);
        assert_eq!(namespace.get("statefulset/shop-worker")["spec"]["replicas"], 0);
        assert_eq!(namespace.kubectl("get pod -o name").run(), "");
    }
    for report in ["configmap/shop-report-0", "configmap/shop-report-1"] {
        let report = namespace.get(report)["data"]["report.json"].take();
        assert!(report.as_str().unwrap().contains(r#""type":"Completed""#), "{report}");
    }

    table.churn(30);
    pipeline.change(json!({"start": {"mode": "Snapshot"}}));
    pipeline.shows("Streaming", |status| status.0.phase == Some(Phase::Streaming));
    table.assert_replays_to_its_rows("shop");
}
