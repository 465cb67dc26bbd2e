//! Collections with and without pre- and post-images.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use tailrace_tests::mongodb::{Deployment, doc, document, outline};

use super::{database, news, state};

#[test]
fn an_update_and_a_delete_straight_after_it_both_arrive_in_order() {
    Deployment::each_database(|database| {
        let pipeline =
            database.create("kept").insert("kept", [1]).insert("bare", [1]).started(&["*"]);
        for name in ["kept", "bare"] {
            database.update(name, 1, doc! {"$set": {"n": 1}}).delete(name, 1);
        }
        let records = pipeline.catch_up().records();
        assert_eq!(outline(&records), "kept u 1, kept d 1, bare u 1, bare d 1");
        let [kept, bare] = [&records[0].value, &records[3].value];
        assert_eq!(document(&kept["after"]), json!({"_id": 1, "n": 1}));
        assert_eq!((&bare["before"], &bare["after"]), (&Value::Null, &Value::Null));
        assert_eq!(bare["updateDescription"], kept["updateDescription"]);
        assert_eq!(document(&bare["updateDescription"]["updatedFields"]), json!({"n": 1}));
    });
}

#[test]
fn without_images_an_update_has_the_latest_document_while_other_collections_stay_exact() {
    Deployment::each_database(|database| {
        let pipeline =
            database.create("kept").insert("kept", [1]).insert("bare", [1]).started(&["*"]);
        for (name, n) in [("kept", 1), ("bare", 1), ("kept", 2), ("bare", 2)] {
            database.update(name, 1, doc! {"$set": {"n": n}});
        }
        let records = pipeline.catch_up().records();
        let afters: Value =
            records.iter().map(|it| document(&it.value["after"])["n"].take()).collect();
        assert_eq!(afters, json!([1, 2, 2, 2]));
    });
}

#[test]
fn the_caveat_lasts_until_images_are_on_and_the_collection_is_copied_again() {
    let database = database();
    let mut pipeline = database.insert("t", [1]).pipeline(&["t"]);
    let name = json!({"database": database.name, "table": "t"});
    pipeline.catch_up().expect_code(0, &["keeps no pre- and post-images", r#"collMod: "t""#]);
    assert_eq!(state(&pipeline)["caveats"], json!([{"images_off": name}]));

    database.update("t", 1, doc! {"$set": {"n": 1}});
    database.run(doc! {"collMod": "t", "changeStreamPreAndPostImages": {"enabled": true}});
    assert_eq!(news(&pipeline), "t u 1");
    assert_eq!(state(&pipeline)["caveats"], json!([{"images_missed": name}]));

    pipeline.set("spec.resnapshot", json!({"token": "1", "tables": [database.qualified("t")]}));
    assert_eq!(news(&pipeline), "t t, t r 1");
    assert_eq!(state(&pipeline)["caveats"], Value::Null);
}

#[test]
fn an_update_is_looked_up_in_a_collection_that_took_the_name_of_one_still_to_be_copied() {
    let database = database();
    let mut pipeline = database.insert("t", [1]).started(&["t", "other"]);
    database.run(doc! {"drop": "t"});
    database.insert("t", [2]).update("t", 2, doc! {"$set": {"n": 1}});
    pipeline.set("spec.resnapshot", json!({"token": "1", "tables": [database.qualified("t")]}));
    let records = pipeline.catch_up().records();
    assert_eq!(outline(&records), "t t, t c 2, t u 2");
    assert_eq!(document(&records[2].value["after"]), json!({"_id": 2, "n": 1}));
}

#[test]
fn a_snapshot_under_writes_without_images_ends_equal_to_the_collection() {
    let database = database();
    let mut pipeline = database.insert("t", 0..300).pipeline(&["t"]);
    let mut worker = pipeline.copy_in_chunks_of(10).set("spec.start.maxRowsPerSecond", 100).spawn();
    let mut n = 0;
    worker.until("it finished the snapshot", |worker| {
        for _ in 0..10 {
            let (id, fleeting) = (fastrand::i32(0..300), fastrand::bool());
            n += 1;
            database.update("t", id, doc! {"$set": {"n": n}});
            if fleeting {
                database.delete("t", id).insert("t", [id]);
            }
        }
        worker.has_copied()
    });
    let records =
        [worker.terminate().expect_success().records(), pipeline.catch_up().records()].concat();

    let mut held = BTreeMap::new();
    for record in records.iter().filter(|record| !record.value.is_null()) {
        let id = document(&record.key["id"]).as_u64();
        assert_eq!(held.remove(&id).is_some(), matches!(record.op(), "u" | "d"), "{record:?}");
        held.extend((record.op() != "d").then(|| (id, document(&record.value["after"]))));
    }
    let found = database.collection("t").find(doc! {}).sort(doc! {"_id": 1}).run().unwrap();
    assert_eq!(
        Vec::from_iter(held.into_values()),
        Vec::from_iter(found.map(|it| json!(it.unwrap())))
    );
}
