//! Output with schemas, in each mode, beside real Debezium's and through Kafka Connect's converter.

use std::{fs, path::Path, process::Command, time::Duration};

use serde_json::{Value, json};
use tailrace_tests::{Bed, Database, Flavour, Kafka, Pipeline, Server, Worker, unique};
use tempfile::TempDir;

use super::EVERYDAY;
use crate::{
    debezium::{Differences, Message, messages},
    mysql::column_types::EVERY_TYPE,
};

/// Five connectors start in one JVM, while other tests run.
const STARTUP: Duration = Duration::from_secs(240);

const CHANGES: &str = "BEGIN;
    UPDATE everyday SET stock = 4 WHERE id = 1;
    UPDATE every_type SET words = 'changed' WHERE id = 1;
    UPDATE everyday SET id = 2 WHERE id = 1;
    COMMIT;
    ALTER TABLE everyday ADD grade SMALLINT NOT NULL DEFAULT 3;
    DELETE FROM everyday WHERE id = 2;
    CREATE TABLE brief (id INT PRIMARY KEY);
    DROP TABLE brief";

/// docs/events.md gives the reasons.
const DIFFERENCES: &[&str] = &[
    "*.payload.source.version",
    "row.schema.remark.default",
    "row.schema.*.remark.default",
    "ddl.payload.ddl",
    "ddl.payload.source.thread",
    "ddl.payload.source.ts_us",
    "ddl.payload.source.ts_ns",
    "ddl.payload.tableChanges.*.table.defaultCharsetName",
    "ddl.payload.tableChanges.*.table.columns.*.autoIncremented",
    "ddl.payload.tableChanges.*.table.columns.*.generated",
    "ddl.payload.tableChanges.*.table.columns.*.length",
    "ddl.payload.tableChanges.*.table.columns.*.defaultValueExpression",
];

/// Our settings, and the properties that mean the same to Debezium.
struct Mode {
    prefix: String,
    format: Value,
    properties: &'static [&'static str],
    /// Each table's name and number of records.
    tables: &'static [(&'static str, usize)],
}

fn modes(run: &str) -> [Mode; 5] {
    let mode = |name, format, properties: &'static [_], tables: &'static [_]| Mode {
        prefix: format!("{run}-{name}"),
        format,
        properties,
        tables,
    };
    let both = &[("everyday", 8), ("every_type", 5)];
    [
        mode(
            "side",
            json!({"decimals": "Bytes", "transactionEvents": true, "schemaChangeEvents": true, "heartbeatInterval": "1s"}),
            &[
                "value.converter.decimal.format=BASE64",
                "key.converter.decimal.format=BASE64",
                "provide.transaction.metadata=true",
                "include.schema.changes=true",
            ],
            both,
        ),
        mode(
            "micros",
            json!({"times": "Microseconds", "binaries": "Base64", "tinyInt1": "Boolean"}),
            &[
                "decimal.handling.mode=string",
                "time.precision.mode=microseconds",
                "binary.handling.mode=base64",
                "converters=flags",
                "flags.type=io.debezium.connector.binlog.converters.TinyIntOneToBooleanConverter",
            ],
            both,
        ),
        mode(
            "nanos",
            json!({"decimals": "Number", "times": "Nanoseconds", "binaries": "Hex"}),
            &[
                "decimal.handling.mode=double",
                "time.precision.mode=nanoseconds",
                "binary.handling.mode=hex",
            ],
            &[("everyday", 8)],
        ),
        mode(
            "connect",
            json!({"times": "Connect", "avroSafeNames": false}),
            &[
                "decimal.handling.mode=string",
                "time.precision.mode=connect",
                "schema.name.adjustment.mode=none",
            ],
            &[("everyday", 8)],
        ),
        mode(
            "flat",
            json!({"times": "IsoString", "binaries": "Base64UrlSafe", "flat": true, "truncateEvents": false}),
            &[
                "decimal.handling.mode=string",
                "time.precision.mode=isostring",
                "binary.handling.mode=base64-url-safe",
                "transforms=flat,aside",
                "transforms.flat.type=io.debezium.transforms.ExtractNewRecordState",
                "transforms.flat.delete.tombstone.handling.mode=tombstone",
                "transforms.flat.replace.null.with.default=false",
            ],
            &[("everyday", 6)],
        ),
    ]
}

