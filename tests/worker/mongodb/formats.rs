//! Events with a schema, in JSON and in Avro.

use serde_json::{Value, json};
use tailrace_tests::{
    Bed, Registry, avro,
    mongodb::{Database, doc},
};

use super::database;

fn write_each_kind(database: &Database) {
    database.run(doc! {"insert": "t", "documents": [{"_id": 1, "gone": 1, "list": [1, 2, 3], "text": "é".repeat(300)}]});
    database.update("t", 1, vec![doc! {"$set": {"list": [1, 2]}}, doc! {"$unset": "gone"}]);
    database.update("t", 1, doc! {"$set": {"n": 1}});
    let mut session = database.deployment.client.start_session().run().unwrap();
    let collection = database.collection("t");
    session
        .start_transaction()
        .and_run(|session| collection.delete_one(doc! {}).session(session).run())
        .unwrap();
    database.run(doc! {"drop": "t"});
}

#[test]
fn the_schemas_have_debeziums_names_and_fields() {
    let database = database();
    let mut pipeline = database.insert("t", [1]).pipeline(&["t"]);
    let record = pipeline
        .copy_in_chunks_of(10)
        .set("spec.format.includeSchema", true)
        .catch_up()
        .records()
        .remove(0);
    let key = json!({
        "type": "struct", "fields": [{"type": "string", "optional": false, "field": "id"}],
        "optional": false, "name": format!("{}.Key", record.topic),
    });
    assert_eq!(record.key, json!({"schema": key, "payload": {"id": "1"}}));
    let field = |field: &Value| {
        format!("{} {}", field["field"], field.get("name").unwrap_or(&field["type"]))
    };
    let fields =
        Vec::from_iter(record.value["schema"]["fields"].as_array().unwrap().iter().map(field));
    assert_eq!(
        fields.join(", ").replace('"', ""),
        "before io.debezium.data.Json, after io.debezium.data.Json, \
         updateDescription io.debezium.connector.mongodb.changestream.updatedescription, \
         source io.debezium.connector.mongo.Source, op string, ts_ms int64, transaction event.block"
    );
    assert_eq!(record.value["payload"]["after"], r#"{"_id": 1}"#);
}

#[test]
fn apache_avro_reads_the_same_events_as_json_has() {
    let (bed, registry, database) = (Bed::shared(), Registry::start(), database());
    let mut in_json = database.create("t").started(&["t"]);
    let mut in_avro = database.pipeline(&["t"]);
    let format =
        json!({"type": "Avro", "schemaRegistry": {"url": registry.url}, "transactionEvents": true});
    in_avro.to_kafka(&bed.kafka().address).set("spec.format", format);
    in_avro.set("spec.sink.kafka.newTopics.partitions", 1).catch_up();
    write_each_kind(&database);
    in_avro.catch_up();

    let mut framed = Vec::new();
    let topic = format!("{}.{}", in_avro.name(), database.qualified("t"));
    bed.kafka()
        .scan_bytes(&topic, |_, value| framed.extend((!value.is_empty()).then(|| value.to_vec())));
    let schema = registry.schema(avro::unframe(&framed[0]).0);
    let data = Vec::from_iter(framed.iter().map(|bytes| avro::unframe(bytes).1));
    let comparable = |mut event: Value| {
        (event["ts_ms"], event["source"]["name"]) = (Value::Null, Value::Null);
        event
    };
    let records = in_json.set("spec.format.transactionEvents", true).catch_up().records();
    let events =
        records.into_iter().map(|record| record.value).filter(|value| value["op"].is_string());
    let expected = Vec::from_iter(events.map(comparable));
    assert_eq!(
        expected[1]["updateDescription"]["truncatedArrays"],
        json!([{"field": "list", "size": 2}])
    );
    assert_eq!(expected.len(), 5);
    assert_eq!(
        Vec::from_iter(avro::decode(&schema, &schema, &data).into_iter().map(comparable)),
        expected
    );
}
