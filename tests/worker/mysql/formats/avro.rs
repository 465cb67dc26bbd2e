//! Avro records, as Apache Avro's Java library reads them.

use serde_json::{Value, json};
use tailrace_tests::{Bed, Database, Kafka, Pipeline, Registry, Server, avro};

use super::EVERYDAY;
use crate::debezium::Differences;
use crate::mysql::column_types::EVERY_TYPE;

/// A started pipeline from a database of its own to Kafka, in Avro.
pub(super) struct Setup {
    _bed: Bed,
    pub(super) kafka: Kafka,
    pub(super) database: Database,
    pub(super) registry: Registry,
    pub(super) pipeline: Pipeline,
}

impl Setup {
    pub(super) fn new(tables: &str) -> Self {
        let (bed, registry) = (Bed::shared(), Registry::start());
        let (kafka, database) = (bed.kafka(), Server::mysql().database_with(tables));
        let mut pipeline = database.pipeline();
        let format = json!({"type": "Avro", "schemaRegistry": {"url": registry.url}});
        pipeline.to_kafka(&kafka.address).set("spec.format", format).catch_up();
        Self { _bed: bed, kafka, database, registry, pipeline }
    }

    pub(super) fn topic(&self, table: &str) -> String {
        format!("{}.{}.{table}", self.pipeline.name(), self.database.name)
    }

    /// The keys and the values of a topic, without those that are absent.
    pub(super) fn framed(&self, topic: &str) -> [Vec<Vec<u8>>; 2] {
        let (mut keys, mut values) = (Vec::new(), Vec::new());
        self.kafka.scan_bytes(topic, |key, value| {
            keys.extend((!key.is_empty()).then(|| key.to_vec()));
            values.extend((!value.is_empty()).then(|| value.to_vec()));
        });
        [keys, values]
    }

    /// As a consumer reads them that has the latest schema of their subject.
    fn decode(&self, subject: &str, framed: &[Vec<u8>]) -> Vec<Value> {
        let versions = self.registry.versions(subject);
        let latest = self.registry.schema(*versions.last().unwrap());
        let parts: Vec<_> = framed.iter().map(|bytes| avro::unframe(bytes)).collect();
        let decode = |run: &[(u32, &[u8])]| {
            assert!(versions.contains(&run[0].0), "the id is not one of {subject}");
            let data: Vec<_> = run.iter().map(|(_, datum)| *datum).collect();
            avro::decode(&self.registry.schema(run[0].0), &latest, &data)
        };
        parts.chunk_by(|one, next| one.0 == next.0).flat_map(decode).collect()
    }

    fn keys(&self, topic: &str) -> Vec<Value> {
        self.decode(&format!("{topic}-key"), &self.framed(topic)[0])
    }

    fn values(&self, topic: &str) -> Vec<Value> {
        self.decode(&format!("{topic}-value"), &self.framed(topic)[1])
    }
}

/// Changes a payload that has a Connect schema into what Avro's JSON encoding has for it.
fn as_avro(schema: &Value, value: &Value) -> Value {
    match (schema["type"].as_str().unwrap(), value) {
        (_, Value::Null) => Value::Null,
        ("struct", _) => {
            let field = |field: &Value| {
                let name = field["field"].as_str().unwrap();
                (name.replace('-', "_"), as_avro(field, &value[name]))
            };
            schema["fields"].as_array().unwrap().iter().map(field).collect()
        }
        ("array", Value::Array(items)) => {
            items.iter().map(|item| as_avro(&schema["items"], item)).collect()
        }
        ("bytes", Value::String(base64)) => {
            let bytes = openssl::base64::decode_block(base64).unwrap();
            bytes.into_iter().map(char::from).collect::<String>().into()
        }
        _ => value.clone(),
    }
}

#[test]
fn every_type_and_every_side_topic_holds_what_the_json_holds() {
    let mut setup = Setup::new("");
    let mut json = setup.database.pipeline();
    json.set("metadata.name", setup.pipeline.name()).catch_up();
    for pipeline in [&mut setup.pipeline, json.set("spec.format.includeSchema", true)] {
        pipeline.set("spec.format.decimals", "Bytes").set("spec.format.transactionEvents", true);
        pipeline.set("spec.format.schemaChangeEvents", true);
    }
    for statements in [EVERY_TYPE, EVERYDAY, "UPDATE everyday SET stock = 5; DROP TABLE everyday"] {
        setup.database.sql(statements);
    }
    setup.pipeline.catch_up();
    let records = json.catch_up().records();

    let prefix = setup.pipeline.name();
    let mut differences = Differences::default();
    let sides = [(prefix.to_owned(), 3), (format!("{prefix}.transaction"), 12)];
    for (topic, count) in
        [(setup.topic("every_type"), 4), (setup.topic("everyday"), 5)].into_iter().chain(sides)
    {
        let expected: Vec<_> = records.iter().filter(|record| record.topic == topic).collect();
        let found = setup.values(&topic);
        assert_eq!((found.len(), expected.len()), (count, count), "{topic}");
        for (found, expected) in found.iter().zip(expected) {
            let expected = as_avro(&expected.value["schema"], &expected.value["payload"]);
            differences.compare("value", found, &expected);
        }
    }
    // The times of writing.
    differences.assert_are(&["value.ts_ms", "value.ts_us", "value.ts_ns"]);
    assert_eq!(setup.keys(&setup.topic("everyday"))[0], json!({"region": "😀", "id": "\u{1}"}));
    assert_eq!(setup.keys(prefix)[0], json!({"databaseName": setup.database.name}));
}

