//! Debezium's options, and its defaults.

use serde_json::json;

use crate::{MYSQL, example, import, mysql, refusal, try_import};

const NO_SCHEMAS: &str = "value.converter.schemas.enable=false\n";

#[test]
fn an_absent_option_maps_to_debeziums_default() {
    let expected = json!({
        "type": "DebeziumJson", "includeSchema": true, "avroSafeNames": false, "decimals": "Bytes",
        "tombstonesOnDelete": true, "truncateEvents": false, "schemaChangeEvents": true,
        "transactionEvents": false,
    });
    let imported = mysql("");
    assert_eq!(imported.spec()["format"], expected);
    assert_eq!(imported.spec()["start"], json!({"mode": "Snapshot"}));
    assert_eq!(imported.verdict("bigint.unsigned.handling.mode"), "differs");
    assert!(imported.0.is_faithful && imported.0.report.contains("--bootstrap-servers"));
}

#[test]
fn each_option_sets_its_field() {
    for (options, field, expected) in [
        ("snapshot.mode=schema_only", "/start/mode", json!("Latest")),
        ("snapshot.mode=never", "/start/mode", json!("Earliest")),
        ("snapshot.mode=INITIAL_ONLY", "/start/mode", json!("SnapshotOnly")),
        ("snapshot.max.threads=64", "/start/parallelism", json!(32)),
        ("skipped.operations=none", "/format/truncateEvents", json!(true)),
        ("time.precision.mode=connect", "/format/times", json!("Connect")),
        ("binary.handling.mode=hex", "/format/binaries", json!("Hex")),
        ("heartbeat.interval.ms=300000", "/format/heartbeatInterval", json!("5m")),
        ("value.converter.decimal.format=NUMERIC", "/format/decimals", json!("Number")),
        (
            "converters=b\nb.type=x.TinyIntOneToBooleanConverter",
            "/format/tinyInt1",
            json!("Boolean"),
        ),
        ("database.ssl.mode=verify_identity", "/source/mysql/tls/mode", json!("VerifyFull")),
        ("producer.override.compression.type=zstd", "/sink/kafka/compression", json!("Zstd")),
        (
            "producer.override.max.request.size=5000000",
            "/sink/kafka/maxRecordSize",
            json!("4883Ki"),
        ),
        (
            "producer.override.bootstrap.servers=SSL://a:1, b",
            "/sink/kafka/bootstrapServers",
            json!(["a:1", "b:9092"]),
        ),
        ("topic.creation.default.partitions=6", "/sink/kafka/newTopics/partitions", json!(6)),
        ("topic.prefix=007", "/sink/kafka/topicPrefix", json!("007")),
    ] {
        assert_eq!(mysql(options).spec().pointer(field), Some(&expected), "{options}");
    }
}

#[test]
fn every_option_is_reported_and_only_one_that_shapes_the_records_suspends() {
    for (option, value, verdict) in [
        ("max.batch.size", "1", "needless"),
        ("schema.history.internal.consumer.anything", "1", "needless"),
        ("include.query", "false", "needless"),
        ("transforms.unlisted.type", "x", "needless"),
        ("errors.tolerance", "all", "differs"),
        ("database.useUnicode", "true", "unsupported"),
        ("acme.extension", "1", "unsupported"),
        ("include.query", "true", "UNSUPPORTED"),
        ("skipped.operations", "d,t", "UNSUPPORTED"),
        ("snapshot.select.statement.overrides", "a.b", "UNSUPPORTED"),
        ("key.converter", "org.apache.kafka.connect.storage.StringConverter", "UNSUPPORTED"),
        ("key.converter.schemas.enable", "false", "UNSUPPORTED"),
        ("producer.override.partitioner.class", "a.RoundRobinPartitioner", "UNSUPPORTED"),
    ] {
        let imported = mysql(&format!("{option}={value}"));
        assert_eq!(imported.verdict(option), verdict, "{option}");
        let suspends = verdict == "UNSUPPORTED";
        assert_eq!(
            (imported.spec()["suspend"] == true, !imported.0.is_faithful),
            (suspends, suspends)
        );
    }
}

