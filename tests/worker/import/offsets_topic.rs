//! Reading the offsets from Kafka Connect's topic.

use std::fs;

use serde_json::json;
use tailrace_tests::{Bed, Kafka, Worker, setting, unique};

use super::{import, with_connector};
use crate::kafka_security::pem;

#[test]
fn the_connectors_latest_offset_is_found_among_all_the_partitions_with_the_workers_login() {
    let (bed, topic) = (Bed::shared(), unique("offsets"));
    let kafka = bed.kafka();
    kafka.create_topic(&topic, 5, &[("cleanup.policy", "compact")]);
    let record = |byte: u32, name: &str| {
        let offset = json!({"file": "binlog.000003", "pos": byte, "event": 2, "row": 1});
        format!("{}\t{offset}\n", json!([name, {"server": name}]))
    };
    let records = (100..110).zip(["shop", "crm", "shop", "ads", "crm"].iter().cycle());
    kafka.produce_with_java(&topic, &String::from_iter(records.map(|it| record(it.0, it.1))));

    let directory = with_connector("");
    let worker = format!(
        "bootstrap.servers={}
         offset.storage.topic={topic}
         security.protocol=SASL_SSL
         ssl.truststore.location=/etc/connect/truststore.jks
         sasl.mechanism=SCRAM-SHA-512
         sasl.jaas.config=ScramLoginModule required username={:?} password=\"old\";",
        setting("KAFKA_SASL"),
        setting("KAFKA_USERNAME")
    );
    let secret = json!({
        "kind": "Secret", "metadata": {"name": "shop-credentials"},
        "stringData": {"kafka-password": setting("KAFKA_PASSWORD"), "kafka-ca.crt": pem("ca.crt")},
    });
    fs::write(directory.path().join("worker"), worker).unwrap();
    fs::write(directory.path().join("secret"), secret.to_string()).unwrap();
    let arguments = ["./secret", "./worker", "./connector", "--offsets-topic"];
    import(directory.path(), &arguments[1..]).expect_code(2, &["no Secret shop-credentials"]);

    let found = import(directory.path(), &arguments);
    let manifest = found.expect_success().stdout;
    assert!(manifest.contains("position: 'binlog.000003:107 events=2 rows=1'"), "{manifest}");

    let missing = unique("missing");
    import(directory.path(), &[&arguments[..], &[&missing]].concat())
        .expect_code(1, &[&missing, "offset.storage.topic"]);
}

/// An import that waits for another connector's transaction, behind which lies the latest offset.
/// The function commits that transaction.
fn waiting_import(kafka: &Kafka, topic: &str, policy: &str) -> (Worker, impl FnOnce() + use<>) {
    kafka.create_topic(topic, 1, &[("cleanup.policy", policy)]);
    let key = |name| json!([name, {"server": name}]).to_string();
    let offset = |byte: u32| json!({"file": "binlog.000003", "pos": byte}).to_string();
    kafka.produce_uncommitted(topic, &key("shop"), &offset(100))();
    let commit_other = kafka.produce_uncommitted(topic, &key("crm"), &offset(150));
    kafka.produce_uncommitted(topic, &key("shop"), &offset(200))();

    let directory = with_connector("");
    let [worker, connector] = ["worker", "connector"].map(|it| directory.path().join(it));
    fs::write(&worker, format!("bootstrap.servers={}", kafka.address)).unwrap();
    let [worker, connector] = [&worker, &connector].map(|it| it.to_str().unwrap());
    let mut import =
        Worker::with_arguments(&["import", worker, connector, "--offsets-topic", topic]);
    import.until("it waits", |import| import.log().contains("transaction that is open"));
    (import, commit_other)
}

#[test]
fn an_offset_behind_another_connectors_open_transaction_is_waited_for() {
    let (bed, topic) = (Bed::shared(), unique("offsets"));
    let (mut import, commit_other) = waiting_import(&bed.kafka(), &topic, "compact");
    commit_other();

    let manifest = import.wait().expect_success().stdout;
    assert!(manifest.contains("binlog.000003:200"), "{manifest}");
}

#[test]
fn a_topic_that_loses_records_while_it_is_read_gives_no_manifest_with_an_older_offset() {
    let (bed, topic) = (Bed::shared(), unique("offsets"));
    let (mut import, commit_other) = waiting_import(&bed.kafka(), &topic, "delete");
    bed.kafka().delete_records(&topic);
    commit_other();

    assert_eq!(import.wait().expect_code(1, &[&topic, "was cut short"]).stdout, "");
}