#[test]
fn records_from_before_and_after_a_schema_change_are_read_with_the_latest_schema() {
    let mut setup = Setup::new("CREATE TABLE t (id INT PRIMARY KEY, gone TEXT, amount INT)");
    setup.database.sql(
        "INSERT INTO t VALUES (1, 'a', 10);
         ALTER TABLE t DROP gone, MODIFY amount BIGINT, ADD remark TEXT, ADD grade INT NOT NULL DEFAULT 3,
           ADD price DECIMAL(5,2) NOT NULL DEFAULT 1.28, ADD since DATE NOT NULL DEFAULT '1970-01-11';
         INSERT INTO t VALUES (2, 5000000000, 'b', 4, 0.01, '1970-01-02'); DELETE FROM t WHERE id = 1",
    );
    setup
        .pipeline
        .set("spec.format.decimals", "Bytes")
        .set("spec.format.times", "Connect")
        .catch_up();

    let topic = setup.topic("t");
    let versions =
        ["key", "value"].map(|part| setup.registry.versions(&format!("{topic}-{part}")).len());
    assert_eq!(versions, [1, 2]);
    let old = json!({"id": 1, "amount": 10, "remark": null, "grade": 3, "price": "\0\u{80}", "since": 10});
    let new = json!({"id": 2, "amount": 5_000_000_000_u64, "remark": "b", "grade": 4, "price": "\u{1}", "since": 1});
    let events: Value = setup
        .values(&topic)
        .iter()
        .map(|event| json!([event["op"], event["before"], event["after"]]))
        .collect();
    assert_eq!(events, json!([["c", null, old], ["c", null, new], ["d", old, null]]));
    assert_eq!(setup.keys(&topic), [1, 2, 1, 1].map(|id| json!({"id": id})));
}

#[test]
fn a_truncates_key_can_be_read_and_is_no_rows_key() {
    let mut setup = Setup::new("CREATE TABLE t (id INT, name VARCHAR(5), PRIMARY KEY (id, name))");
    setup.database.sql("TRUNCATE t; INSERT INTO t VALUES (0, '')");
    setup.pipeline.set("spec.sink.kafka.newTopics.cleanupPolicy", "Compact").catch_up();

    let topic = setup.topic("t");
    let [keys, _] = setup.framed(&topic);
    assert_ne!(keys[0], keys[1]);
    assert_eq!(setup.keys(&topic), [0, 0].map(|id| json!({"id": id, "name": ""})));
}

#[test]
fn a_flat_row_in_the_modes_of_text_and_a_heartbeat_are_read() {
    let mut setup = Setup::new("");
    setup.database.sql(EVERYDAY);
    for (field, value) in [
        ("decimals", "Number"),
        ("times", "IsoString"),
        ("binaries", "Hex"),
        ("tinyInt1", "Boolean"),
        ("heartbeatInterval", "1s"),
    ] {
        setup.pipeline.set(&format!("spec.format.{field}"), value);
    }
    let (topic, heartbeats) =
        (setup.topic("everyday"), format!("__debezium-heartbeat.{}", setup.pipeline.name()));
    let mut worker = setup.pipeline.set("spec.format.flat", true).spawn();
    worker.until("it wrote the rows and a heartbeat", |_| {
        setup.framed(&topic)[1].len() == 2 && !setup.framed(&heartbeats)[1].is_empty()
    });
    worker.terminate().expect_success();

    let row = &setup.values(&topic)[1];
    let found = ["paid", "price", "opens", "sold_at", "digest"].map(|name| &row[name]);
    assert_eq!(
        json!(found),
        json!([false, -19.99, "23:59:59.12Z", "1969-12-31T23:59:59.99955Z", "fbff00fe"])
    );
    assert!(setup.values(&heartbeats)[0]["ts_ms"].as_u64() > Some(1_700_000_000_000));
}

#[test]
fn a_record_over_the_limit_is_named_by_its_key() {
    let mut setup = Setup::new("CREATE TABLE t (id INT PRIMARY KEY, note TEXT)");
    setup.database.sql("INSERT INTO t VALUES (21, REPEAT('a', 3000))");
    let exit = setup.pipeline.set("spec.sink.kafka.maxRecordSize", "2Ki").try_catch_up();
    exit.expect_code(1, &["RecordTooLarge: ", "with key 0x2a in Avro"]);
}
