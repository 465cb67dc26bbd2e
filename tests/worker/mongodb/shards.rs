//! Documents and collections that move between shards.

use std::collections::BTreeMap;

use tailrace_tests::{
    Record,
    mongodb::{Deployment, Version, doc, document, outline},
};

use super::{news, state};

/// The `region` of each document, for a consumer that keeps the latest event of each key.
fn regions(records: &[Record]) -> Vec<String> {
    let latest =
        BTreeMap::from_iter(records.iter().map(|it| (it.key.to_string(), &it.value["after"])));
    let held = latest.into_values().filter(|after| after.is_string());
    held.map(|after| document(after)["region"].as_str().unwrap().into()).collect()
}

#[test]
fn a_document_that_changes_its_shard_and_a_collection_that_does_stay_in_the_sink() {
    let deployment = Deployment::sharded(Version::Six);
    let database = deployment.database();
    let name = database.create("t").create("plain").qualified("t");
    deployment.admin(doc! {"movePrimary": &database.name, "to": "shard0"});
    deployment.admin(doc! {"shardCollection": &name, "key": {"region": 1}});
    deployment.admin(doc! {"split": &name, "middle": {"region": "m"}});
    deployment.admin(doc! {"moveChunk": &name, "find": {"region": "z"}, "to": "shard1"});
    let (documents, pipeline) = (database.collection("t"), database.started(&["t"]));
    for (id, (from, to)) in (0..10).zip([("a", "z"), ("z", "a")].into_iter().cycle()) {
        documents.insert_one(doc! {"_id": id, "region": from}).run().unwrap();
        documents
            .update_one(doc! {"_id": id, "region": from}, doc! {"$set": {"region": to}})
            .run()
            .unwrap();
    }
    assert_eq!(regions(&pipeline.catch_up().records()), ["z", "a"].repeat(5));
    assert!(state(&pipeline)["caveats"][0]["shard_key_changed"].is_object());

    let mut pipeline = database.insert("plain", [1]).pipeline(&["plain"]);
    assert_eq!(outline(&pipeline.copy_in_chunks_of(10).catch_up().records()), "plain r 1");
    deployment.admin(doc! {"movePrimary": &database.name, "to": "shard1"});
    assert!(news(&pipeline).ends_with("plain t, plain r 1"));
}
