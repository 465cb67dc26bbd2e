//! Connections that fail, servers that are replaced, and other readers of the same log.

use std::time::Duration;

use serde_json::json;
use tailrace_tests::{Flavour, Proxy, Server, afters, summarize};

use super::TABLE;

#[test]
fn a_silent_connection_is_noticed_within_30_s_and_an_idle_one_is_kept() {
    Server::each_added(&[], |server| {
        let database = server.database_with(TABLE);
        let [silent, idle] = [(); 2].map(|()| Proxy::new(&server.address));
        let mut pipelines = [database.pipeline(), database.pipeline()];
        pipelines[0].connect_to(&idle.address()).catch_up();
        pipelines[1].connect_to(&silent.address()).catch_up();
        database.sql("INSERT INTO t (id) VALUES (1)");
        let [mut kept, mut cut_off] = pipelines.each_ref().map(|pipeline| pipeline.spawn());
        kept.await_records(1);
        cut_off.await_records(1);

        assert!(silent.hang() > 0);
        cut_off.until_within(Duration::from_secs(30), "it noticed", |worker| {
            worker.log().contains("SourceUnreachable: ")
        });

        database.sql("INSERT INTO t (id) VALUES (2)");
        assert_eq!(summarize(&cut_off.await_records(2)), "c 1, c 2");
        assert_eq!(summarize(&kept.await_records(2)), "c 1, c 2");
        assert!(!kept.log().contains("WARN"), "{}", kept.log());
    });
}

#[test]
fn an_event_that_is_damaged_on_the_way_is_read_again() {
    Server::each(|server| {
        let (database, proxy) = (server.database_with(TABLE), Proxy::new(&server.address));
        let pipeline = database.pipeline().connect_to(&proxy.address()).clone();
        pipeline.catch_up();

        let note = format!("a note in {}", database.name);
        proxy.damage(&note);
        // Only the row holds the whole text, not the statement that MariaDB logs beside it.
        database.sql("INSERT INTO t VALUES (1, CONCAT('a note in ', DATABASE()))");

        let exit = pipeline.catch_up().expect_code(0, &["SourceUnreachable: ", "checksum"]);
        assert!(proxy.has_damaged());
        assert_eq!(afters(&exit.records()), json!([{"id": 1, "note": note}]));
    });
}

#[test]
fn without_gtids_another_server_behind_the_same_address_is_refused() {
    let [first, second] = [(); 2].map(|()| {
        Server::add(Flavour::Mysql, &[Server::WITHOUT_GTIDS, &["--server-id=1"]].concat())
    });
    let (database, proxy) = (first.database_with(TABLE), Proxy::new(&first.address));
    let mut pipeline = database.pipeline();
    pipeline.connect_to(&proxy.address()).catch_up();
    // The same statements, so that the offset is the start of an event there too.
    let twin = second.database_named(&database.name);
    twin.sql(TABLE);
    assert_eq!(first.file_position(), second.file_position());
    twin.sql("INSERT INTO t (id) VALUES (2)");

    proxy.redirect(&second.address);
    assert_eq!(pipeline.try_catch_up().expect_failure("PositionUnknown").stdout, "");

    proxy.redirect(&first.address);
    database.sql("INSERT INTO t (id) VALUES (1)");
    assert_eq!(summarize(&pipeline.catch_up().records()), "c 1");
}

#[test]
fn a_promoted_replica_that_lacks_a_delivered_transaction_is_refused() {
    Server::each_added(&[], |primary| {
        let (database, replica) = (primary.database_with(TABLE), primary.add_replica());
        replica.take_over_from(primary);
        let mut pipeline = database.started_pipeline();
        database.sql("INSERT INTO t (id) VALUES (1)");
        assert_eq!(summarize(&pipeline.catch_up().records()), "c 1");

        // On MariaDB these take the sequence number of the lost transaction, and pass it.
        database.on(&replica).sql("INSERT INTO t (id) VALUES (2); INSERT INTO t (id) VALUES (3)");

        let exit = pipeline.connect_to(&replica.address).try_catch_up();
        assert_eq!(exit.expect_failure("PositionUnknown").stdout, "");
    });
}

#[test]
fn two_pipelines_and_a_replica_read_one_server_undisturbed() {
    Server::each_added(&[], |primary| {
        let (database, replica) = (primary.database_with(TABLE), primary.add_replica());
        replica.await_replication_of(primary);
        let readers = || Vec::from_iter(primary.log_readers().into_keys());
        let of_the_replica = readers();
        assert!(!of_the_replica.is_empty());
        // The same manifest twice, as in two namespaces.
        let first = database.pipeline();
        let second = first.clone().lose_state().clone();
        first.catch_up();
        second.catch_up();
        let mut workers = [first.spawn(), second.spawn()];

        for id in 1..=3 {
            database.sql(&format!("INSERT INTO t (id) VALUES ({id})"));
            workers.iter_mut().for_each(|worker| _ = worker.await_records(id));
        }

        replica.await_replication_of(primary);
        assert!(readers().starts_with(&of_the_replica), "the replica had to connect again");
        for worker in &mut workers {
            let exit = worker.terminate().expect_success();
            assert_eq!(summarize(&exit.records()), "c 1, c 2, c 3");
            assert!(!exit.log.contains("WARN"), "{}", exit.log);
        }
    });
}

#[test]
fn a_mariadb_replica_that_has_never_logged_an_idle_domain_takes_over() {
    let [primary, replica] = [(); 2].map(|()| Server::add(Flavour::Mariadb11, &[]));
    let database = primary.database_with(&format!("SET gtid_domain_id = 7; {TABLE}"));
    // As from a backup.
    replica.sql(&format!(
        "SET sql_log_bin = 0; CREATE DATABASE {0}; USE {0}; {TABLE}; SET GLOBAL gtid_slave_pos = '{1}'",
        database.name,
        primary.gtid_position()
    ));
    replica.follow(&primary);
    let mut pipeline = database.started_pipeline();
    database.sql("INSERT INTO t (id) VALUES (1)");
    assert_eq!(summarize(&pipeline.catch_up().records()), "c 1");

    replica.take_over_from(&primary);
    database.on(&replica).sql("INSERT INTO t (id) VALUES (2)");
    assert_eq!(summarize(&pipeline.connect_to(&replica.address).catch_up().records()), "c 2");
}
