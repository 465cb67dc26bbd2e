//! Where a pipeline starts and resumes.

use std::time::{Duration, SystemTime};

use serde_json::json;
use tailrace_tests::{
    eventually,
    mongodb::{
        Database, Deployment, Version,
        bson::{Document, Timestamp},
        doc,
    },
};

use super::{database, news, token};

fn time_of(token: &str) -> Timestamp {
    let [time, increment] =
        [2..10, 10..18].map(|part| u32::from_str_radix(&token[part], 16).unwrap());
    Timestamp { time, increment }
}

/// The token of each event from now on.
fn watch(database: &Database) -> impl Iterator<Item = String> + use<> {
    let (database, split) = (
        database.deployment.client.database(&database.name),
        doc! {"$changeStreamSplitLargeEvent": {}},
    );
    let events = database.watch().pipeline([split]).run().unwrap();
    events.map(|event| json!(event.unwrap().id)["_data"].as_str().unwrap().to_owned())
}

#[test]
fn the_token_advances_while_the_captured_collections_are_idle_and_others_are_busy() {
    Deployment::each_database(|database| {
        let mut pipeline = database.create("idle").started(&["idle"]);
        let mut worker = pipeline.set("spec.checkpoint.interval", "100ms").spawn();
        let reply = database.run(doc! {"insert": "busy", "documents": [{}]});
        let written = reply.get_timestamp("operationTime").unwrap();
        worker.until("its token passed the write", |_| time_of(&token(&pipeline)) >= written);
        assert_eq!(worker.output(), "");
    });
}

#[test]
fn a_position_starts_another_pipeline_or_resets_this_one_even_inside_a_transaction() {
    Deployment::each_database(|database| {
        database.create("a").create("b");
        let mut tokens = watch(database);
        let mut session = database.deployment.client.start_session().run().unwrap();
        session.start_transaction().run().unwrap();
        for (name, id) in [("b", 1), ("a", 2), ("b", 3)] {
            database
                .collection(name)
                .insert_one(doc! {"_id": id})
                .session(&mut session)
                .run()
                .unwrap();
        }
        session.commit_transaction().run().unwrap();
        let position = tokens.nth(1).unwrap();

        let mut pipeline = database.pipeline(&["b"]);
        assert_eq!(news(pipeline.start_at(&position)), "b c 3");
        database.insert("b", [4]);
        assert_eq!(news(&pipeline), "b c 4");
        pipeline.set(
            "spec.resetOffsets",
            json!({"token": "1", "to": "Position", "position": position}),
        );
        assert_eq!(news(&pipeline), "b c 3, b c 4");
    });
}

#[test]
fn a_timestamp_starts_at_its_millisecond_and_one_in_the_future_delivers_nothing_yet() {
    let database = database();
    let observer = database.create("t").started(&["t"]);
    database.insert("t", [1]);
    let first = observer.catch_up().records()[0].value["source"]["ts_ms"].as_u64().unwrap();
    let start = SystemTime::UNIX_EPOCH + Duration::from_millis(first + 1);
    eventually("the clock has moved on", || SystemTime::now() > start + Duration::from_millis(50));
    database.insert("t", [2]);
    for (time, expected) in [(start, "t c 2"), (start + Duration::from_secs(3600), "")] {
        let timestamp = humantime::format_rfc3339_millis(time).to_string();
        let mut pipeline = database.pipeline(&["t"]);
        pipeline.set("spec.start", json!({"mode": "Timestamp", "timestamp": timestamp}));
        assert_eq!(news(&pipeline), expected);
    }
}

#[test]
fn a_position_that_is_malformed_or_of_another_deployment_is_refused() {
    let database = database();
    let mut pipeline = database.pipeline(&["t"]);
    pipeline
        .start_at("0/16B3748")
        .try_catch_up()
        .expect_code(2, &["spec.start.position", "resume token"]);
    pipeline
        .start_at("82F0000000000000012B0429296E1404")
        .try_catch_up()
        .expect_failure("PositionUnknown");

    let mut pipeline = database.started(&["t"]);
    pipeline.set("spec.source.mongodb.uri", Deployment::shared(Version::Eight).uri);
    pipeline.try_catch_up().expect_code(1, &["PositionUnknown: ", "shared6", "shared8"]);
}

#[test]
fn a_token_that_has_left_the_oplog_stalls_at_once_and_a_reset_copies_again() {
    Version::each(|version| {
        let deployment = Deployment::replica_set(version, 1, &["--oplogSize=1", "--syncdelay=1"]);
        let database = deployment.database();
        let mut pipeline = database.create("t").insert("t", [1]).pipeline(&["t"]);
        pipeline.copy_in_chunks_of(10).catch_up();
        let (position, oplog) =
            (token(&pipeline), deployment.client.database("local").collection("oplog.rs"));
        database.insert("t", [2]);
        eventually("the oplog has lost the position", || {
            database.run(doc! {"insert": "busy", "documents": [{"text": "x".repeat(500_000)}]});
            deployment.admin(doc! {"fsync": 1});
            let oldest: Option<Document> = oplog.find_one(doc! {}).run().ok().flatten();
            oldest.is_some_and(|entry| entry.get_timestamp("ts").unwrap() > time_of(&position))
        });
        let exit =
            pipeline.try_catch_up().expect_code(1, &["LogPurged: ", &position, "offsets reset"]);
        assert_eq!((exit.stdout, token(&pipeline)), (String::new(), position.clone()));

        // A start that was refused is not stored.
        let mut other = database.pipeline(&["t"]);
        other.start_at(&position).try_catch_up().expect_failure("LogPurged");
        assert_eq!(news(other.copy_in_chunks_of(10)), "t r 1, t r 2");

        assert_eq!(
            news(pipeline.set("spec.resetOffsets", json!({"token": "1", "to": "Start"}))),
            "t t, t r 1, t r 2"
        );
    });
}

#[test]
fn a_stream_resumes_after_an_id_that_its_token_cannot_spell_alone() {
    let database = database();
    let pipeline = database.create("t").started(&["t"]);
    let mut session = database.deployment.client.start_session().run().unwrap();
    let mut tokens = watch(&database);
    session.start_transaction().run().unwrap();
    let documents = [doc! {"_id": 1.5}, doc! {"_id": 2.5}];
    database.collection("t").insert_many(documents).session(&mut session).run().unwrap();
    session.commit_transaction().run().unwrap();
    assert_eq!(news(&pipeline), "t c 1.5, t c 2.5");
    database.insert("t", [3]);
    assert_eq!(news(&pipeline), "t c 3");

    let position = tokens.next().unwrap();
    assert_eq!(news(database.pipeline(&["t"]).start_at(&position)), "t c 2.5, t c 3");
}
