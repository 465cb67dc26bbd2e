//! Regions that move, servers that fail, locks that are left, and TLS.

use serde_json::json;
use tailrace_tests::{Bed, Pipeline, Proxy, Tikv, Worker, summarize};
use tailrace_tikv_simulator::{Abandon, Options, Release, Tls};

use super::{filled, insert, key, started};
use crate::kafka_security::pem;

fn flowing(pipeline: &Pipeline) -> Worker {
    let mut worker = pipeline.spawn();
    worker.until("changes flow", |worker| worker.log().contains("changes are flowing"));
    worker
}

#[test]
fn an_insert_is_delivered_after_a_leader_moves_a_region_splits_or_merges_or_a_server_is_lost() {
    let tikv = Tikv::simulated(Options::default());
    let (table, cluster) = (filled(&tikv, "t", []), tikv.simulator());
    let pipeline = tikv.pipeline();
    let (mut worker, border) = (flowing(&pipeline), key(2));
    let upheavals: [&dyn Fn(); 7] = [
        &|| cluster.move_leader(&table, &border),
        &|| cluster.split(&table, &border),
        &|| cluster.merge(&table, &border),
        &|| cluster.stop_store(cluster.leader(&table, &border)),
        &|| (cluster.stop_pd(0), cluster.congest()).1,
        &|| (cluster.change_pd_leader(), cluster.congest()).1,
        &|| (cluster.refuse_registrations(5), cluster.congest()).1,
    ];
    for (id, upheaval) in (1..).zip(upheavals) {
        let subscribed = cluster.counters().registrations;
        upheaval();
        tikv.commit([insert(&table, id)]);
        worker.await_records(id as usize);
        assert!(cluster.counters().registrations > subscribed, "upheaval {id} did not strike");
    }

    let exit = worker.terminate().expect_success();
    assert_eq!(summarize(&exit.records()), "c 1, c 2, c 3, c 4, c 5, c 6, c 7");
    assert!(!exit.log.contains("WARN"), "{}", exit.log);
}

#[test]
fn the_locks_of_a_dead_client_are_settled_as_it_would_have_and_the_stream_goes_on() {
    use Abandon::*;
    let tikv = Tikv::simulated(Options::default());
    let (table, cluster) = (filled(&tikv, "t", []), tikv.simulator());
    let (pipeline, _) = started(&tikv);
    let points =
        [BeforePrimary, BeforeCommit, AfterPrimary, AsyncPrewritten, AsyncPartlyPrewritten];
    let abandon = |first: i64| {
        for (id, point) in (first..).step_by(10).zip(points) {
            cluster.abandon(point, &[insert(&table, id), insert(&table, id + 1)]);
        }
    };

    abandon(10);
    assert_eq!(summarize(&started(&tikv).1), "r 30, r 31, r 40, r 41");
    abandon(110);
    let streamed = summarize(&pipeline.catch_up().records());

    assert_eq!(streamed, "c 30, c 31, c 40, c 41, c 130, c 131, c 140, c 141");
    assert_eq!((cluster.locks(), cluster.violations()), (0, Vec::new()));
}

#[test]
fn a_dead_lock_of_another_table_is_settled_where_it_holds_back_a_whole_region() {
    let tikv = Tikv::simulated(Options { release: Release::V7, ..Options::default() });
    let [other, table] = ["other", "t"].map(|table| filled(&tikv, table, []));
    tikv.simulator().merge(&table, &key(1));
    let mut pipeline = tikv.pipeline();
    pipeline.set("spec.tables", json!([{"match": format!("{}.t", table.database)}])).catch_up();
    tikv.simulator().abandon(Abandon::BeforeCommit, &[insert(&other, 1)]);
    tikv.commit([insert(&table, 1)]);

    assert_eq!(summarize(&pipeline.catch_up().records()), "c 1");
    assert_eq!(tikv.simulator().counters().locks_resolved, 1);
}

#[test]
fn a_worker_whose_sink_hangs_ends_its_subscriptions_until_that_is_back() {
    const ROWS: i64 = 100_000;
    let (tikv, kafka) = (Tikv::simulated(Options::default()), Bed::shared().kafka());
    let (table, proxy) = (filled(&tikv, "t", []), Proxy::for_kafka(&kafka.address));
    let mut pipeline = tikv.pipeline();
    let mut worker = flowing(pipeline.to_kafka(&proxy.address()));
    assert!(tikv.simulator().subscriptions() > 0);

    proxy.hang();
    // More than the worker holds between its source and its sink.
    tikv.commit((0..ROWS).map(|id| insert(&table, id)));
    worker.until("it has hung up", |_| tikv.simulator().subscriptions() == 0);
    assert!(!worker.log().contains("SinkUnreachable"), "it was the engine that ended the source");
    proxy.cut();

    let topic = [format!("{}.{}.t", pipeline.name(), table.database)];
    worker.until("the rows arrived", |_| kafka.count(&topic) == ROWS.unsigned_abs());
}

