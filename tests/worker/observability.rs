//! Metrics, health and the JSON log.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use serde_json::Value;
use tailrace_tests::{Flavour, Server, Worker};

fn get(address: &str, path: &str) -> String {
    let (mut connection, mut answer) = (TcpStream::connect(address).unwrap(), String::new());
    write!(connection, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
    connection.read_to_string(&mut answer).unwrap();
    answer
}

/// The value of the series whose line has all these words.
pub(crate) fn metric(address: &str, words: &[&str]) -> Option<f64> {
    let text = get(address, "/metrics");
    let line = text
        .lines()
        .find(|line| !line.starts_with('#') && words.iter().all(|word| line.contains(word)));
    line?.rsplit(' ').next()?.parse().ok()
}

#[test]
fn a_worker_counts_what_it_commits_and_shows_an_outage() {
    let server = Server::add(Flavour::Mysql, &[]);
    let database = server.database_with("CREATE TABLE t (id INT PRIMARY KEY)");
    let pipeline = database.pipeline();
    let mut worker =
        Worker::spawn(pipeline.command().args(["--http-address=127.0.0.1:0", "--log-format=json"]));
    worker.until("changes flow", |worker| worker.log().contains("changes are flowing"));
    let first: Value = serde_json::from_str(worker.log().lines().next().unwrap()).unwrap();
    let address = first["message"].as_str().unwrap().strip_prefix("serving metrics on ").unwrap();

    database.sql("INSERT INTO t VALUES (1), (2); DELETE FROM t WHERE id = 1");
    let label = format!("pipeline=\"{}\"", pipeline.name());
    worker.until("it has counted a tombstone too", |_| {
        metric(address, &["tailrace_records_total", &label]) == Some(4.0)
    });
    let size = |part: &Value| if part.is_null() { 0 } else { part.to_string().len() };
    let bytes: usize =
        worker.records().iter().map(|record| size(&record.key) + size(&record.value)).sum();
    assert_eq!(metric(address, &["tailrace_record_bytes_total"]), Some(bytes as f64));
    assert!(get(address, "/readyz").starts_with("HTTP/1.0 200"));

    server.control("stop");
    worker.until("its lag grows", |_| metric(address, &["tailrace_lag_seconds"]) > Some(3.0));
    assert!(metric(address, &["tailrace_errors_total", "SourceUnreachable"]) >= Some(1.0));
    assert_eq!(metric(address, &["tailrace_worker_state", "Retrying"]), Some(1.0));
    assert!(get(address, "/readyz").starts_with("HTTP/1.0 503"));
    assert!(get(address, "/healthz").starts_with("HTTP/1.0 200"));

    for line in worker.terminate().log.lines() {
        let entry: Value =
            serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {line}"));
        assert!(
            ["timestamp", "level", "message"].iter().all(|field| entry[field].is_string()),
            "{line}"
        );
    }
}
