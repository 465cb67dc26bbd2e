//! Takes any bytes as far as a worker would. The fuzzer shares this.

use tailrace_core::{Batch, TableName};
use tailrace_mysql_schema::Table;
use tailrace_source_ticdc::{Content, Decoder, Protocol, RowReader};
use tailrace_source_tidb::DIALECT;

/// A row is read once with each, since a reader stops at the first value that does not fit.
const TYPES: [&str; 14] = [
    "bigint",
    "bigint unsigned",
    "float",
    "decimal(9,2)",
    "bit(9)",
    "datetime(6)",
    "time(2)",
    "varchar(9)",
    "varbinary(9)",
    "blob",
    "enum('a','b')",
    "set('a','b')",
    "json",
    "vector",
];

/// The record with one event of Open Protocol.
pub fn framed(key: &[u8], value: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let frame = |part: &[u8]| [&(part.len() as u64).to_be_bytes(), part].concat();
    ([&1_u64.to_be_bytes(), &frame(key)[..]].concat(), frame(value))
}

/// Returns how many rows fitted a table whose one column is `c`.
pub fn exercise(protocol: Protocol, key: &[u8], value: &[u8]) -> usize {
    let (mut readers, mut batch, mut fitted) = (None, Batch::default(), 0);
    let reader = |kind| {
        let create = format!("CREATE TABLE t (c {kind}) DEFAULT CHARSET=utf8mb4");
        let table = Table::from_create(&create, DIALECT).expect("the type is known").definition();
        RowReader::new(protocol, &TableName::new("d", "t"), &table, None)
    };
    _ = Decoder::new(protocol).decode(key, value, &mut |event| {
        let (Content::Insert(row) | Content::Delete(row) | Content::Update(row, _)) = event.content
        else {
            return;
        };
        for reader in readers.get_or_insert_with(|| TYPES.map(reader)) {
            let pushed =
                reader.arrange(row, None).and_then(|cells| reader.push(&cells, &mut batch));
            fitted += usize::from(pushed.is_ok());
            batch = Batch::default();
        }
    });
    fitted
}

/// An insert of `c = 1` in each protocol, as a record's key and value.
pub fn inserts() -> [(Protocol, Vec<u8>, Vec<u8>); 3] {
    let canal = br#"{"database":"d","table":"t","isDdl":false,"type":"INSERT","data":[{"c":"1"}],"old":null,"_tidb":{"commitTs":7}}"#;
    let (key, value) =
        framed(br#"{"ts":7,"scm":"d","tbl":"t","t":1}"#, br#"{"u":{"c":{"t":15,"f":0,"v":"1"}}}"#);
    let craft = b"\x01\x07\x01\x01\x00\x02\x01\x01\x04\x03\x00\x02\x02\x03\x01\x01\x01dtc\x02\x0a\x04\x01\x0e\x01\x0e\x07";
    [
        (Protocol::CanalJson, Vec::new(), canal.into()),
        (Protocol::OpenProtocol, key, value),
        (Protocol::Craft, Vec::new(), craft.into()),
    ]
}
