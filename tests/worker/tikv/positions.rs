//! Where a pipeline begins, and what keeps it able to resume.

use std::{
    thread,
    time::{Duration, UNIX_EPOCH},
};

use serde_json::json;
use tailrace_tests::{Tikv, summarize};
use tailrace_tikv_simulator::Options;

use super::{filled, insert, set, started};

#[test]
fn it_begins_with_a_snapshot_now_after_a_tso_or_at_a_time() {
    let tikv = Tikv::any();
    let table = filled(&tikv, "t", [1]);
    // A time counts to the millisecond, and PD's clock moves in steps of 50.
    thread::sleep(Duration::from_millis(100));
    let between = tikv.now();
    tikv.commit([insert(&table, 2)]);
    let time = humantime::format_rfc3339_millis(UNIX_EPOCH + Duration::from_millis(between >> 18));

    for (start, read_at, expected) in [
        (json!({"mode": "Snapshot"}), json!(null), "r 1, r 2"),
        (json!({"mode": "Snapshot"}), json!({"tso": between.to_string()}), "r 1, c 2"),
        (json!({"mode": "Latest"}), json!(null), ""),
        (json!({"mode": "Position", "position": between.to_string()}), json!(null), "c 2"),
        (json!({"mode": "Timestamp", "timestamp": time.to_string()}), json!(null), "c 2"),
    ] {
        let mut pipeline = tikv.pipeline();
        pipeline.set("spec.start", start).set("spec.source.tidb.readAt", read_at);
        assert_eq!(summarize(&pipeline.catch_up().records()), expected);
    }
}

#[test]
fn a_start_that_is_no_tso_or_is_to_come_is_refused() {
    let tikv = Tikv::any();
    let mut pipeline = tikv.pipeline();
    pipeline
        .start_at("binlog.000001:4")
        .try_catch_up()
        .expect_code(2, &["start.position", "not a TSO"]);
    pipeline.start_at(&(tikv.now() + (3_600_000 << 18)).to_string());
    assert!(pipeline.check().expect_code(1, &[]).stdout.contains("PositionUnknown"));
    pipeline.try_catch_up().expect_code(1, &["PositionUnknown", "a time that has passed"]);
}

#[test]
fn the_safe_point_keeps_a_stopped_pipeline_able_to_resume_until_it_is_released() {
    let tikv = Tikv::simulated(Options::default());
    let (table, cluster) = (filled(&tikv, "t", [1]), tikv.simulator());
    let (mut pipeline, _) = started(&tikv);
    let service = format!("tailrace.default.{}", pipeline.name());
    assert_eq!(Vec::from_iter(cluster.service_safe_points().into_keys()), [service]);
    let change_and_collect = |values: [i64; 2]| {
        values.iter().for_each(|n| tikv.commit([set(&table, 1, "n", *n)]));
        cluster.collect_garbage();
    };

    change_and_collect([2, 3]);
    assert_eq!(summarize(&pipeline.catch_up().records()), "u 1, u 1");

    pipeline.release().expect_success();
    change_and_collect([4, 5]);
    let exit =
        pipeline.try_catch_up().expect_code(1, &["LogPurged", "offsets reset", "safePointTtl"]);
    assert!(exit.stdout.is_empty() && cluster.service_safe_points().is_empty());

    pipeline.set("spec.resetOffsets", json!({"token": "1", "to": "Start"}));
    assert_eq!(summarize(&pipeline.catch_up().records()), "t, r 1");
}

#[test]
fn the_safe_point_follows_a_running_pipeline_at_a_distance() {
    let tikv = Tikv::simulated(Options::default());
    let mut pipeline = tikv.pipeline();
    pipeline.set("spec.source.tidb.safePointTtl", "4s").set("spec.checkpoint.interval", "100ms");
    let (mut worker, mut first) = (pipeline.spawn(), None);

    worker.until("the safe point has moved", |_| {
        let held = tikv.simulator().service_safe_points().into_values().next();
        assert!(held < Some(tikv.now() - (60_000 << 18)));
        first = first.or(held);
        held > first
    });
}

#[test]
fn a_reset_goes_to_a_position_and_a_checkpoint_is_refused_by_another_cluster() {
    let tikv = Tikv::simulated(Options::default());
    let table = filled(&tikv, "t", [1]);
    let position = tikv.now().to_string();
    tikv.commit([insert(&table, 2)]);
    let (mut pipeline, _) = started(&tikv);

    pipeline
        .set("spec.resetOffsets", json!({"token": "1", "to": "Position", "position": position}));
    assert_eq!(summarize(&pipeline.catch_up().records()), "c 2");

    let other = Tikv::simulated(Options::default());
    pipeline.clear_documents().add_document(other.tidb.manifest());
    pipeline.try_catch_up().expect_code(1, &["PositionUnknown", "belongs to the cluster"]);
}
