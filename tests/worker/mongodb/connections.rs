//! Connections that hang, and servers that are slow or behind.

use tailrace_tests::{
    Proxy, Worker,
    mongodb::{Database, Deployment, Version, doc, outline},
};

use super::{database, news};

/// Waits until it has delivered a new document.
fn await_flow(worker: &mut Worker, database: &Database, id: usize) {
    database.insert("t", [id as i32]);
    worker.await_records(id);
}

#[test]
fn a_connection_that_hangs_is_replaced() {
    let database = database();
    let proxy = Proxy::new(&database.deployment.members[0].address);
    let mut pipeline = database.create("t").started(&["t"]);
    pipeline.set(
        "spec.source.mongodb.uri",
        format!("mongodb://{}/?directConnection=true", proxy.address()),
    );
    let mut worker = pipeline.spawn();
    await_flow(&mut worker, &database, 1);
    assert!(proxy.hang() > 0);
    await_flow(&mut worker, &database, 2);
    assert!(worker.log().contains("SourceUnreachable: "), "{}", worker.log());
    assert_eq!(outline(&worker.records()), "t c 1, t c 2");
}

#[test]
fn a_server_that_is_still_scanning_the_oplog_is_waited_for() {
    let deployment =
        Deployment::replica_set(Version::Six, 1, &["--setParameter", "enableTestCommands=1"]);
    let database = deployment.database();
    let pipeline = database.create("t").started(&["t"]);
    let mut worker = pipeline.spawn();
    await_flow(&mut worker, &database, 1);
    let stall = |mode| doc! {"configureFailPoint": "waitAfterPinningCursorBeforeGetMoreBatch", "mode": mode};
    deployment.admin(stall("alwaysOn"));
    let overdue =
        doc! {"currentOp": 1, "op": "getmore", "appName": "tailrace", "secs_running": {"$gte": 25}};
    worker.until("a request has outlasted the limit on silence", |_| {
        !deployment.admin(overdue.clone()).get_array("inprog").unwrap().is_empty()
    });
    deployment.admin(stall("off"));
    await_flow(&mut worker, &database, 2);
    assert!(!worker.log().contains("WARN"), "{}", worker.log());
}

#[test]
fn a_secondary_can_be_read_and_one_that_trails_is_not_taken_for_caught_up() {
    let deployment =
        Deployment::replica_set(Version::Eight, 2, &["--setParameter", "enableTestCommands=1"]);
    let database = deployment.database();
    let mut pipeline = database.create("t").insert("t", [1]).pipeline(&["t"]);
    pipeline.set("spec.source.mongodb.uri", format!("{}&readPreference=secondary", deployment.uri));
    assert_eq!(news(pipeline.copy_in_chunks_of(10)), "t r 1");

    let halt = |mode| doc! {"configureFailPoint": "stopReplProducer", "mode": mode};
    deployment.members[1].run(halt("alwaysOn")).unwrap();
    database.run(doc! {"insert": "t", "documents": [{"_id": 2}], "writeConcern": {"w": 1}});
    let mut worker = Worker::spawn(pipeline.command().arg("--until-caught-up"));
    let waiting = doc! {"currentOp": 1, "appName": "tailrace", "command.aggregate": "t"};
    worker.until("it waits for the secondary", |_| {
        !deployment.members[1].run(waiting.clone()).unwrap().get_array("inprog").unwrap().is_empty()
    });
    deployment.members[1].run(halt("off")).unwrap();
    assert_eq!(outline(&worker.wait().expect_success().records()), "t c 2");
}
