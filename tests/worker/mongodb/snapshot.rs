//! The snapshot by `_id`.

use std::thread;

use serde_json::json;
use tailrace_tests::{
    Pipeline, Record, Worker, eventually, files,
    mongodb::{
        Deployment, Member, Version,
        bson::{Binary, Bson, DateTime, Decimal128, Timestamp, oid::ObjectId, spec::BinarySubtype},
        doc, document, documents_left, outline,
    },
};

use super::{database, news};

fn mixed_ids() -> Vec<Bson> {
    let binary =
        |bytes: &[u8]| Binary { subtype: BinarySubtype::Generic, bytes: bytes.into() }.into();
    let mut ids =
        vec![Bson::MinKey, Bson::Null, f64::NAN.into(), (-1.5).into(), 1.into(), 2.5.into()];
    ids.extend([
        "3.25".parse::<Decimal128>().unwrap().into(),
        i64::MAX.into(),
        f64::INFINITY.into(),
    ]);
    ids.extend(["", "$a", "B", "a", "c", "É", "f"].map(Bson::from));
    ids.extend([doc! {}, doc! {"a": 1}, doc! {"a": "B"}, doc! {"a": "a"}].map(Bson::from));
    ids.extend([binary(b"z"), binary(b"aa"), ObjectId::new().into(), ObjectId::new().into()]);
    ids.extend([
        false.into(),
        true.into(),
        DateTime::from_millis(-1).into(),
        DateTime::now().into(),
    ]);
    ids.extend([Timestamp { time: 1, increment: 1 }.into(), Bson::MaxKey]);
    ids
}

/// Stops a slow copy once it has delivered `count` records. Returns all that it delivered.
fn interrupted(pipeline: &mut Pipeline, count: usize) -> Vec<Record> {
    let mut worker = pipeline.set("spec.start.maxRowsPerSecond", 5).spawn();
    worker.await_records(count);
    pipeline.set("spec.start.maxRowsPerSecond", None::<u32>);
    worker.terminate().expect_success().records()
}

#[test]
fn ids_of_every_type_are_each_copied_once_across_a_stop_and_changes_on_both_sides_of_it() {
    let collation = doc! {"collation": {"locale": "en", "strength": 2}};
    let clustered = doc! {"clusteredIndex": {"key": {"_id": 1}, "unique": true}};
    let both = collation.clone().into_iter().chain(clustered.clone()).collect();
    let kinds = [doc! {}, collation, clustered, both, doc! {"capped": true, "size": 1 << 20}];
    Deployment::each_database(|database| {
        for (index, options) in kinds.iter().enumerate() {
            let (name, ids) = (format!("t{index}"), mixed_ids());
            let documents = Vec::from_iter(ids.iter().map(|id| doc! {"_id": id, "n": 0}));
            database
                .create_with(&name, options.clone())
                .run(doc! {"insert": &name, "documents": documents});
            let mut pipeline = database.pipeline(&[&name]);
            let mut records = interrupted(pipeline.copy_in_chunks_of(2), 12);

            database.collection(&name).update_many(doc! {}, doc! {"$set": {"n": 1}}).run().unwrap();
            records.extend(pipeline.catch_up().records());
            let left = documents_left(&records);
            assert_eq!(left.len(), ids.len(), "{options}: {}", outline(&records));
            assert!(left.values().all(|document| document["n"] == 1), "{options}: {left:?}");
        }
    });
}

#[test]
fn a_collection_that_is_dropped_during_its_copy_is_emptied_and_its_successor_streams() {
    Deployment::each_database(|database| {
        let mut pipeline = database.create("t").insert("t", 0..1000).pipeline(&["t"]);
        let mut records = interrupted(pipeline.copy_in_chunks_of(2), 2);
        database.update("t", 999, doc! {"$set": {"n": 1}}).run(doc! {"drop": "t"});
        database.insert("t", [0, 5000]);
        records.extend(pipeline.catch_up().records());
        assert_eq!(Vec::from_iter(documents_left(&records).into_keys()), ["0", "5000"]);
    });
}

#[test]
fn snapshot_only_ends_when_all_is_copied_and_delivers_no_more_when_run_again() {
    let database = database();
    let mut pipeline =
        database.insert("a", [1, 2]).create("empty").insert("z", [3]).pipeline(&["*"]);
    let exit = pipeline.set("spec.start.mode", "SnapshotOnly").spawn().wait().expect_success();
    assert_eq!(outline(&exit.records()), "a r 1, a r 2, z r 3");
    assert_eq!(exit.records()[0].value["source"]["snapshot"], "true");
    database.insert("a", [4]);
    assert_eq!(pipeline.spawn().wait().expect_success().stdout, "");
}

