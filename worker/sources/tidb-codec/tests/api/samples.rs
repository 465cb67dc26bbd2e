//! A column of every type, with a value and the text that a query gives for it.

use serde_json::{Value as Json, json};

use super::encoder::*;

pub struct Sample {
    pub declared: &'static str,
    pub field: Json,
    pub stored: Stored,
    pub printed: &'static [u8],
}

#[rustfmt::skip]
pub fn samples() -> Vec<Sample> {
    let sample = |declared, field, stored, printed| Sample { declared, field, stored, printed };
    let document = container(&["aa", "b"], &[&container(&[], &[&[4, 1], &scalar(9, 7)]), b"\x0c\x01x"]);
    vec![
        sample("int(11)", int(), signed(-129), b"-129"),
        sample("tinyint(1)", field(1, 1, 0), signed(-128), b"-128"),
        sample("tinyint(3) unsigned", flagged(field(1, 3, 0), UNSIGNED), unsigned(255), b"255"),
        sample("smallint(6)", field(2, 6, 0), signed(32_767), b"32767"),
        sample("mediumint(9)", field(9, 9, 0), signed(-8_388_608), b"-8388608"),
        sample("bigint(20)", field(8, 20, 0), signed(i64::MIN), b"-9223372036854775808"),
        sample("bigint(20) unsigned", flagged(field(8, 20, 0), UNSIGNED), unsigned(u64::MAX), b"18446744073709551615"),
        sample("float", field(4, 12, -1), float(f64::from(-1.1_f32)), b"-1.100000023841858"),
        sample("double", field(5, 22, -1), float(1.5e300), b"1.5e300"),
        sample("decimal(5,2)", field(246, 5, 2), tagged(6, &[5, 2, 0x7f, 0x84, 0xd2]), b"-123.45"),
        sample("bit(1)", field(16, 1, 0), unsigned(1), b"\x01"),
        sample("bit(17)", field(16, 17, 0), unsigned(0x0102), b"\x00\x01\x02"),
        sample("bit(64)", field(16, 64, 0), unsigned(u64::MAX - 1), b"\xff\xff\xff\xff\xff\xff\xff\xfe"),
        sample("year(4)", flagged(field(13, 4, 0), UNSIGNED), signed(2155), b"2155"),
        sample("year(4)", field(13, 4, 0), signed(0), b"0000"),
        sample("date", field(10, 10, 0), moment([1969, 12, 31, 0, 0, 0, 0]), b"1969-12-31"),
        sample("date", field(10, 10, 0), moment([2024, 2, 30, 0, 0, 0, 0]), b"2024-02-30"),
        sample("datetime NOT NULL", flagged(field(12, 19, 0), NOT_NULL), unsigned(0), b"0000-00-00 00:00:00"),
        sample("datetime(6)", field(12, 26, 6), moment([9999, 12, 31, 23, 59, 59, 999_999]), b"9999-12-31 23:59:59.999999"),
        sample("timestamp(3)", field(7, 23, 3), moment([2038, 1, 19, 3, 14, 7, 5000]), b"2038-01-19 03:14:07.005"),
        sample("time(1)", field(11, 12, 1), signed(-3_020_398_500_000_000), b"-838:59:58.5"),
        sample("char(3)", text(254, 3, "utf8mb4_bin"), bytes("é😀".as_bytes()), "é😀".as_bytes()),
        sample("varchar(9) CHARACTER SET gbk", text(15, 9, "gbk_chinese_ci"), bytes("中文 ".as_bytes()), "中文 ".as_bytes()),
        sample("varchar(9) CHARACTER SET latin1", text(15, 9, "latin1_bin"), bytes(b"\xc3\xa9\xe9"), b"\xc3\xa9\xe9"),
        sample("tinytext CHARACTER SET ascii", text(249, 255, "ascii_bin"), bytes(b""), b""),
        sample("text CHARACTER SET utf8", text(252, 65_535, "utf8_bin"), bytes(b"a"), b"a"),
        sample("mediumtext", text(250, 16_777_215, "utf8mb4_bin"), bytes(b"a"), b"a"),
        sample("longblob", field(251, 4_294_967_295, 0), bytes(b"\xff\0"), b"\xff\0"),
        sample("binary(3)", field(254, 3, 0), bytes(b"a\0\0"), b"a\0\0"),
        sample("varbinary(3)", field(15, 3, 0), bytes(b"\x80"), b"\x80"),
        sample("enum('a','it''s')", labelled(247, &["a", "it's"]), unsigned(2), b"it's"),
        sample("enum('a')", labelled(247, &["a"]), unsigned(0), b""),
        sample("set('a','b','c')", labelled(248, &["a", "b", "c"]), unsigned(5), b"a,c"),
        sample("json", field(245, 4_294_967_295, 0), tagged(10, &document), br#"{"aa": [true, 7], "b": "x"}"#),
        // A query gives its text, from which the snapshot makes these bytes.
        sample("vector(2)", field(225, 2, 0), tagged(20, b"\x02\0\0\0\0\0\x80\x3f\0\0\0\xc0"), b"\0\0\x80\x3f\0\0\0\xc0"),
    ]
}

/// A definition, a key and a value, for each sample in each format and with each kind of handle.
pub fn records() -> Vec<[Vec<u8>; 3]> {
    let mut records = Vec::new();
    for Sample { field, stored, printed, .. } in samples() {
        let plain = table([flagged(int(), PRIMARY), field.clone(), field]);
        let default = String::from_utf8_lossy(printed);
        let plain = alter(plain, 2, json!({"default": default, "origin_default": default}));
        let common = record(&[&stored.tagged[..], &signed(1).tagged].concat());
        for (table, key) in [
            (with(plain.clone(), json!({"pk_is_handle": true})), row_key(1)),
            (clustered(plain.clone(), &[(2, -1), (0, -1)]), common),
            (plain, row_key(1)),
        ] {
            let values =
                rows(&[(2, Some(stored.clone())), (300 - records.len() as u32 % 4 * 50, None)]);
            records.extend(values.map(|value| [table.to_string().into(), key.clone(), value]));
        }
    }
    records
}