impl Mode {
    fn pipeline(&self, database: &Database, kafka: &Kafka) -> Pipeline {
        let tables: Vec<_> = self.tables.iter().map(|(name, _)| *name).chain(["brief"]).collect();
        let mut pipeline = database.pipeline_of(&tables);
        pipeline.set("metadata.name", &*self.prefix).set("spec.format", self.format.clone());
        pipeline.set("spec.format.includeSchema", true).to_kafka(&kafka.address).catch_up();
        pipeline
    }

    fn connector(&self, database: &Database) -> Vec<String> {
        let tables: Vec<_> = self.tables.iter().map(|(name, _)| *name).collect();
        let mut properties = vec![
            format!("topic.prefix={}", self.prefix),
            format!("database.port={}", database.server.host_and_port().1),
            format!("table.include.list={}[.](brief|{})", database.name, tables.join("|")),
        ];
        for part in ["key", "value"] {
            properties.extend([
                format!("{part}.converter=org.apache.kafka.connect.json.JsonConverter"),
                format!("{part}.converter.decimal.format=NUMERIC"),
                // Without this, Debezium writes a column's default in place of NULL.
                format!("{part}.converter.replace.null.with.default=false"),
            ]);
        }
        let shared = [
            "snapshot.mode=no_data",
            "snapshot.locking.mode=none",
            "heartbeat.interval.ms=1000",
            "bigint.unsigned.handling.mode=precise",
            "schema.name.adjustment.mode=avro",
            // Both use one prefix, which is also in each event, so Debezium's topics need other names.
            "transforms=aside",
            "transforms.aside.type=org.apache.kafka.connect.transforms.RegexRouter",
            "transforms.aside.regex=(.*)",
            "transforms.aside.replacement=debezium.$1",
        ];
        properties
            .extend(shared.iter().chain(self.properties).chain(&["--"]).map(|it| it.to_string()));
        properties
    }

    fn heartbeats(&self) -> String {
        format!("__debezium-heartbeat.{}", self.prefix)
    }
}

/// Kafka Connect, with Debezium in each mode, and a sink that prints what JsonConverter makes of
/// our records.
fn start_connect(run: &str, modes: &[Mode], database: &Database, state: &Path) -> Worker {
    let mut connect = Command::new("testbed");
    connect.arg("debezium").arg(state).args(modes.iter().flat_map(|mode| mode.connector(database)));
    connect.args([
        "connector.class=org.apache.kafka.connect.file.FileStreamSinkConnector",
        &format!("topics.regex=(__debezium-heartbeat[.])?{run}-.*"),
        &format!("file={}", state.join("converted").display()),
        "worker.key.converter.schemas.enable=true",
        "worker.value.converter.schemas.enable=true",
        "worker.consumer.metadata.max.age.ms=500",
    ]);
    Worker::spawn(&mut connect)
}

fn payload(message: &Message) -> Value {
    message.value.parse::<Value>().unwrap()["payload"].take()
}

fn compare(differences: &mut Differences, kind: &str, ours: &[Message], theirs: &[Message]) {
    assert_eq!(ours.len(), theirs.len(), "{kind}");
    for (ours, theirs) in ours.iter().zip(theirs) {
        assert_eq!((&ours.key, &ours.headers), (&theirs.key, &theirs.headers), "{kind}");
        let [ours, theirs] = [(ours, false), (theirs, true)].map(|(message, is_theirs)| {
            let mut value = message.value.parse::<Value>().unwrap_or_default();
            // Two programs cannot agree on the time of writing. A transaction's is its commit's.
            for clock in ["ts_ms", "ts_us", "ts_ns"].iter().filter(|_| kind != "transaction") {
                if let Some(time) = value.pointer_mut(&format!("/payload/{clock}")) {
                    *time = time.is_u64().into();
                }
            }
            // Debezium gives a flat delete a schema and no payload, which compaction would keep.
            if value["payload"].is_null() && is_theirs {
                return Value::Null;
            }
            // The converter writes this default unless it is told not to, as it is here.
            if let Some(snapshot @ Value::Null) = value.pointer_mut("/payload/source/snapshot") {
                *snapshot = "false".into();
            }
            // Debezium lists a transaction's tables in no order.
            if let Some(Value::Array(tables)) = value.pointer_mut("/payload/data_collections") {
                tables.sort_by_key(Value::to_string);
            }
            value
        });
        differences.compare(kind, &ours, &theirs);
    }
}