#[test]
fn debezium_1_has_other_names() {
    let old = MYSQL.replace("topic.prefix", "database.server.name")
        + "table.whitelist=a.b\ndatabase.history.kafka.bootstrap.servers=kafka:9092";
    let spec = import(&old).spec();
    assert_eq!(
        spec["sink"]["kafka"],
        json!({"topicPrefix": "shop", "bootstrapServers": ["kafka:9092"]})
    );
    assert_eq!(spec["tables"], json!([{"matchRegex": r"(?i)a\.b"}]));
    assert_eq!(spec["format"]["avroSafeNames"], true);
}

#[test]
fn a_converter_takes_its_options_from_where_it_is_named() {
    let worker = "bootstrap.servers=k:1\nkey.converter=a.JsonConverter\nvalue.converter=a.JsonConverter\n\
        key.converter.schemas.enable=false\nvalue.converter.schemas.enable=false";
    let includes_schema = |more: &str| {
        let imported = try_import(&[worker.as_bytes(), [MYSQL, more].concat().as_bytes()], None);
        imported.unwrap().spec()["format"]["includeSchema"].take()
    };
    assert_eq!(includes_schema("value.converter.schemas.enable=true"), false);
    assert_eq!(
        includes_schema("key.converter=a.JsonConverter\nvalue.converter=a.JsonConverter"),
        true
    );
}

#[test]
fn the_flat_form_is_faithful_only_where_a_delete_is_a_tombstone() {
    let unwrap = |options: &str| {
        let options =
            String::from_iter(options.split(' ').map(|it| format!("transforms.u.{it}\n")));
        mysql(&format!(
            "{NO_SCHEMAS}transforms=u\ntransforms.u.type=a.ExtractNewRecordState\n{options}"
        ))
    };
    for options in [
        "drop.tombstones=false",
        "delete.handling.mode=none",
        "delete.tombstone.handling.mode=tombstone",
    ] {
        let imported = unwrap(options);
        assert!(imported.0.is_faithful && imported.spec()["format"]["flat"] == true, "{options}");
    }
    for options in
        ["drop.tombstones=true", "delete.handling.mode=rewrite", "add.fields=op", "predicate=p"]
    {
        assert!(!unwrap(options).0.is_faithful, "{options}");
    }
}

#[test]
fn strimzis_resources_give_the_brokers_and_their_secrets() {
    let imported = import(&example("strimzi.yaml"));
    assert_eq!(
        imported.documents()[0]["metadata"],
        json!({"name": "catalog", "namespace": "kafka"})
    );
    let (kafka, source) =
        (&imported.spec()["sink"]["kafka"], &imported.spec()["source"]["mongodb"]);
    assert_eq!(kafka["sasl"]["passwordSecretRef"], json!({"name": "connect", "key": "password"}));
    assert_eq!(
        kafka["tls"]["caSecretRef"],
        json!({"name": "events-cluster-ca-cert", "key": "ca.crt"})
    );
    assert_eq!(source["passwordSecretRef"], json!({"name": "mongodb", "key": "password"}));
}

#[test]
fn vitess_reads_from_the_primary_by_default() {
    let spec = mysql(
        "connector.class=VitessConnector\ndatabase.user=\nvitess.keyspace=ks\nvitess.shard=-80",
    )
    .spec();
    let expected = json!({"host": "db", "port": 15991, "keyspace": "ks", "shards": ["-80"], "tabletType": "Primary"});
    assert_eq!(spec["source"]["vitess"], expected);
}

#[test]
fn a_database_that_tailrace_does_not_read_is_refused_by_name() {
    for (class, name) in
        [("sqlserver.SqlServer", "SQL Server"), ("oracle.Oracle", "Oracle"), ("db2.Db2", "Db2")]
    {
        let problem = refusal(&format!("connector.class=io.debezium.connector.{class}Connector"));
        assert!(
            problem.starts_with(&format!("file:1: connector.class: {name} is not supported")),
            "{problem}"
        );
    }
}