#[test]
fn the_many_transactions_of_a_dead_server_are_settled_together() {
    let tikv = Tikv::simulated(Options::default());
    let table = filled(&tikv, "t", []);
    let (pipeline, _) = started(&tikv);
    // With a standstill for each, they would outlast the patience of a test.
    for id in 1..100 {
        tikv.simulator().abandon(Abandon::BeforeCommit, &[insert(&table, id)]);
        (id % 10 == 0).then(|| tikv.split(&table, &key(id)));
    }
    tikv.commit([insert(&table, 0)]);

    assert_eq!(summarize(&pipeline.catch_up().records()), "c 0");
}

#[test]
fn a_transaction_whose_client_is_alive_is_waited_for_and_named() {
    let tikv = Tikv::simulated(Options::default());
    let [held, other] = ["held", "other"].map(|table| filled(&tikv, table, []));
    let pipeline = tikv.pipeline();
    let mut worker = flowing(&pipeline);
    let open = tikv.simulator().begin(&[insert(&held, 1)]);
    tikv.commit([insert(&other, 2)]);

    let warning = format!("changes wait for the transaction {}", open.start_ts());
    worker.until("it names the transaction", |worker| worker.log().contains(&warning));
    assert_eq!(worker.output(), "");
    open.commit();

    assert_eq!(summarize(&worker.await_records(2)), "c 2, c 1");
}

#[test]
fn a_store_that_stays_out_of_reach_is_named_and_the_stream_goes_on_when_it_is_back() {
    let tikv = Tikv::simulated(Options { stores: 1, ..Options::default() });
    let (table, cluster) = (filled(&tikv, "t", []), tikv.simulator());
    let pipeline = tikv.pipeline();
    let mut worker = flowing(&pipeline);

    cluster.stop_store(0);
    let fault = format!("at {}", cluster.store_addresses()[0]);
    worker.until("it names the store", |worker| worker.log().contains(&fault));
    cluster.start_store(0);
    tikv.commit([insert(&table, 1)]);

    assert_eq!(summarize(&worker.await_records(1)), "c 1");
}

#[test]
fn without_pd_endpoints_tidb_names_a_member_and_that_the_leader() {
    let mut tikv = Tikv::simulated(Options::default());
    filled(&tikv, "t", [1]);
    tikv.tidb.catalog["cluster"] = json!({});

    assert_eq!(summarize(&started(&tikv).1), "r 1");
}

#[test]
fn check_passes_a_cluster_that_streams_and_names_what_does_not() {
    let mut tikv = Tikv::simulated(Options::default());
    let (table, mut pipeline) = (filled(&tikv, "t", [1]), tikv.pipeline());
    let report = pipeline.check().expect_success().stdout;
    assert!(report.contains("it streams changes") && report.contains("1 selected"), "{report}");
    assert!(tikv.simulator().service_safe_points().is_empty());

    pipeline.set("spec.tables", json!([{"match": format!("{}.T", table.database)}]));
    assert!(pipeline.check().expect_success().stdout.contains("matches no table yet"));

    let store = tikv.simulator().store_addresses()[0].to_string();
    tikv.tidb.catalog["cluster"]["pdEndpoints"] = json!([store]);
    let report = tikv.pipeline().check().expect_code(1, &[]).stdout;
    assert!(report.contains("pdEndpoints names PD's client port"), "{report}");
}

#[test]
fn pd_and_tikv_are_reached_through_mutual_tls_with_a_certificate_that_they_trust() {
    let tls = Tls {
        certificate: pem("broker.crt"),
        key: pem("broker.key"),
        client_ca: Some(pem("ca.crt")),
    };
    let tikv = Tikv::simulated(Options { tls: Some(tls), ..Options::default() });
    let table = filled(&tikv, "t", [1]);
    let with = |authority: &str, client: &str| {
        let (mut pipeline, mut catalog) = (tikv.pipeline(), tikv.tidb.manifest());
        pipeline.clear_documents();
        for (field, file) in [
            ("ca", format!("{authority}.crt")),
            ("cert", format!("{client}.crt")),
            ("key", format!("{client}.key")),
        ] {
            catalog["spec"]["cluster"]["tls"][format!("{field}SecretRef")] =
                pipeline.secret("stringData", &pem(&file));
        }
        pipeline.add_document(catalog);
        pipeline
    };
    for refused in [with("stranger", "client"), with("ca", "stranger")] {
        refused.try_catch_up().expect_code(1, &["AccessDenied", "spec.cluster.tls"]);
    }

    let pipeline = with("ca", "client");
    assert_eq!(summarize(&pipeline.catch_up().records()), "r 1");
    tikv.commit([insert(&table, 2)]);
    assert_eq!(summarize(&pipeline.catch_up().records()), "c 2");
}
