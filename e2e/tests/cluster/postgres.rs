//! A pipeline from PostgreSQL.

use serde_json::{Value, json};
use tailrace_crds::{Delivery, Phase};
use tailrace_e2e::{Namespace, Operator, Pipeline, eventually};
use tailrace_tests::{
    Bed,
    postgres::{Database, Server},
    replay, setting,
};

fn spec(namespace: &Namespace, database: &Database) -> Value {
    let mut source = database.source();
    source["passwordSecretRef"] = namespace.store_password("db", &setting("CDC_PASSWORD"));
    json!({
        "source": {"postgres": source},
        "sink": {"kafka": {"bootstrapServers": [setting("KAFKA")], "topicPrefix": database.name}},
        "checkpoint": {"interval": "1s"},
    })
}

#[test]
fn a_postgres_pipeline_copies_streams_and_shows_its_position_its_lag_and_its_caveats() {
    let (operator, database) = (Operator::shared(), Server::add(18, &[]).database());
    let namespace = Namespace::new(&operator, "postgres");
    database.sql(
        "CREATE TABLE orders (id INT PRIMARY KEY); ALTER TABLE orders REPLICA IDENTITY FULL;
         INSERT INTO orders SELECT generate_series(1, 1000)",
    );
    let mut spec = spec(&namespace, &database);
    // The copy lasts many checkpoint intervals, however fast the machine is.
    spec["start"] = json!({"chunkRows": 50, "maxRowsPerSecond": 100});
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);

    pipeline.shows("Snapshotting", |status| status.0.phase == Some(Phase::Snapshotting));
    let streaming = pipeline.shows("Streaming", |status| status.0.phase == Some(Phase::Streaming));
    assert_eq!(streaming.0.source, Some(format!("postgres/{}", database.name)));
    assert_eq!((streaming.0.delivery, streaming.0.caveats), (Some(Delivery::ExactlyOnce), vec![]));

    database.sql("DELETE FROM orders WHERE id = 1");
    let end = database.position();
    pipeline.shows("the server's position, and no lag", |status| {
        let has_passed = |position: &String| {
            database.sql(&format!("SELECT '{position}' >= '{end}'::pg_lsn")) == "t"
        };
        status.0.position.as_ref().is_some_and(has_passed) && status.0.lag_seconds == Some(0.0)
    });
    let records = Bed::shared().kafka().read(&format!("{}.public.orders", database.name));
    assert_eq!(replay(&records), database.rows("orders"));

    database.server.control("stop");
    pipeline.shows("a growing lag", |status| {
        status.is("Reconciling") && status.0.lag_seconds > Some(3.0)
    });
    database.server.control("start");
    database.sql("CREATE TABLE visits (page TEXT)");
    let weaker =
        pipeline.shows("a caveat", |status| status.is("Ready") && !status.0.caveats.is_empty());
    assert!(weaker.0.caveats[0].contains("public.visits is not captured"), "{weaker:?}");
}

#[test]
fn the_slot_goes_with_the_pipeline_only_while_the_deletion_policy_says_so() {
    let (operator, database) = (Operator::shared(), Server::shared(15).database());
    let namespace = Namespace::new(&operator, "slot");
    database.sql("CREATE TABLE orders (id INT PRIMARY KEY)");
    let has_releaser = |wanted: bool| {
        eventually(90, "the releaser follows the policy", || {
            let jobs = namespace.kubectl("get jobs --output=name").run();
            if jobs.contains("shop-releaser") == wanted { Ok(()) } else { Err(jobs) }
        })
    };
    let mut spec = spec(&namespace, &database);
    spec["checkpoint"]["deletionPolicy"] = json!("Delete");
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);
    pipeline.shows("Ready", |status| status.is("Ready"));
    has_releaser(true);
    pipeline.change(json!({"checkpoint": {"deletionPolicy": "Retain"}}));
    has_releaser(false);
    namespace.kubectl("delete --cascade=foreground cdc/shop").run();
    database.sql("INSERT INTO orders VALUES (1)");

    let pipeline = Pipeline::apply(
        &namespace,
        "shop",
        &json!({"source": spec["source"], "sink": spec["sink"]}),
    );
    let topic = format!("{}.public.orders", database.name);
    pipeline.shows("Ready", |status| {
        status.is("Ready") && !Bed::shared().kafka().read(&topic).is_empty()
    });
    assert_eq!(Bed::shared().kafka().read(&topic)[0].op(), "c");

    pipeline.change(json!({"checkpoint": {"deletionPolicy": "Delete"}}));
    has_releaser(true);
    namespace.kubectl("delete --cascade=foreground cdc/shop").run();
    eventually(90, "the releaser has run", || {
        let held = database.slot("slot_name") + &database.sql("SELECT pubname FROM pg_publication");
        if held.is_empty() { Ok(()) } else { Err(held) }
    });
}
