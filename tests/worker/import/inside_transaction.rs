//! A start position that says how much of the next transaction is delivered.

use tailrace_tests::{Bed, Flavour, Pipeline, Server, postgres, unique};

fn ids_from(pipeline: &mut Pipeline, position: &str) -> Vec<u64> {
    let records = pipeline.start_at(position).catch_up().records();
    records.iter().map(|record| record.key["id"].as_u64().unwrap()).collect()
}

#[test]
fn mysql_and_mariadb_skip_the_delivered_events_and_rows_of_one_transaction_alone() {
    let _bed = Bed::shared();
    Flavour::each(&[Flavour::Mysql, Flavour::Mariadb11], |flavour| {
        let server = Server::add(flavour, &[]);
        let database = server.database_with("CREATE TABLE t (id INT PRIMARY KEY)");
        let (place, gtids) = (server.file_position(), server.gtid_position());
        // BEGIN, a table map, rows, a table map, rows and the commit.
        database.sql("BEGIN; INSERT INTO t VALUES (1), (2); INSERT INTO t VALUES (3), (4); COMMIT");
        database.sql("INSERT INTO t VALUES (5), (6)");

        for (start, skip, first) in [
            (&place, "events=2 rows=1", 2),
            (&gtids, "events=3", 3),
            (&gtids, "events=4 rows=1", 4),
            (&place, "events=4 rows=2", 5),
            (&place, "events=9", 5),
        ] {
            let ids = ids_from(&mut database.pipeline(), &format!("{start} {skip}"));
            assert_eq!(ids, Vec::from_iter(first..=6), "{skip}");
        }
        for skip in ["events=3 rows=1", "events=8 rows=1"] {
            let refused = database.pipeline().start_at(&format!("{gtids} {skip}")).try_catch_up();
            assert!(refused.expect_failure("PositionUnknown").records().is_empty());
        }
    });
}

#[test]
fn postgresql_skips_the_delivered_rows_of_one_record_and_none_of_a_transaction_that_overlaps() {
    let (_bed, database, slot) =
        (Bed::shared(), postgres::Server::shared(18).database(), unique("s"));
    database.sql("CREATE TABLE t (id INT PRIMARY KEY); CREATE PUBLICATION p FOR TABLE t");
    let start = database.administer(&format!(
        "SELECT lsn FROM pg_create_logical_replication_slot('{slot}', 'pgoutput')"
    ));
    let mut earlier = database.session();
    earlier.sql("BEGIN; INSERT INTO t VALUES (5)");
    database.administer("BEGIN; INSERT INTO t VALUES (1); COPY t FROM PROGRAM 'seq 2 4'; COMMIT");
    earlier.sql("COMMIT");
    let second_insert = database.administer(&format!(
        "SELECT 'xid=' || xid || ' record=' || lsn
         FROM pg_logical_slot_peek_binary_changes('{slot}', NULL, NULL, 'proto_version', '1', 'publication_names', 'p')
         WHERE get_byte(data, 0) = ascii('I') OFFSET 1 LIMIT 1"
    ));

    let mut pipeline = database.pipeline();
    pipeline.set("spec.source.postgres.slot", slot).set("spec.source.postgres.publication", "p");
    assert_eq!(ids_from(&mut pipeline, &format!("{start} {second_insert} changes=2")), [4, 5]);
    pipeline.release().expect_success();
}
