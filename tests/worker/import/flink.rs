//! An imported Flink script, run.

use std::fs;

use serde_json::json;
use tailrace_tests::{Bed, Server, setting, unique};
use tempfile::TempDir;

use super::{catch_up, import};

#[test]
fn a_script_for_upsert_kafka_gives_rows_in_the_notation_of_flinks_json_format() {
    let (bed, directory, topic) = (Bed::shared(), TempDir::new().unwrap(), unique("t"));
    let database = Server::mysql().database_with(
        "CREATE TABLE orders (id INT PRIMARY KEY, email TEXT, total DECIMAL(6, 2), paid BOOLEAN, day DATE,
            hour TIME, placed DATETIME(3), unread TEXT);
         INSERT INTO orders VALUES (1, 'A@B', 24.25, 1, '2026-01-02', '03:04:05', '2026-01-02 03:04:00.120', 'x'),
            (2, NULL, 1.5, 0, NULL, NULL, '2026-01-02 03:04:00', 'x'), (3, 'C@D', 0, 0, NULL, NULL, NULL, 'x')",
    );
    let (kafka, (host, port)) = (bed.kafka(), database.server.host_and_port());
    let columns = "email STRING, total DECIMAL(6, 2), paid BOOLEAN, `day` DATE, `hour` TIME, placed TIMESTAMP(3)";
    let script = format!(
        "CREATE TABLE orders (id INT, {columns}) WITH ('connector' = 'mysql-cdc', 'hostname' = '{host}',
            'port' = '{port}', 'username' = 'cdc', 'password' = 'old', 'database-name' = '{}', 'table-name' = 'orders');
         CREATE TABLE {topic} (number BIGINT, {columns}, PRIMARY KEY (number) NOT ENFORCED) WITH (
            'connector' = 'upsert-kafka', 'topic' = '{topic}', 'properties.bootstrap.servers' = '{}',
            'key.format' = 'json', 'value.format' = 'json');
         INSERT INTO {topic} SELECT id, LOWER(email), total, paid, `day`, `hour`, placed FROM orders WHERE total > 0;",
        database.name, kafka.address
    );
    fs::write(directory.path().join("script"), script).unwrap();
    let manifest = import(directory.path(), &["./script"]).expect_success().stdout;
    let secret = json!({
        "apiVersion": "v1", "kind": "Secret", "metadata": {"name": format!("{topic}-credentials")},
        "stringData": {"source-password": setting("CDC_PASSWORD")},
    });
    fs::write(directory.path().join("job.yaml"), format!("{manifest}---\n{secret}")).unwrap();
    catch_up(directory.path(), "job");

    let mut records = kafka.read(&topic);
    records.sort_by_key(|record| record.key["number"].as_u64());
    let records = Vec::from_iter(records.into_iter().map(|record| [record.key, record.value]));
    let expected = json!([
        [{"number": 1}, {"number": 1, "email": "a@b", "total": 24.25, "paid": true, "day": "2026-01-02",
            "hour": "03:04:05", "placed": "2026-01-02 03:04:00.12"}],
        [{"number": 2}, {"number": 2, "email": null, "total": 1.5, "paid": false, "day": null,
            "hour": null, "placed": "2026-01-02 03:04:00"}],
    ]);
    assert_eq!(json!(records), expected);
}
