//! Shards pass from worker to worker, through scaling and resharding.

use serde_json::{Value, json};
use tailrace_crds::Phase;
use tailrace_e2e::{Namespace, Operator, Pipeline, Table, eventually};
use tailrace_tests::{
    Bed, Record,
    harness::{Source, Upheaval, VitessSource, Writer},
    setting,
};

fn spec(source: &VitessSource, change: Value) -> Value {
    let keyspace = source.keyspace();
    let mut spec = json!({
        "source": keyspace.source(&keyspace.address()),
        "start": {"mode": "Latest"},
        "sink": {"kafka": {"bootstrapServers": [setting("KAFKA")], "newTopics": {"partitions": 3}}},
        "checkpoint": {"interval": "1s"},
    });
    json_patch::merge(&mut spec, &change);
    spec
}

fn is_from(record: &Record, shard: &str) -> bool {
    record.value["source"]["shard"] == shard
}

/// A reshard is slow, so one keyspace serves a pipeline for each store, and one that stops.
#[test]
fn either_store_is_exact_through_scaling_lost_pods_a_split_and_a_merge_across_workers() {
    let (operator, bed) = (Operator::shared(), Bed::shared());
    let namespace = Namespace::new(&operator, "reshard");
    let source = VitessSource::with_own_keyspace(&bed, 1);
    let writer = Writer::new(&source, 1, 0);
    let topic = |pipeline: &str| format!("{pipeline}.{}", source.tables()[0]);
    let apply = |name, change| Pipeline::apply(&namespace, name, &spec(&source, change));
    let scaled = [("map", "ConfigMap"), ("volume", "Volume")]
        .map(|(name, store)| apply(name, json!({"checkpoint": {"store": store}})));
    let halting = apply("halting", json!({"source": {"vitess": {"stopOnReshard": true}}}));
    let scale = |workers| scaled.iter().for_each(|pipeline| pipeline.scale(workers));
    let run = |workers, shards: &[&str]| {
        scaled.iter().for_each(|pipeline| _ = pipeline.runs(workers, shards));
    };
    let delete_pods = |ordinal: u32, flags: &str| {
        let pods = format!("map-worker-{ordinal} volume-worker-{ordinal}");
        namespace.kubectl(&format!("delete pod {pods} {flags}")).run();
    };
    run(1, &["-80", "80-"]);
    halting.ready();

    writer.write_during(|| {
        scale(3);
        let split = source.prepare(&bed, Upheaval::Split);
        run(3, &["-80", "80-"]);
        delete_pods(2, "");
        // The second worker, which had no shard, takes 40-80 from the first.
        writer.pause_for(split);
        run(3, &["-40", "40-80", "80-"]);

        let halted = halting.shows("Stalled", |status| status.is("Stalled"));
        assert_eq!(halted.0.phase, Some(Phase::Failed));
        let words = ["Resharded: ", "-40, 40-80", "stopOnReshard to false"];
        assert!(words.iter().all(|word| halted.says().contains(word)), "{halted:?}");
        assert_eq!(halted.shards(), ["-40", "40-80", "80-"]);
        let delivered = bed.kafka().read(&topic("halting"));
        assert!(delivered.iter().any(|record| is_from(record, "-80")));
        assert!(!delivered.iter().any(|record| is_from(record, "-40") || is_from(record, "40-80")));
        halting.change(json!({"source": {"vitess": {"stopOnReshard": false}}}));

        scale(2);
        let merge = source.prepare(&bed, Upheaval::Merge);
        run(2, &["-40", "40-80", "80-"]);
        // 40-80 is the first worker's, and 80- the second's. The new pod does not wait for the old.
        delete_pods(0, "--force --grace-period=0");
        writer.pause_for(merge);
        run(2, &["-40", "40-"]);
        halting.runs(1, &["-40", "40-"]);
        delete_pods(1, "");
    });

    for name in ["map", "volume", "halting"] {
        eventually(90, &format!("every change in {name}'s topic, exactly once"), || {
            let records = bed.kafka().read(&topic(name));
            let verdict = writer.judge(&records);
            let merged = records.iter().any(|record| is_from(record, "40-"));
            if verdict.is_exact() && merged { Ok(()) } else { Err(verdict.to_string()) }
        });
    }
}

/// Without transactions the sink holds no checkpoint, so the position passes through the store.
#[test]
fn workers_with_volumes_hand_their_shards_over_and_leave_no_spare_report() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "handover");
    let mut table = Table::create();
    let spec = table.spec_for_kafka(json!({
        "sink": {"kafka": {"delivery": "AtLeastOnce"}},
        "checkpoint": {"store": "Volume"},
    }));
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);
    pipeline.ready();
    for workers in [3, 2] {
        table.churn(10);
        pipeline.scale(workers);
        table.churn(10);
        pipeline.runs(workers, &["-80", "80-"]);
    }
    table.churn(10);
    table.assert_strict_replay("shop");

    let names = |query: &str| namespace.kubectl(&format!("get {query} -o name")).run();
    let reports = names("configmap -l app.kubernetes.io/component=report");
    assert_eq!(reports, "configmap/shop-report-0\nconfigmap/shop-report-1\n");
    let scale = namespace.kubectl("get cdc shop --subresource=scale").json();
    assert_eq!([&scale["spec"]["replicas"], &scale["status"]["replicas"]], [2, 2]);
    let pods = names(&format!("pod -l {}", scale["status"]["selector"].as_str().unwrap()));
    assert_eq!(pods, "pod/shop-worker-0\npod/shop-worker-1\n");
}

#[test]
fn kubectl_scale_is_refused_for_the_file_sink_and_for_no_workers() {
    let operator = Operator::shared();
    let namespace = Namespace::new(&operator, "no-scale");
    let sink = json!({"stdout": null, "file": {"path": "shop", "claimName": "lake"}});
    let spec = Table::create().spec(json!({"sink": sink, "suspend": true}));
    Pipeline::apply(&namespace, "shop", &spec);
    for (workers, words) in [(2, "must be 1 with the file sink"), (0, "spec.workers")] {
        let scale = namespace.kubectl(&format!("scale cdc shop --replicas={workers}"));
        let refusal = scale.attempt().unwrap_err();
        assert!(refusal.contains(words), "{refusal}");
    }
}