#[test]
fn output_with_schemas_equals_debeziums_and_is_read_by_kafka_connect() {
    let (bed, server) = (Bed::shared(), Server::add(Flavour::Mysql, &[]));
    let (kafka, database, state) = (bed.kafka(), server.database(), TempDir::new().unwrap());
    let run = unique("p");
    let modes = modes(&run);
    let mut connect = start_connect(&run, &modes, &database, state.path());
    let theirs = |topic: &str| messages(&kafka, &format!("debezium.{topic}"));
    let pipelines = modes.each_ref().map(|mode| mode.pipeline(&database, &kafka));
    for mode in &modes {
        connect.until_within(STARTUP, "Debezium began", |_| !theirs(&mode.heartbeats()).is_empty());
    }
    for statements in [EVERY_TYPE, EVERYDAY, CHANGES] {
        database.sql(statements);
    }

    let (mut differences, mut topics) = (Differences::default(), Vec::new());
    for (mode, pipeline) in modes.iter().zip(&pipelines) {
        pipeline.catch_up();
        for (table, count) in mode.tables {
            let topic = format!("{}.{}.{table}", mode.prefix, database.name);
            connect.until("Debezium delivered", |_| theirs(&topic).len() >= *count);
            assert_eq!(kafka.read(&topic).len(), *count, "{topic}");
            compare(&mut differences, "row", &messages(&kafka, &topic), &theirs(&topic));
            topics.push(topic);
        }
        if mode.format["truncateEvents"] != false {
            let dropped = format!("{}.{}.brief", mode.prefix, database.name);
            assert_eq!(kafka.read(&dropped).len(), 1, "{dropped}");
            topics.push(dropped);
        }
    }

    let (prefix, heartbeats) = (&modes[0].prefix, modes[0].heartbeats());
    let statements = || {
        let logged = |message: &Message| payload(message)["source"]["snapshot"].is_null();
        Vec::from_iter(theirs(prefix).into_iter().filter(logged))
    };
    connect.until("Debezium delivered", |_| statements().len() >= 5);
    compare(&mut differences, "ddl", &messages(&kafka, prefix), &statements());
    let transactions = format!("{prefix}.transaction");
    let mut all = theirs(&transactions);
    // Debezium also reports the transactions that have no events.
    let with_events = all.iter().filter(|end| payload(end)["event_count"].as_u64() > Some(0));
    let with_events: Vec<_> = with_events.map(|end| end.key.clone()).collect();
    all.retain(|message| with_events.contains(&message.key));
    assert_eq!(all.len(), 2 * 6);
    // Our last holds the truncate event of the dropped table, which Debezium does not write.
    let ours = messages(&kafka, &transactions);
    assert_eq!(
        payload(&ours[13])["data_collections"][0]["data_collection"],
        format!("{}.brief", database.name)
    );
    compare(&mut differences, "transaction", &ours[..ours.len() - 2], &all);

    // A truncate's key is our own, so the converter should see one.
    database.sql("TRUNCATE everyday");
    let mut worker = pipelines[0].spawn();
    worker.until("it wrote a truncate and a heartbeat", |_| {
        messages(&kafka, &topics[0]).len() == 9 && !messages(&kafka, &heartbeats).is_empty()
    });
    worker.terminate().expect_success();
    compare(
        &mut differences,
        "heartbeat",
        &messages(&kafka, &heartbeats)[..1],
        &theirs(&heartbeats)[..1],
    );
    differences.assert_are(DIFFERENCES);

    topics.extend([prefix.clone(), transactions, heartbeats]);
    let count: usize = topics.iter().map(|topic| kafka.read(topic).len()).sum();
    let converted = || fs::read_to_string(state.path().join("converted")).unwrap_or_default();
    connect.until("JsonConverter read every record", |_| {
        converted().lines().filter(|line| line.starts_with("Struct{") || *line == "null").count()
            == count
    });
    let converted = converted();
    let teapots: Vec<_> = converted.lines().filter(|line| line.contains("title=teapot")).collect();
    assert_eq!(teapots.len(), modes.len());
    for line in teapots {
        assert!(
            line.contains("id=18446744073709551615,") && line.contains("price=-19.99,"),
            "{line}"
        );
        assert!(!line.contains("remark="), "a NULL was read as the column's default: {line}");
    }
    assert!(
        converted
            .contains("huge=-99999999999999999999999999999999999.999999999999999999999999999999,")
    );
    assert!(converted.contains(",op=t,"));
}
