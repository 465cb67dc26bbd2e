//! Several workers, as one status.

use tailrace_crds::worker::MOST_POSITION_BYTES;

use super::*;

fn with_workers(count: usize) -> CdcPipeline {
    pipeline(json!({"workers": count}))
}

/// A report of these shards, separated by spaces.
fn holding(shards: &str, gtid: &str) -> Value {
    let shards: Vec<_> = shards.split_whitespace().collect();
    json!({"position": (!shards.is_empty()).then(|| vgtid(&shards, gtid))})
}

fn position_after(pipeline: &mut CdcPipeline, reports: impl IntoIterator<Item = Value>) -> String {
    advance(pipeline, &crew(pipeline, reports), 0);
    current(pipeline).position.clone().unwrap()
}

#[test]
fn the_position_has_every_workers_shards_in_order() {
    let reports = ["80-", "", "-40 40-80"].map(|shards| holding(shards, "1"));
    assert_eq!(position_after(&mut with_workers(3), reports), vgtid(&["-40", "40-80", "80-"], "1"));
}

#[test]
fn a_mysql_position_is_shown_as_the_worker_gives_it() {
    let source = json!({"vitess": null, "mysql": {"host": "db", "username": "cdc"}});
    let mut pipeline = pipeline(json!({"source": source}));
    for position in ["3e11fa47-71ca-11e1-9e33-c80aa9429562:1-5", "0-1-5", "binlog.000003:1234"] {
        assert_eq!(position_after(&mut pipeline, [json!({"position": position})]), position);
    }
}

#[test]
fn the_last_whole_position_stands_while_the_reports_do_not_add_up() {
    let mut pipeline = with_workers(2);
    let whole = position_after(&mut pipeline, [holding("-80", "1"), holding("80-", "1")]);
    let mut earlier = holding("80-", "2");
    earlier["revision"] = json!("earlier");
    for (case, second) in [
        ("a gap", Some(holding("c0-", "2"))),
        ("an overlap", Some(holding("-", "2"))),
        ("no position", Some(holding("", "2"))),
        ("another revision", Some(earlier)),
        ("no report", None),
    ] {
        let reports = [holding("-80", "2")].into_iter().chain(second);
        assert_eq!(position_after(&mut pipeline, reports), whole, "{case}");
    }
    assert_eq!(
        position_after(&mut pipeline, [holding("", ""), holding("-", "3")]),
        vgtid(&["-"], "3")
    );
}

#[test]
fn a_worker_that_is_starting_is_not_taken_for_one_without_a_shard() {
    let mut pipeline = with_workers(2);
    let whole = position_after(&mut pipeline, [holding("0", "1"), holding("1", "1")]);
    let starting = json!({"state": {"type": "Starting"}, "position": null, "lag": null});
    assert_eq!(position_after(&mut pipeline, [holding("0", "2"), starting]), whole);
}

#[test]
fn the_lag_is_the_worst_of_the_workers() {
    let mut pipeline = with_workers(3);
    let observed = crew(&pipeline, [1.0, 7.5, 0.0].map(|lag| json!({"lag": {"seconds": lag}})));
    assert!(advance(&mut pipeline, &observed, 0));
    assert_eq!(current(&pipeline).lag_seconds, Some(7.5));

    let stuck = json!({"lag": {"seconds": null, "since": Time(at(0))}});
    let observed = crew(&pipeline, [json!({}), stuck, json!({})]);
    assert!(!advance(&mut pipeline, &observed, 30));
    assert_eq!(current(&pipeline).lag_seconds, Some(30.0));
}

#[test]
fn ready_needs_every_worker_and_the_most_severe_problem_names_its_own() {
    let says = |kinds: [&str; 3]| {
        let state = |kind| json!({"state": {"type": kind, "reason": kind, "message": "Cause."}});
        summary(json!({"workers": 3}), &crew(&with_workers(3), kinds.map(state)), Ok(()))
    };
    assert_eq!(says(["Streaming"; 3]), "Streaming [Ready] Streaming: Changes are flowing.");
    assert_eq!(
        says(["Streaming", "Retrying", "Streaming"]),
        "Pending [Reconciling] Retrying: Worker 1: Cause."
    );
    assert_eq!(
        says(["Starting", "Retrying", "Retrying"]),
        "Pending [Reconciling] Retrying: Worker 1: Cause. 3 of 3 workers are not ready."
    );
    assert_eq!(
        says(["Retrying", "Streaming", "Stalled"]),
        "Failed [Stalled] Stalled: Worker 2: Cause. 2 of 3 workers are not ready."
    );
}

