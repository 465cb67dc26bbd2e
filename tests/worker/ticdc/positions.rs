//! Where a pipeline begins, and what it says when the topic cannot serve that.

use std::time::{Duration, UNIX_EPOCH};

use serde_json::json;
use tailrace_tests::{
    Bed,
    ticdc::{Changefeed, Protocol},
};

use super::{TABLE, news};

#[test]
fn a_pipeline_begins_at_a_version_a_tso_a_time_or_now() {
    let bed = Bed::shared();
    let feed = Changefeed::start(&bed, Protocol::Craft, TABLE);
    feed.sql("INSERT INTO t VALUES (1, 0)");
    let between = feed.tidb.now();
    let second = feed.sql("INSERT INTO t VALUES (2, 0)");
    let time = humantime::format_rfc3339_millis(UNIX_EPOCH + Duration::from_millis(second >> 18));

    let read_at = json!({"tso": between.to_string()});
    assert_eq!(news(feed.pipeline().set("spec.source.tidb.readAt", read_at)), "r 1, c 2");
    assert_eq!(news(feed.pipeline().start_at(&between.to_string())), "c 2");
    assert_eq!(news(feed.pipeline().start_at(&second.to_string())), "");
    let start = json!({"mode": "Timestamp", "timestamp": time.to_string()});
    assert_eq!(news(feed.pipeline().set("spec.start", start)), "c 2");
    let mut latest = feed.pipeline();
    assert_eq!(news(latest.set("spec.start.mode", "Latest")), "");
    feed.sql("INSERT INTO t VALUES (3, 0)");
    assert_eq!(news(&latest), "c 3");
}

#[test]
fn a_topic_that_does_not_reach_back_is_an_error_until_the_offsets_are_reset() {
    let bed = Bed::shared();
    let feed = Changefeed::start(&bed, Protocol::CanalJson, TABLE);
    let before_the_changefeed = (feed.tidb.now() - (60_000 << 18)).to_string();
    let words = ["LogPurged", "reaches back to", "--start-ts"];
    feed.pipeline().start_at(&before_the_changefeed).try_catch_up().expect_code(1, &words);

    let (mut pipeline, early) = (feed.started_pipeline(), feed.tidb.now().to_string());
    feed.sql("INSERT INTO t VALUES (1, 0)");
    feed.with_topic(|topic| topic.expire(1));

    pipeline.try_catch_up().expect_code(1, &["LogPurged", "partition 1 of", "retention.ms"]);
    let read_at = json!({"tso": early});
    feed.pipeline().set("spec.source.tidb.readAt", read_at).try_catch_up().expect_code(1, &words);
    assert_eq!(
        news(pipeline.set("spec.resetOffsets", json!({"token": "a", "to": "Start"}))),
        "t, r 1"
    );
}

#[test]
fn an_added_partition_stops_the_pipeline_until_it_is_set_to_its_position() {
    let bed = Bed::shared();
    let feed = Changefeed::start(&bed, Protocol::OpenProtocol, TABLE);
    let mut pipeline = feed.started_pipeline();
    let mut worker = pipeline.spawn();
    let position = feed.sql("INSERT INTO t VALUES (1, 0)");
    worker.await_records(1);

    feed.with_topic(|topic| topic.add_partition());
    feed.sql("INSERT INTO t VALUES (2, 0), (3, 0), (4, 0), (5, 0), (6, 0)");

    let stopped =
        worker.wait().expect_code(1, &["has 4 partitions, and had 3", "reset the offsets"]);
    assert_eq!(stopped.records().len(), 1);
    let reset = json!({"token": "a", "to": "Position", "position": position.to_string()});
    assert_eq!(news(pipeline.set("spec.resetOffsets", reset)), "c 2, c 3, c 4, c 5, c 6");
}
