//! Locks, conflicts, and a target that has lost what it committed.

use std::{thread, time::Duration};

use tailrace_tests::{Flavour, Server, Worker, eventually, unique};

use super::Link;

const TABLE: &str =
    "CREATE TABLE t (id INT PRIMARY KEY, n INT); INSERT INTO t VALUES (1, 0), (2, 0)";
const ROWS: &str = "SELECT * FROM t";

fn replace_a_paused_worker(server: &Server) {
    let mut link = Link::to(server, TABLE);
    link.pipeline.catch_up();
    link.source.sql("UPDATE t SET n = 1");
    link.set("flush.maxRows", 1);
    let mut paused = link.pipeline.spawn_with_fault("after-write:stop:1");
    paused.until("it paused itself", Worker::is_paused);
    let lock = "SET innodb_lock_wait_timeout = 1; SELECT * FROM t WHERE id = 1 FOR UPDATE";
    eventually("it held a row", || link.target.try_sql(lock).is_err());

    let log = link.pipeline.lose_state().catch_up().log;
    assert!(!log.contains("WARN") && !log.contains("again"), "{log}");
    link.deliver("UPDATE t SET n = 2");
    paused.signal("CONT");
    paused.wait().expect_failure("Replaced");
    link.assert_same(ROWS);
}

#[test]
fn the_locks_of_a_paused_worker_do_not_hold_up_its_successor() {
    Server::each_version(replace_a_paused_worker);
}

#[test]
fn an_emoji_in_the_statement_of_another_session_disturbs_no_worker() {
    Server::each(|server| {
        let lock = unique("lock");
        let take = format!("SELECT '😀', GET_LOCK('{lock}', 600)");
        thread::scope(|scope| {
            let mut holder = server.session();
            holder.sql(&take);
            scope.spawn(|| server.sql(&take));
            eventually("the statement waited", || server.sql("SHOW PROCESSLIST").contains(&lock));

            replace_a_paused_worker(server);
        });
    });
}

#[test]
fn a_deadlock_is_settled_without_leaving_the_source() {
    let mut link = Link::new(TABLE);
    link.set("flush.maxRows", 1).pipeline.catch_up();
    // InnoDB gives up the transaction that has done less.
    let mut rival = link.target.session();
    rival.sql(&format!(
        "BEGIN; INSERT INTO t SELECT 10 + n, 0 FROM {}; UPDATE t SET n = 9 WHERE id = 2",
        tailrace_tests::Database::numbers(100)
    ));
    link.source.sql("UPDATE t SET n = 1");
    let mut worker = link.pipeline.spawn();
    let waits = format!(
        "SELECT COUNT(*) FROM performance_schema.data_locks WHERE OBJECT_SCHEMA = '{}' AND LOCK_STATUS = 'WAITING'",
        link.target.name
    );
    worker.until("it waited for the second row", |_| link.held(&waits) == "1");
    rival.sql("UPDATE t SET n = 9 WHERE id = 1; ROLLBACK");

    worker.until("both rows had arrived", |_| link.held(ROWS) == "1 1, 2 1");
    let log = worker.log();
    assert!(log.contains("error 1213") && !log.contains("WARN"), "{log}");
}

#[test]
fn a_lock_that_lasts_is_reported_and_waited_out() {
    let link = Link::new(TABLE);
    link.pipeline.catch_up();
    let mut rival = link.target.session();
    rival.sql("BEGIN; UPDATE t SET n = 9");
    link.source.sql("UPDATE t SET n = 1");
    let mut worker = link.pipeline.spawn();
    worker.until("it reported the lock", |worker| {
        worker.log().contains("another session that holds locks")
    });
    drop(rival);
    worker.until("both rows had arrived", |_| link.held(ROWS) == "1 1, 2 1");
}

#[test]
fn a_statement_may_take_longer_than_a_dead_connection_is_waited_for() {
    let link = Link::new(TABLE);
    link.pipeline.catch_up();
    link.target.sql("CREATE TRIGGER slow BEFORE DELETE ON t FOR EACH ROW SET @slept = SLEEP(23)");
    link.source.sql("DELETE FROM t WHERE id = 1");
    let mut worker = link.pipeline.spawn();
    worker.until_within(Duration::from_secs(60), "the row had gone", |_| link.held(ROWS) == "2 0");
    assert!(!worker.log().contains("WARN"), "{}", worker.log());
}

#[test]
fn a_target_that_has_lost_commits_stops_the_pipeline_and_gets_them_again_from_its_own_checkpoint() {
    let mut link = Link::new(TABLE);
    link.pipeline.catch_up();
    link.target.sql("CREATE TABLE old_t AS SELECT * FROM t; CREATE TABLE old_checkpoints AS SELECT * FROM _tailrace_checkpoints");
    link.deliver("UPDATE t SET n = 1");
    link.target.sql("REPLACE INTO t SELECT * FROM old_t; REPLACE INTO _tailrace_checkpoints SELECT * FROM old_checkpoints");

    link.refuse("", &["has an older position"]);
    link.pipeline.lose_state().catch_up();
    link.assert_same(ROWS);
}

#[test]
fn a_target_that_turns_read_only_is_waited_for() {
    let link = Link::to(&Server::add(Flavour::Mysql, &[]), TABLE);
    let mut worker = link.pipeline.spawn();
    worker.until("it had copied the table", |_| {
        link.target.try_sql(ROWS).is_ok_and(|rows| !rows.is_empty())
    });
    link.target.sql("SET GLOBAL super_read_only = ON");
    link.source.sql("UPDATE t SET n = 1");
    worker.until("it said why it waits", |worker| worker.log().contains("is read-only"));
    link.target.sql("SET GLOBAL read_only = OFF");
    worker.until("both rows had arrived", |_| link.held(ROWS) == "1 1, 2 1");
}
