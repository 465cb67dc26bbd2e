//! The examples in TiDB's manual, cut down to two columns.

use tailrace_core::{Batch, TableName, Value};
use tailrace_mysql_schema::Table;
use tailrace_source_ticdc::{
    Content, Decoder, Malformed,
    Protocol::{CanalJson, OpenProtocol},
    RowReader,
};
use tailrace_source_tidb::DIALECT;

use crate::{exercise::framed, told};

const INSERT: &str = r#"{"id":0,"database":"test","table":"tp_int","pkNames":["id"],"isDdl":false,
    "type":"INSERT","es":1639633141221,"ts":1639633142960,"sql":"","sqlType":{"c_bigint":-5,"id":4},
    "mysqlType":{"c_bigint":"bigint","id":"int"},"data":[{"c_bigint":"9223372036854775807","id":"2"}],
    "old":null,"_tidb":{"commitTs":429918007904436226}}"#;

#[test]
fn the_canal_json_of_the_manual_is_read() {
    let rest = r#""id":0,"table":"","pkNames":null,"sqlType":null,"mysqlType":null,"data":null,"old":null"#;
    let ddl = format!(
        r#"{{{rest},"database":"test","isDdl":true,"type":"QUERY","sql":"drop database if exists test","_tidb":{{"commitTs":429918007904436226}}}}"#
    );
    let watermark = format!(
        r#"{{{rest},"database":"","isDdl":false,"type":"TIDB_WATERMARK","sql":"","_tidb":{{"watermarkTs":429918007904436226}}}}"#
    );
    for (message, event) in [
        (INSERT, "test.tp_int insert c_bigint=9223372036854775807 id=2"),
        (&ddl, "test. drop database if exists test"),
        (&watermark, ". Watermark"),
    ] {
        assert_eq!(
            told(CanalJson, &[], message.as_bytes()),
            [format!("429918007904436226 {event}")]
        );
    }
    let plain = INSERT.replace(r#","_tidb":{"commitTs":429918007904436226}"#, "");
    let decoded = Decoder::new(CanalJson).decode(&[], plain.as_bytes(), &mut |_| ());
    assert_eq!(decoded, Err(Malformed::NoTimestamp));
}

#[test]
fn the_manuals_bytes_come_out_of_canal_json() {
    let message = INSERT.replace(
        r#""c_bigint":"9223372036854775807""#,
        r#""c_varbinary":"\u0005\u0007\n\u000f$2+cx\u003c\u0026ÿþ-7F""#,
    );
    let create = "CREATE TABLE t (id int, c_varbinary varbinary(16)) DEFAULT CHARSET=utf8mb4";
    let table = Table::from_create(create, DIALECT).unwrap().definition();
    let mut reader = RowReader::new(CanalJson, &TableName::new("test", "t"), &table, None);
    let (mut batch, mut row) = (Batch::default(), None);
    let decoded = Decoder::new(CanalJson).decode(&[], message.as_bytes(), &mut |event| {
        let Content::Insert(image) = event.content else { panic!("{event:?}") };
        row = Some(reader.push(&reader.arrange(image, None).unwrap(), &mut batch).unwrap());
    });
    decoded.unwrap();
    let bytes = [5, 7, 10, 15, 36, 50, 43, 99, 120, 60, 38, 255, 254, 45, 55, 70];
    assert_eq!(
        Vec::from_iter(batch.row(row.unwrap()).values()),
        [Value::Int(2), Value::Bytes(&bytes)]
    );
}

#[test]
fn the_open_protocol_of_the_manual_is_read() {
    let key = |kind| format!(r#"{{"ts":415508878783938562,"scm":"test","tbl":"t1",{kind}}}"#);
    for (kind, value, event) in [
        (
            r#""t":2"#,
            r#"{"q":"CREATE TABLE test.t1(id int)","t":3}"#,
            "CREATE TABLE test.t1(id int)",
        ),
        (
            r#""t":1"#,
            r#"{"u":{"id":{"t":3,"h":true,"v":1},"val":{"t":15,"v":"aa"}}}"#,
            "insert id=1 val=aa",
        ),
        (r#""t":1"#, r#"{"d":{"id":{"t":3,"h":true,"v":1}}}"#, "delete id=1"),
        (r#""t":1,"ohk":true"#, r#"{"u":{"id":{"t":3,"h":true,"v":1}}}"#, "KeyOnly"),
        (r#""t":1,"ohk":false,"ccl":"file:///a""#, r#"{"u":{"id":{"t":3,"v":1}}}"#, "KeyOnly"),
    ] {
        let (key, value) = framed(key(kind).as_bytes(), value.as_bytes());
        assert_eq!(
            told(OpenProtocol, &key, &value),
            [format!("415508878783938562 test.t1 {event}")]
        );
    }
    let (key, _) = framed(br#"{"ts":415508881038376963,"t":3}"#, &[]);
    assert_eq!(told(OpenProtocol, &key, &[]), ["415508881038376963 . Watermark"]);
}
