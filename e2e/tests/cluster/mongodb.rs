//! A pipeline from MongoDB.

use serde_json::json;
use tailrace_crds::{Delivery, Phase};
use tailrace_e2e::{Namespace, Operator, Pipeline};
use tailrace_tests::{
    Bed,
    mongodb::{CDC_PASSWORD, Deployment, Version, doc},
    setting,
};

#[test]
fn a_mongodb_pipeline_copies_streams_and_shows_its_position_its_lag_and_its_caveats() {
    const DOCUMENTS: i32 = 1000;
    let (operator, deployment) = (Operator::shared(), Deployment::shared(Version::Six));
    let namespace = Namespace::new(&operator, "mongodb");
    let database = deployment.database();
    database.create("orders").insert("orders", 0..DOCUMENTS).insert("visits", [1]);
    let password = namespace.store_password("db", CDC_PASSWORD);
    let spec = json!({
        "source": {"mongodb": {"uri": deployment.uri, "username": "cdc", "passwordSecretRef": password}},
        "tables": database.rules(&["orders"]),
        // The copy lasts many checkpoint intervals, however fast the machine is.
        "start": {"mode": "Snapshot", "chunkRows": 50, "maxRowsPerSecond": 100},
        "sink": {"kafka": {"bootstrapServers": [setting("KAFKA")]}},
        "checkpoint": {"interval": "1s"},
    });
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);

    pipeline.shows("Snapshotting", |status| status.0.phase == Some(Phase::Snapshotting));
    let streaming = pipeline.shows("Streaming", |status| status.0.phase == Some(Phase::Streaming));
    let (host, _) = deployment.members[0].address.rsplit_once(':').unwrap();
    assert_eq!(streaming.0.source, Some(format!("mongodb/{host}")));
    assert_eq!((streaming.0.delivery, streaming.0.caveats), (Some(Delivery::ExactlyOnce), vec![]));

    let reply = database.run(doc! {"delete": "orders", "deletes": [{"q": {"_id": 1}, "limit": 1}]});
    let deleted = reply.get_timestamp("operationTime").unwrap();
    // A token begins with its time.
    let deleted = Some(format!("82{:08X}{:08X}", deleted.time, deleted.increment));
    pipeline.shows("the delete's position, and no lag", |status| {
        status.0.position >= deleted && status.is_caught_up()
    });
    let records = Bed::shared().kafka().read(&format!("shop.{}", database.qualified("orders")));
    let count = |op| records.iter().filter(|record| record.value["op"] == op).count();
    assert_eq!((count("r"), count("d")), (DOCUMENTS as usize, 1));

    let uri = format!("{}&tlsCertificateKeyFilePassword=horse", deployment.uri);
    for (change, words) in [
        (json!({"workers": 2}), "must be 1 for MongoDB"),
        (json!({"source": {"mongodb": {"uri": uri}}}), "must have no option that holds a secret"),
    ] {
        let patch = namespace.kubectl("patch cdc shop --type=merge --patch");
        let refusal = patch.argument(json!({"spec": change})).attempt().unwrap_err();
        assert!(refusal.contains(words), "{refusal}");
    }

    pipeline.change(json!({"tables": database.rules(&["*"])}));
    let weaker = pipeline.shows("a caveat", |status| !status.0.caveats.is_empty());
    assert_eq!(weaker.0.delivery, Some(Delivery::AtLeastOnce));
    assert!(weaker.0.caveats[0].contains("visits"), "{weaker:?}");
}
