//! A pipeline from MySQL.

use serde_json::json;
use tailrace_crds::{Delivery, Phase};
use tailrace_e2e::{Namespace, Operator, Pipeline, mysql_spec};
use tailrace_tests::{Bed, Database, Server, setting};

#[test]
fn a_mysql_pipeline_copies_streams_and_shows_its_position_and_its_caveats() {
    const ROWS: u64 = 1000;
    let (operator, server) = (Operator::shared(), Server::mysql());
    let namespace = Namespace::new(&operator, "mysql");
    let database = server.database();
    database.sql(&format!(
        "CREATE TABLE orders (id INT PRIMARY KEY); INSERT INTO orders SELECT n FROM {};
         CREATE TABLE visits (page TEXT); INSERT INTO visits VALUES ('home')",
        Database::numbers(ROWS)
    ));
    let tables = |pattern| json!([{"match": format!("{}.{pattern}", database.name)}]);
    let change = json!({
        "tables": tables("orders"),
        // The copy lasts many checkpoint intervals, however fast the machine is.
        "start": {"mode": "Snapshot", "chunkRows": 50, "maxRowsPerSecond": 100},
        "sink": {"stdout": null, "kafka": {"bootstrapServers": [setting("KAFKA")]}},
    });
    let (spec, (host, _)) = (mysql_spec(&namespace, &database, change), server.host_and_port());
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);

    pipeline.shows("Snapshotting", |status| status.0.phase == Some(Phase::Snapshotting));
    let streaming = pipeline.shows("Streaming", |status| status.0.phase == Some(Phase::Streaming));
    assert_eq!(streaming.0.source, Some(format!("mysql/{host}")));
    assert_eq!((streaming.0.delivery, streaming.0.caveats), (Some(Delivery::ExactlyOnce), vec![]));

    database.sql("DELETE FROM orders WHERE id = 1");
    pipeline
        .shows("the server's position", |status| status.0.position == Some(server.gtid_position()));
    let records = Bed::shared().kafka().read(&format!("shop.{}.orders", database.name));
    let count = |op| records.iter().filter(|record| record.value["op"] == op).count() as u64;
    assert_eq!((count("r"), count("d")), (ROWS, 1));

    let verified = namespace.plugin("verify shop --wait=1m").run();
    assert!(
        verified.starts_with(&format!("ok       {}.orders: {} rows\n", database.name, ROWS - 1)),
        "{verified}"
    );

    let refusal = namespace.kubectl("patch cdc shop --type=merge --patch");
    let refusal = refusal.argument(json!({"spec": {"workers": 2}})).attempt().unwrap_err();
    assert!(refusal.contains("must be 1 for MySQL"), "{refusal}");
    let refusal = namespace.kubectl("scale cdc shop --replicas=2").attempt().unwrap_err();
    assert!(refusal.contains("must be 1 for MySQL"), "{refusal}");

    pipeline.change(json!({"tables": tables("*")}));
    let weaker = pipeline.shows("a caveat", |status| !status.0.caveats.is_empty());
    assert_eq!(weaker.0.delivery, Some(Delivery::AtLeastOnce));
    assert!(weaker.0.caveats[0].contains("visits"), "{weaker:?}");
}
