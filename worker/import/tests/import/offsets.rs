//! Offsets in each of their forms, and the positions that they stand for.

use serde_json::{Value, json};

use crate::{MYSQL, example, try_import};

const POSTGRES: &str = "connector.class=PostgresConnector\ndatabase.dbname=d\nplugin.name=pgoutput";
const MONGODB: &str = "connector.class=MongoDbConnector\nmongodb.connection.string=mongodb://db";
const VITESS: &str = "connector.class=VitessConnector\ndatabase.user=\nvitess.keyspace=ks";
const GTIDS: &str = "3e11fa47-71ca-11e1-9e33-c80aa9429562:1-7";

fn position_in(connector: &str, offsets: &[u8]) -> Result<String, String> {
    let start =
        try_import(&[[MYSQL, connector].concat().as_bytes()], Some(offsets))?.spec()["start"]
            .take();
    assert_eq!(start["mode"], "Position");
    Ok(start["position"].as_str().unwrap().into())
}

fn position(connector: &str, offset: Value) -> Result<String, String> {
    let answer = json!({"offsets": [{"partition": {"server": "shop"}, "offset": offset}]});
    position_in(connector, answer.to_string().as_bytes())
}

#[test]
fn every_form_gives_the_connectors_latest_offset() {
    let answer = example("mysql-offsets.json");
    let offset = answer.parse::<Value>().unwrap()["offsets"][0]["offset"].take();
    let (ours, other) = (json!(["shop", {"server": "shop"}]), json!(["crm", {"server": "shop"}]));
    let old = json!({"file": "binlog.000001", "pos": 4});
    let kcat =
        |key: &Value, value: &Value| json!({"key": key.to_string(), "payload": value.to_string()});
    for form in [
        answer.clone(),
        json!({"kind": "ConfigMap", "data": {"offsets.json": answer}}).to_string(),
        format!("{ours}\t{old}\n{ours}\t{offset}\n{other}\t{old}\nProcessed a total of 3 messages"),
        format!("CreateTime:1\t{ours}\tnull\n% Reached end of topic\n{ours}|{offset}"),
        format!("{}\n{}", kcat(&ours, &old), kcat(&ours, &offset)),
        format!("{} {offset}", json!({"schema": null, "payload": ours})),
    ] {
        assert_eq!(
            position_in("", form.as_bytes()).unwrap(),
            format!("{GTIDS} events=2 rows=1"),
            "{form}"
        );
    }
    for (dump, problem) in [
        (format!("{ours}\t{offset}\n{ours}\tnull\n{other}\t{old}"), r#"only those of "crm""#),
        (format!("{ours}\t{old}\n{ours}\t{{\"file\""), "offsets:2: "),
        (offset.to_string(), "with its keys"),
    ] {
        assert!(position_in("", dump.as_bytes()).unwrap_err().contains(problem), "{dump}");
    }
    assert!(position_in("", b"\xac\xed\x00\x05\x73\x72").unwrap_err().contains("not a whole"));
}

#[test]
fn a_binlog_offset_counts_what_is_done_of_its_transaction() {
    let at = |mut offset: Value| {
        (offset["file"], offset["pos"]) = ("binlog.000003".into(), 157.into());
        position("", offset).unwrap()
    };
    assert_eq!(at(json!({"gtids": GTIDS})), GTIDS);
    assert_eq!(at(json!({"event": 4})), "binlog.000003:157 events=5");
    assert_eq!(
        at(json!({"gtids": "0-1-5,0-2-9", "event": 2, "row": 3})),
        "binlog.000003:157 events=2 rows=3"
    );
    assert_eq!(at(json!({"snapshot": "INITIAL", "snapshot_completed": true})), "binlog.000003:157");
}

#[test]
fn a_postgresql_offset_is_the_last_commit_and_what_is_done_of_the_next() {
    let at = |message: &str, commit: Option<u64>| {
        let offset = json!({
            "lsn": 0x1_0000_0020_u64, "lsn_proc": 0x1_0000_0020_u64, "lsn_commit": commit,
            "txId": (1_u64 << 32) + 7, "lsn_events_processed": 3, "messageType": message,
        });
        position(POSTGRES, offset).unwrap()
    };
    assert_eq!(at("INSERT", Some(0x30)), "0/30 xid=7 record=1/20 changes=3");
    assert_eq!(at("UPDATE", None), "1/20 xid=7 record=1/20 changes=3");
    assert_eq!(at("BEGIN", Some(0x30)), "0/30");
    let decoderbufs = POSTGRES.replace("pgoutput", "decoderbufs");
    assert!(position(&decoderbufs, json!({"lsn": 1})).unwrap_err().contains("pgoutput"));
}

#[test]
fn a_resume_token_and_a_vgtid_become_positions() {
    let data = "8265A1B2C3000000012B0229296E04";
    let document =
        [&[47, 0, 0, 0][..], b"\x02_data\0", &[31, 0, 0, 0], data.as_bytes(), &[0, 0]].concat();
    for token in [data.into(), base64_simd::STANDARD.encode_to_string(document)] {
        assert_eq!(position(MONGODB, json!({"resume_token": token})).unwrap(), data);
    }
    let shard = |name| json!({"keyspace": "ks", "shard": name, "gtid": format!("MySQL56/{GTIDS}")});
    let task = |key, name| json!({"partition": {"server": "shop", "task_key": key}, "offset": {"vgtid": json!([shard(name)]).to_string()}});
    let answer = json!({"offsets": [task("task0_1_0", "0"), task("task0_2_1", "-80"), task("task1_2_1", "80-")]});
    let vgtid = position_in(VITESS, answer.to_string().as_bytes()).unwrap();
    assert_eq!(vgtid.parse::<Value>().unwrap(), json!([shard("-80"), shard("80-")]));
}

#[test]
fn an_unfinished_snapshot_is_refused() {
    let copying = json!([{"shard": "0", "gtid": "MySQL56/a:1", "table_p_ks": [{}]}]).to_string();
    for (connector, offset) in [
        ("", json!({"file": "b.1", "pos": 4, "snapshot": true})),
        ("", json!({"file": "b.1", "pos": 4, "snapshot": "INITIAL", "snapshot_completed": false})),
        ("", json!({"file": "b.1", "pos": 4, "incremental_snapshot_collections": "[{}]"})),
        (POSTGRES, json!({"lsn": 1, "snapshot": true, "last_snapshot_record": false})),
        (MONGODB, json!({"sec": 1, "initsync": true})),
        (VITESS, json!({"vgtid": copying})),
    ] {
        assert!(
            position(connector, offset).unwrap_err().contains("unfinished snapshot"),
            "{connector}"
        );
    }
}