#[test]
fn a_resnapshot_acts_once_and_a_slip_in_it_is_refused() {
    let database = database();
    let mut pipeline = database.insert("a", [1]).insert("b", [1]).started(&["*"]);
    let request = |name| json!({"token": "1", "tables": [database.qualified(name)]});
    pipeline
        .set("spec.resnapshot", request("slip"))
        .try_catch_up()
        .expect_code(2, &["matches no captured table"]);
    assert_eq!(news(pipeline.set("spec.resnapshot", request("b"))), "b t, b r 1");
    assert_eq!(news(&pipeline), "");
}

#[test]
fn memory_does_not_grow_with_the_size_of_a_collection_or_a_backlog() {
    const DOCUMENTS: i32 = 3000;
    let (database, text) = (database(), "x".repeat(100_000));
    let mut streamed = database.create("t").started(&["t"]);
    let mut copied = database.pipeline(&["t"]);
    for first in (0..DOCUMENTS).step_by(100) {
        let documents = (first..first + 100).map(|id| doc! {"_id": id, "text": &text});
        database.collection("t").insert_many(documents).run().unwrap();
    }
    for pipeline in [&mut streamed, copied.copy_in_chunks_of(8192)] {
        pipeline
            .to_files()
            .set("spec.sink.file.compression", "Zstd")
            .set("spec.sink.file.rollAge", "300ms");
        let directory = pipeline.output().join(database.qualified("t"));
        let (mut worker, mut ids, mut read) = (pipeline.spawn(), Vec::new(), 0);
        worker.until("it delivered every document", |_| {
            for file in files::finished(&directory).into_iter().skip(read) {
                ids.extend(files::read(&file).iter().map(|it| document(&it.key["id"])));
                read += 1;
            }
            ids.len() >= DOCUMENTS as usize
        });
        assert_eq!(ids, Vec::from_iter(0..DOCUMENTS));
        let peak = worker.peak_memory() >> 20;
        assert!(peak < 220, "300 MB of documents took {peak} MiB");
    }
    database.run(doc! {"dropDatabase": 1});
}

/// Its documents show in snapshots from the time of its prepare, and its events come later.
#[test]
fn a_transaction_across_shards_that_commits_during_a_select_is_delivered_once() {
    let deployment = Deployment::sharded(Version::Eight);
    let (database, shards) = (deployment.database(), &deployment.members[2..]);
    database.create("t");
    deployment.admin(doc! {"shardCollection": database.qualified("t"), "key": {"_id": "hashed"}});
    let mut pipeline = database.insert("t", 0..20).pipeline(&["t"]);
    let hold_commits = |mode| {
        let command = doc! {"configureFailPoint": "hangBeforeSendingCommit", "mode": mode};
        shards.iter().for_each(|shard| _ = shard.run(command.clone()).unwrap());
    };
    let count_shards_with = |field: &str, value: &str| {
        let has = |shard: &&Member| {
            let reply = shard.run(doc! {"currentOp": 1, "$all": true, field: value}).unwrap();
            !reply.get_array("inprog").unwrap().is_empty()
        };
        shards.iter().filter(has).count()
    };

    hold_commits("alwaysOn");
    let records = thread::scope(|scope| {
        scope.spawn(|| {
            let mut session = deployment.client.start_session().run().unwrap();
            let (collection, update) = (database.collection("t"), doc! {"$set": {"n": 1}});
            let committed = session.start_transaction().and_run(|session| {
                collection.update_many(doc! {}, update.clone()).session(session).run()
            });
            committed.unwrap();
        });
        eventually("the transaction is prepared and decided", || {
            count_shards_with("twoPhaseCommitCoordinator.action", "sendingCommit") > 0
        });
        let mut worker =
            Worker::spawn(pipeline.copy_in_chunks_of(100).command().arg("--until-caught-up"));
        worker.until("its select waits for the transaction", |_| {
            count_shards_with("command.readConcern.level", "snapshot") > 0
        });
        hold_commits("off");
        worker.wait().expect_success().records()
    });
    let left = documents_left(&[records, pipeline.catch_up().records()].concat());
    assert_eq!(left.values().filter(|document| document["n"] == 1).count(), 20);
}
