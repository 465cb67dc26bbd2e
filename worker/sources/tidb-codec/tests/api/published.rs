//! Bytes that TiDB and TiKV wrote, from their documentation and tests.

use serde_json::json;
use tailrace_core::Value::*;
use tailrace_tidb_codec::{DatabaseInfo, PhysicalId, key, meta};

use crate::{assert_row, encoder::*, hex};

fn base64(text: &str) -> Vec<u8> {
    base64_simd::STANDARD.decode_to_vec(text).expect("it is base64")
}

/// From `TIDB_DECODE_KEY` in pingcap/docs, functions-and-operators/tidb-functions.md.
#[test]
fn the_bounds_of_regions_hold_records() {
    let bound = hex("7480000000000000FF3B5F728000000000FF1DE3F10000000000FA");
    let raw = key::decode(&bound).unwrap();
    assert_eq!((key::encode(&raw), PhysicalId::of_record(&raw)), (bound, Some(PhysicalId(59))));
    assert!(PhysicalId(59).records().contains(&raw) && !PhysicalId(58).records().contains(&raw));
    let keyed = with(table([flagged(int(), PRIMARY)]), json!({"pk_is_handle": true}));
    assert_row(&keyed, &raw, &[0], &[Int(1_958_897)]);

    let bound =
        hex("7480000000000000FF3E5F720400000000FF0000000601633430FF3338646232FF2D64FF3531632D\
        3131FF65FF622D386337352DFFFF3830653635303138FFFF61396265000000FF00FB000000000000F9");
    let fields = [field(254, 36, 0), flagged(field(1, 3, 0), UNSIGNED)];
    let expected = [Bytes(b"c4038db2-d51c-11eb-8c75-80e65018a9be"), UInt(6)];
    let table = clustered(table(fields), &[(1, -1), (0, -1)]);
    assert_row(&table, &key::decode(&bound).unwrap(), &[0], &expected);
}

/// From pingcap/tidb, docs/tidb_http_api.md.
#[test]
fn the_examples_of_the_http_api_are_read() {
    let varchar = || text(15, 9, "utf8mb4_bin");
    let key = base64("dIAAAAAAAAEzX3KAAAAAAAAAAQ==");
    assert_row(&table([varchar()]), &key, &base64("CAICAkE="), &[Text("A")]);

    let key = hex("7480000000000000365F72016161610000000000FA0419A5420000000000");
    let table = clustered(table([varchar(), field(10, 10, 0), varchar()]), &[(0, -1), (1, -1)]);
    let value = base64("gAACAAAAAQMDAAQAYWFhZA==");
    assert_row(&table, &key, &value, &[Text("aaa"), Int(18_262), Text("d")]);

    let index = hex("74800000000000003B5F698000000000000002038000000000000001");
    assert_eq!(PhysicalId::of_record(&index), None);

    let database = br#"{"charset":"utf8mb4","db_name":{"L":"test","O":"test"},"id":266,"state":5}"#;
    assert_eq!(
        DatabaseInfo::parse(database),
        Ok(DatabaseInfo { name: "test".into(), is_public: true })
    );
}

/// From the tests of tikv/tikv, in tidb_query_datatype's codec/row/v2.
#[test]
fn a_row_of_format_2_has_the_values_that_tikv_gave_it() {
    let row = hex("80000b000100010306070809\
        0c0d0e0f1021020003000b000e001000180019002100240041004500e8030340033333333333326162\
        63ff7fbffccccccccccccd020000008733e69e1901008101010000001c00000013000000030\
        00c160000006b65790576616c756500ca9a3b");
    let columns = [
        (1, int(), Int(1000)),
        (33, int(), Null),
        (3, flagged(int(), UNSIGNED), UInt(3)),
        (7, field(15, 9, 0), Bytes(b"abc")),
        (9, field(5, 22, -1), Double(1.8)),
        (6, field(5, 22, -1), Double(-1.8)),
        (13, field(12, 19, 0), Int(1_516_331_647_000_000)),
        (14, field(246, 10, 0), Text("1")),
        (15, field(245, -1, 0), Text(r#"{"key":"value"}"#)),
        (16, field(11, 10, 0), Int(1_000_000)),
    ];
    let mut table = table(columns.iter().map(|(_, field, _)| field.clone()));
    for (offset, (id, ..)) in columns.iter().enumerate() {
        table["cols"][offset]["id"] = json!(id);
    }
    assert_row(&table, &row_key(1), &row, &columns.map(|(.., value)| value));
}

#[test]
fn only_whole_memcomparable_keys_are_decoded() {
    assert_eq!(key::encode(b""), hex("0000000000000000f7"));
    assert_eq!(key::encode(&[1; 8]), hex("0101010101010101ff0000000000000000f7"));
    for damaged in [
        "",
        "0101010101010101ff",
        "0101010101010101fe",
        "0000000000000000f6",
        "0000000000000000f700",
    ] {
        assert_eq!(key::decode(&hex(damaged)), None, "{damaged}");
    }
}

#[test]
fn the_span_of_definitions_leaves_out_the_other_meta_keys() {
    let field = |hash: &str, field: &str| {
        let [hash, field] = [hash, field].map(|name| key::encode(name.as_bytes()));
        [b"m", &hash[..], b"\0\0\0\0\0\0\0h", &field].concat()
    };
    for (raw, parsed, is_within) in [
        (field("DBs", "DB:2"), Some(meta::Key::Database(2)), true),
        (
            field("DB:123456", "Table:9"),
            Some(meta::Key::Table { database: 123_456, table: 9 }),
            true,
        ),
        (field("DB:2", "TID:9"), None, true),
        (field("DDLJobHistory", "1"), None, false),
        (field("Policies", "Policy:1"), None, false),
    ] {
        assert_eq!((meta::Key::parse(&raw), meta::span().contains(&raw)), (parsed, is_within));
    }
}
