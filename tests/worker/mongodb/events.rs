//! Debezium's MongoDB events.

use serde_json::{Value, json};
use tailrace_tests::mongodb::{
    Deployment,
    bson::{
        Binary, Bson, DateTime, Decimal128, Document, JavaScriptCodeWithScope, RawDocumentBuf,
        Regex, Timestamp, oid::ObjectId, rawdoc, spec::BinarySubtype,
    },
    doc, document, outline,
};

use super::{database, news};

fn every_type() -> Document {
    let id = ObjectId::parse_str("596e275826f08b2730779e1f").unwrap();
    let binary =
        |subtype: u8| Binary { subtype: BinarySubtype::from(subtype), bytes: b"kafka".into() };
    let decimals = ["1.50", "1E+30"].map(|text| text.parse::<Decimal128>().unwrap());
    let pointer =
        b"\x1c\0\0\0\x0cp\0\x04\0\0\0a.b\0\x59\x6e\x27\x58\x26\xf0\x8b\x27\x30\x77\x9e\x1f\0";
    let mut all = doc! {
        "i": 1, "l": 5_i64, "d": [1.0, 1e7, 9_999_999.0, 0.001, 1e-4, -0.0, 1.5e300, f64::NAN, f64::NEG_INFINITY],
        "e": [], "f": {}, "n": [[1, 2], {"a": 1, "b": 2}],
        "s": "a\"\\/\n\u{1}\u{7f}é中😀\u{301}\u{30fc} \u{2028}", "o": id,
        "t": Vec::from([1_577_836_800_120, 1_577_836_800_000, -1].map(DateTime::from_millis)),
        "b": binary(0x8a), "b2": binary(2),
        "r": Regex { pattern: "a.".try_into().unwrap(), options: "i".try_into().unwrap() },
        "ts": Timestamp { time: 4_000_000_000, increment: 2 }, "dec": Vec::from(decimals),
        "mi": Bson::MinKey, "ma": Bson::MaxKey, "u": Bson::Undefined, "sy": Bson::Symbol("x".into()),
        "c": Bson::JavaScriptCode("f".into()), "cs": JavaScriptCodeWithScope { code: "f".into(), scope: doc! {"a": 1} },
        "z": null, "y": true,
    };
    all.extend(Document::from_reader(&pointer[..]).unwrap());
    all
}

/// As the Java driver 5.9.2 writes it with Debezium's settings, but for its bare NaN and Infinity.
const STRICT: &str = r#"{"i": 1,"l": {"$numberLong": "5"},"d": [1.0,1.0E+7,9999999.0,0.001,1.0E-4,-0.0,1.5E+300,{"$numberDouble": "NaN"},{"$numberDouble": "-Infinity"}],"e": [],"f": {},"n": [[1,2],{"a": 1,"b": 2}],"s": "a\"\\/\n\u0001\u007fé中\ud83d\ude00\u0301\u30fc \u2028","o": {"$oid": "596e275826f08b2730779e1f"},"t": [{"$date": 1577836800120},{"$date": 1577836800000},{"$date": -1}],"b": {"$binary": "a2Fma2E=","$type": "8A"},"b2": {"$binary": "a2Fma2E=","$type": "02"},"r": {"$regex": "a.","$options": "i"},"ts": {"$timestamp": {"t": 4000000000,"i": 2}},"dec": [{"$numberDecimal": "1.50"},{"$numberDecimal": "1E+30"}],"mi": {"$minKey": 1},"ma": {"$maxKey": 1},"u": {"$undefined": true},"sy": {"$symbol": "x"},"c": {"$code": "f"},"cs": {"$code": "f","$scope": {"a": 1}},"z": null,"y": true,"p": {"$ref": "a.b","$id": {"$oid": "596e275826f08b2730779e1f"}}}"#;
const RELAXED: &str = r#"{"i": 1, "l": 5, "d": [1.0, 1.0E+7, 9999999.0, 0.001, 1.0E-4, -0.0, 1.5E+300, {"$numberDouble": "NaN"}, {"$numberDouble": "-Infinity"}], "e": [], "f": {}, "n": [[1, 2], {"a": 1, "b": 2}], "s": "a\"\\/\n\u0001\u007fé中\ud83d\ude00\u0301\u30fc \u2028", "o": {"$oid": "596e275826f08b2730779e1f"}, "t": [{"$date": "2020-01-01T00:00:00.12Z"}, {"$date": "2020-01-01T00:00:00Z"}, {"$date": {"$numberLong": "-1"}}], "b": {"$binary": {"base64": "a2Fma2E=", "subType": "8A"}}, "b2": {"$binary": {"base64": "a2Fma2E=", "subType": "02"}}, "r": {"$regularExpression": {"pattern": "a.", "options": "i"}}, "ts": {"$timestamp": {"t": 4000000000, "i": 2}}, "dec": [{"$numberDecimal": "1.50"}, {"$numberDecimal": "1E+30"}], "mi": {"$minKey": 1}, "ma": {"$maxKey": 1}, "u": {"$undefined": true}, "sy": {"$symbol": "x"}, "c": {"$code": "f"}, "cs": {"$code": "f", "$scope": {"a": 1}}, "z": null, "y": true, "p": {"$ref": "a.b", "$id": {"$oid": "596e275826f08b2730779e1f"}}}"#;