#[test]
fn no_new_pod_starts_until_the_last_old_one_has_ended() {
    let mut old = crew(&with_workers(3), [json!({}), json!({}), json!({})]);
    let mut pipeline = with_workers(2);
    for ordinal in 0..3 {
        assert_eq!(replicas(&pipeline, &old), 0);
        let says = shown(&mut pipeline, &old);
        assert!(says.contains(&format!("Waiting for pod shop-worker-{ordinal} to end")), "{says}");
        assert_eq!(current(&pipeline).replicas, Some(3 - ordinal));
        old.workers.get_mut(&ordinal.unsigned_abs()).unwrap().pod = None;
    }
    assert_eq!(replicas(&pipeline, &old), 2);
}

/// Even shards, each with the GTIDs of this many servers, spread over the pipeline's workers.
fn large_keyspace(pipeline: &CdcPipeline, shards: usize, servers: usize) -> Observed {
    let bound = |index: usize| match index % shards {
        0 => String::new(),
        _ => format!("{:04x}", index * 0x10000 / shards),
    };
    let names: Vec<_> =
        (0..shards).map(|index| format!("{}-{}", bound(index), bound(index + 1))).collect();
    let server = |index| format!("{index:08x}-71ca-11e1-9e33-c80aa9429562:1-987654321");
    let gtid = format!("MySQL56/{}", (0..servers).map(server).collect::<Vec<_>>().join(","));
    let shares = names.chunks(shards.div_ceil(pipeline.spec.worker_count() as usize));
    crew(pipeline, shares.map(|share| json!({"position": vgtid(share, &gtid)})))
}

fn size(value: &impl serde::Serialize) -> usize {
    serde_json::to_string(value).unwrap().len()
}

#[test]
fn a_thousand_shards_are_shown_whole() {
    let mut pipeline = with_workers(64);
    let observed = large_keyspace(&pipeline, 1024, 1);
    advance(&mut pipeline, &observed, 0);
    let position = current(&pipeline).position.as_ref().unwrap();
    assert_eq!(serde_json::from_str::<Vec<Value>>(position).unwrap().len(), 1024);
}

#[test]
fn status_and_reports_stay_bounded_at_three_thousand_shards() {
    for (workers, servers) in [(1, 1), (1, 40), (8, 40), (64, 1), (64, 40)] {
        let mut pipeline = with_workers(workers);
        let observed = large_keyspace(&pipeline, 3000, servers);
        for worker in observed.workers.values() {
            assert!(size(&worker.report) < 2 * MOST_POSITION_BYTES);
        }
        assert!(shown(&mut pipeline, &observed).starts_with("Streaming [Ready]"));
        assert_eq!(
            current(&pipeline).position.as_deref(),
            Some("(longer than 128 KiB: read it from ConfigMap shop-checkpoint)")
        );
        assert!(size(current(&pipeline)) < 2048);
    }
}

#[test]
fn a_message_of_any_length_keeps_its_cause_and_its_remedy() {
    let message = format!("Cause: {}. Remedy.", "é".repeat(1 << 20));
    let state = json!({"state": {"type": "Stalled", "reason": "LogPurged", "message": message}});
    let says = summary(json!({}), &observed(json!({}), state), Ok(()));
    assert!(says.len() < 9000 && says.contains("Cause: é") && says.ends_with("é. Remedy."));
}

#[test]
fn the_tso_is_that_of_the_worker_which_is_furthest_behind() {
    let source = json!({"vitess": null, "tidb": {"catalogRef": {"name": "prod"}}});
    let mut pipeline = pipeline(json!({"source": source, "workers": 2}));
    let at = |tso: Option<&str>| json!({"position": tso});
    assert_eq!(position_after(&mut pipeline, [at(Some("1000")), at(Some("999"))]), "999");
    assert_eq!(position_after(&mut pipeline, [at(Some("2000")), at(None)]), "999");
}
