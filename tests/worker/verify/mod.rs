//! `tailrace verify`.

mod command;
mod sinks;
mod sources;
mod values;

use std::{
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::Duration,
};

use serde_json::Value;
use tailrace_tests::{Database, Exit, Pipeline, Server, Worker};

/// Behind the log's back, so that no pipeline mends it: one missing, one extra and one changed row.
const DAMAGE: &str = "SET sql_log_bin = 0; INSERT INTO t VALUES (0, 0, 'new'); \
    DELETE FROM t WHERE id = 2; UPDATE t SET note = 'changed' WHERE id = 3";
const DAMAGED: &str = r#"missing {"id":0}, extra {"id":2}, differing {"id":3} ["note"]"#;
/// [`churn`] leaves the rows below this alone.
const FIRST_BUSY: u64 = 10;

/// A database whose table `t` has these many rows, and a pipeline that begins by copying it.
fn numbered(rows: u64) -> (Database, Pipeline) {
    numbered_on(&Server::mysql(), rows)
}

fn numbered_on(server: &Server, rows: u64) -> (Database, Pipeline) {
    let database = server.database_with(&format!(
        "CREATE TABLE t (id INT PRIMARY KEY, n INT, note TEXT); INSERT INTO t SELECT n, 0, 'a' FROM {}",
        Database::numbers(rows)
    ));
    let mut pipeline = database.pipeline();
    pipeline.set("spec.start.mode", "Snapshot").set("spec.checkpoint.interval", "1s");
    (database, pipeline)
}

/// Statements that update, delete, insert and move rows of `t`.
fn churn(turn: u64, rows: u64) -> String {
    let [hot, gone, moved] =
        [0, 7919, 104_729].map(|step| FIRST_BUSY + turn * step % (rows - FIRST_BUSY));
    let [new, newer] = [1, 2].map(|offset| rows + 2 * turn + offset);
    format!(
        "BEGIN; UPDATE t SET n = n + 1 WHERE id >= {hot} AND id < {hot} + 5; DELETE FROM t WHERE id = {gone};
         INSERT INTO t (id, n, note) VALUES ({new}, 0, 'b'); UPDATE t SET id = {newer} WHERE id = {moved}; COMMIT;"
    )
}

/// Runs `work` while `write` is called again and again, with the number of the turn.
fn under_writes<T>(mut write: impl FnMut(u64) + Send, work: impl FnOnce() -> T) -> T {
    struct Ending<'a>(&'a AtomicBool);
    impl Drop for Ending<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }
    let has_ended = AtomicBool::new(false);
    thread::scope(|scope| {
        let _ending = Ending(&has_ended);
        scope.spawn(|| {
            for turn in (0..).take_while(|_| !has_ended.load(Ordering::Relaxed)) {
                write(turn);
                thread::sleep(Duration::from_millis(10));
            }
        });
        work()
    })
}

/// A worker that has its start behind it.
#[track_caller]
fn running(pipeline: &Pipeline) -> Worker {
    let mut worker = pipeline.spawn();
    worker.until("changes flow", |worker| worker.log().contains("changes are flowing"));
    worker
}

/// A comparison that has found differences, and waits for the stopped pipeline to deliver them.
#[track_caller]
fn waiting_verifier(pipeline: &Pipeline) -> Worker {
    let mut verifier = pipeline.spawn_verify(&["-o", "json", "--wait", "1h"]);
    verifier.until("it waits", |verifier| verifier.log().contains("looking at those again"));
    verifier
}

/// The report of a comparison, whose exit status must agree with it.
#[track_caller]
fn report_of(exit: Exit) -> Value {
    let report: Value = exit.stdout.parse().unwrap_or_else(|_| panic!("no report:\n{}", exit.log));
    exit.expect_code(i32::from(report["ok"] != true), &[]);
    report
}

/// For a pipeline that runs. However busy the machine is, it moves within this wait.
#[track_caller]
fn verify(pipeline: &Pipeline) -> Value {
    report_of(pipeline.spawn_verify(&["-o", "json", "--wait", "1m"]).wait())
}

/// For one that has caught up and stopped.
#[track_caller]
fn verify_at_rest(pipeline: &Pipeline) -> Value {
    report_of(pipeline.spawn_verify(&["-o", "json", "--wait", "0s"]).wait())
}

/// Every key that a report lists, and every table that it skips.
fn findings(report: &Value) -> String {
    let mut found = Vec::new();
    for table in report["tables"].as_array().unwrap() {
        found.extend((table["verdict"] == "skipped").then(|| "skipped".to_owned()));
        found.extend(
            (table["unreadable"] != 0).then(|| format!("unreadable {}", table["unreadable"])),
        );
        for kind in ["missing", "extra", "differing"] {
            for difference in table[kind]["keys"].as_array().unwrap() {
                let columns = difference.get("columns").map(|columns| format!(" {columns}"));
                found.push(format!("{kind} {}{}", difference["key"], columns.unwrap_or_default()));
            }
        }
    }
    found.join(", ")
}

/// The report must have compared at least `rows`, and found nothing.
#[track_caller]
fn assert_equal(report: &Value, rows: u64) {
    let compared =
        report["tables"].as_array().unwrap().iter().map(|it| it["rows"].as_u64().unwrap());
    assert!(
        report["ok"] == true && findings(report).is_empty() && compared.sum::<u64>() >= rows,
        "{report:#}"
    );
}

#[track_caller]
fn assert_notes(part: &Value, words: &str) {
    assert!(part["notes"].to_string().contains(words), "{words:?} is not noted in {part:#}");
}