#[test]
fn every_type_is_spelled_as_the_java_driver_does_in_the_stream_and_the_snapshot_alike() {
    Deployment::each_database(|database| {
        let mut pipeline = database.create("t").started(&["t"]);
        let id = doc! {"n": 7_i64, "at": DateTime::from_millis(0)};
        database.insert("t", [&id]).update("t", &id, doc! {"$set": {"all": every_type()}});
        let streamed = pipeline.catch_up().records().remove(1);
        let copied = pipeline.lose_state().copy_in_chunks_of(10).catch_up().records().remove(0);
        let whole = format!(
            r#"{{"_id": {{"n": {{"$numberLong": "7"}},"at": {{"$date": 0}}}},"all": {STRICT}}}"#
        );
        for record in [&streamed, &copied] {
            assert_eq!(
                record.key,
                json!({"id": r#"{"n": 7,"at": {"$date": "1970-01-01T00:00:00Z"}}"#})
            );
            assert_eq!(record.value["after"], whole);
        }
        assert_eq!(
            streamed.value["updateDescription"]["updatedFields"],
            format!(r#"{{"all": {RELAXED}}}"#)
        );
    });
}

#[test]
fn an_insert_an_update_a_replacement_and_a_delete_have_debeziums_fields() {
    Deployment::each_database(|database| {
        let pipeline = database.create("t").started(&["t"]);
        let (list, padding) = (Vec::from_iter(0..9), "x".repeat(500));
        database.run(doc! {"insert": "t", "documents": [{"_id": "a", "gone": 1, "list": list, "padding": padding}]});
        let stages = vec![
            doc! {"$set": {"list": {"$slice": ["$list", 8]}, "n": 2}},
            doc! {"$unset": "gone"},
        ];
        database.update("t", "a", stages).update("t", "a", doc! {"n": 3}).delete("t", "a");

        let exit = pipeline.catch_up();
        let records = exit.records();
        let [insert, update, replace, delete, tombstone] = &records[..] else {
            panic!("{records:?}")
        };
        assert_eq!(outline(&records), r#"t c "a", t u "a", t u "a", t d "a""#);
        assert_eq!(insert.topic, format!("{}.{}", pipeline.name(), database.qualified("t")));
        assert_eq!((&tombstone.key, &tombstone.value), (&delete.key, &Value::Null));
        assert_eq!(
            update.value["updateDescription"],
            json!({"removedFields": ["gone"], "updatedFields": r#"{"n": 2}"#, "truncatedArrays": [{"field": "list", "size": 8}]})
        );
        for (earlier, later) in [(insert, update), (update, replace), (replace, delete)] {
            assert_eq!(earlier.value["after"], later.value["before"]);
        }
        assert_eq!(replace.value["after"], r#"{"_id": "a","n": 3}"#);
        assert_eq!(
            (&replace.value["updateDescription"], &delete.value["after"]),
            (&Value::Null, &Value::Null)
        );

        let (value, source) = (&delete.value, &delete.value["source"]);
        let millis = source["wallTime"].as_i64().unwrap();
        let expected = format!(
            r#"{{"before":{},"after":null,"updateDescription":null,"source":{{"version":{},"connector":"mongodb","name":"{}","ts_ms":{millis},"snapshot":"false","db":"{}","sequence":null,"ts_us":{millis}000,"ts_ns":{millis}000000,"collection":"t","ord":{},"lsid":null,"txnNumber":null,"wallTime":{millis}}},"op":"d","ts_ms":{},"transaction":null}}"#,
            value["before"],
            source["version"],
            pipeline.name(),
            database.name,
            source["ord"],
            value["ts_ms"],
        );
        assert!(exit.stdout.contains(&expected), "{expected} is not in {}", exit.stdout);
    });
}

#[test]
fn a_transaction_is_framed_by_its_events_and_an_aborted_one_leaves_nothing() {
    // More than the server sends in one reply.
    const MANY: i32 = 5000;
    Deployment::each_database(|database| {
        let mut pipeline = database.create("a").create("b").started(&["*"]);
        let mut session = database.deployment.client.start_session().run().unwrap();
        for commits in [false, true] {
            session.start_transaction().run().unwrap();
            for (name, count) in [("a", MANY), ("b", 1)] {
                let documents = (0..count).map(|id| doc! {"_id": id, "committed": commits});
                database
                    .collection(name)
                    .insert_many(documents)
                    .session(&mut session)
                    .run()
                    .unwrap();
            }
            if commits {
                session.commit_transaction().run()
            } else {
                session.abort_transaction().run()
            }
            .unwrap();
        }
        database.insert("b", [1]);

        let records = pipeline.set("spec.format.transactionEvents", true).catch_up().records();
        let [begin, inside @ .., end, outside] = &records[..] else { panic!("{records:?}") };
        let source = &inside[0].value["source"];
        let id = format!("{}:{}", source["lsid"].as_str().unwrap(), source["txnNumber"]);
        assert_eq!((&begin.value["status"], &begin.value["id"]), (&json!("BEGIN"), &json!(id)));
        assert_eq!(
            (&end.value["status"], &end.value["event_count"]),
            (&json!("END"), &json!(MANY + 1))
        );
        for (order, record) in (1..).zip(inside) {
            assert_eq!(record.value["transaction"]["total_order"], order);
            assert_eq!(document(&record.value["after"])["committed"], true);
        }
        assert_eq!((outside.op(), &outside.value["transaction"]), ("c", &Value::Null));
    });
}

#[test]
fn an_event_over_16_mb_arrives_whole_and_the_stream_resumes_after_it() {
    Deployment::each_database(|database| {
        let [old, new] = ["a", "b"].map(|letter| letter.repeat(9 << 20));
        database.create("t").run(doc! {"insert": "t", "documents": [{"_id": 1, "text": &old}]});
        let pipeline = database.started(&["t"]);
        database.update("t", 1, doc! {"$set": {"text": &new}});
        let records = pipeline.catch_up().records();
        assert_eq!(outline(&records), "t u 1");
        let value = &records[0].value;
        let images =
            [&value["before"], &value["after"], &value["updateDescription"]["updatedFields"]];
        assert!(images.map(|image| document(image)["text"].take()) == [&*old, &*new, &*new]);

        database.insert("t", [2]);
        assert_eq!(news(&pipeline), "t c 2");
    });
}

#[test]
fn text_that_is_not_utf8_stops_the_pipeline_and_a_new_copy_is_the_way_past() {
    let database = database();
    let mut pipeline = database.create("t").started(&["t"]);
    let mut bytes = rawdoc! {"_id": 7, "text": "?"}.into_bytes();
    bytes.iter_mut().filter(|byte| **byte == b'?').for_each(|byte| *byte = 0xff);
    let client = database.deployment.client.database(&database.name);
    let damaged = RawDocumentBuf::from_bytes(bytes).unwrap();
    client.run_raw_command(rawdoc! {"insert": "t", "documents": [damaged]}).run().unwrap();
    pipeline
        .try_catch_up()
        .expect_code(1, &["NotUnderstood: ", &database.qualified("t"), "_id 7", "resnapshot"]);

    database.update("t", 7, doc! {"text": "mended"});
    pipeline.set("spec.resnapshot", json!({"token": "1", "tables": [database.qualified("t")]}));
    assert_eq!(news(&pipeline), "t t, t r 7");
}

#[test]
fn a_replacement_that_spells_its_id_differently_moves_to_the_new_key() {
    let database = super::database();
    let pipeline = database.create("t").insert("t", [1.0]).started(&["t"]);
    database.collection("t").replace_one(doc! {"_id": 1}, doc! {"_id": 1, "n": 2}).run().unwrap();
    let records = pipeline.catch_up().records();
    let keys = records.iter().map(|it| format!("{} {}", it.op(), it.key["id"].as_str().unwrap()));
    assert_eq!(Vec::from_iter(keys), ["d 1.0", "tombstone 1.0", "c 1"]);
}
