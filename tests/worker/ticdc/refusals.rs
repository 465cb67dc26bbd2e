//! Changefeeds and topics that cannot give strict replay, and what is said of them.

use std::fs;

use serde_json::{Value, json};
use tailrace_tests::{
    Bed, Exit, setting,
    ticdc::{Changefeed, Protocol},
    unique,
};

use super::{TABLE, news};

#[track_caller]
fn says(exit: Exit, words: &str) {
    assert!(exit.stdout.contains(words), "{}", exit.stdout);
}

#[test]
fn check_names_the_protocol_that_the_topic_has_and_a_topic_that_is_missing() {
    let bed = Bed::shared();
    Protocol::each(|protocol| {
        let feed = Changefeed::start(&bed, protocol, TABLE);
        let mut pipeline = feed.pipeline();
        says(pipeline.check().expect_success(), &format!("has 3 partitions of {protocol:?}"));

        let wrong = if protocol == Protocol::Craft { "CanalJson" } else { "Craft" };
        pipeline.set("spec.source.tidb.ticdc.protocol", wrong);
        pipeline.try_catch_up().expect_code(1, &[&format!("ticdc.protocol to {protocol:?}")]);

        pipeline.set("spec.source.tidb.ticdc.topic", "missing");
        says(pipeline.check().expect_code(1, &[]), "has no topic missing");
    });
}

#[test]
fn a_topic_that_no_changefeed_writes_or_that_is_not_the_checkpoints_is_refused() {
    let (bed, other) = (Bed::shared(), unique("other"));
    let feed = Changefeed::start(&bed, Protocol::Craft, TABLE);
    let mut pipeline = feed.started_pipeline();
    bed.kafka().create_topic(&other, 3, &[]);

    pipeline.set("spec.source.tidb.ticdc.topic", other);

    says(
        pipeline.check().expect_code(1, &[]),
        "has no message. Check with `cdc cli changefeed query`",
    );
    pipeline.try_catch_up().expect_code(1, &["PositionUnknown", "is not the topic that"]);
}

#[test]
fn a_message_that_lacks_something_stops_the_pipeline_and_names_the_setting() {
    let bed = Bed::shared();
    let cases: [(fn(&mut Value), _, _); 5] = [
        (
            |it| _ = it.as_object_mut().unwrap().remove("_tidb"),
            "UPDATE t SET n = 1",
            "enable-tidb-extension",
        ),
        (|it| it["old"] = Value::Null, "UPDATE t SET n = 2", "an update has no old values"),
        (
            |it| it["_tidb"]["onlyHandleKey"] = true.into(),
            "UPDATE t SET n = 3",
            "large-message-handle-option",
        ),
        (
            |it| it["_tidb"]["claimCheckLocation"] = "a".into(),
            "UPDATE t SET n = 4",
            "large-message-handle-option",
        ),
        (
            |it| it["data"] = json!([{"id": "1"}]),
            "DELETE FROM t",
            "delete-only-output-handle-key-columns",
        ),
    ];
    for (amend, statement, words) in cases {
        let feed = Changefeed::start(
            &bed,
            Protocol::CanalJson,
            &format!("{TABLE} INSERT INTO t VALUES (1, 0)"),
        );
        let pipeline = feed.started_pipeline();
        feed.with_topic(|topic| topic.amend = amend);

        feed.sql(statement);

        let exit = pipeline.try_catch_up().expect_code(1, &["SourceMisconfigured", words]);
        assert_eq!(exit.stdout, "");
    }
}

#[test]
fn the_topic_is_read_over_tls_with_a_login() {
    let bed = Bed::shared();
    let feed =
        Changefeed::start(&bed, Protocol::Craft, &format!("{TABLE} INSERT INTO t VALUES (1, 0)"));
    let mut pipeline = feed.pipeline();
    let authority = fs::read_to_string(setting("KAFKA_CERTIFICATES") + "/ca.crt").unwrap();
    let [authority, password, wrong] = [&authority, &setting("KAFKA_PASSWORD"), "wrong"]
        .map(|value| pipeline.secret("stringData", value));
    let sasl = |password| json!({"mechanism": "ScramSha256", "username": setting("KAFKA_USERNAME"), "passwordSecretRef": password});
    pipeline.set("spec.source.tidb.ticdc.bootstrapServers", vec![setting("KAFKA_SASL")]);
    pipeline.set("spec.source.tidb.ticdc.tls", json!({"caSecretRef": authority}));

    pipeline.set("spec.source.tidb.ticdc.sasl", sasl(wrong));
    pipeline.try_catch_up().expect_code(1, &["AccessDenied", "sasl in spec.source.tidb.ticdc"]);
    assert_eq!(news(pipeline.set("spec.source.tidb.ticdc.sasl", sasl(password))), "r 1");
}
