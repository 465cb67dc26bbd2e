//! TiDB's binary JSON.

use tailrace_core::Value;
use tailrace_mysql_family::JsonNormalizer;

use crate::{decode, decoder, encoder::*};

fn read(document: &[u8]) -> Option<String> {
    let decoder = decoder(&table([field(245, -1, 0)]));
    let [first, second] = rows(&[(1, Some(tagged(10, document)))])
        .map(|row| decode(&decoder, &row_key(1), &row).ok());
    assert_eq!(first, second);
    let Value::Text(text) = first.as_ref()?[0].get() else { panic!("JSON is text") };
    Some(text.into())
}

fn selected(printed: &str) -> Option<String> {
    let mut text = String::new();
    JsonNormalizer::default().normalize(printed, &mut text).ok().map(|()| text)
}

#[test]
fn a_document_reads_as_the_text_that_a_query_gives() {
    let moment = 2024 << 50 | 2 << 46 | 29 << 41 | 23 << 36 | 5 << 30 | 9 << 24 | 120 << 4;
    let time = [scalar(0x11, -360_001_500_000_000_i64 as u64), vec![1, 0, 0, 0]].concat();
    for (document, printed) in [
        (vec![4, 0], "null"),
        (container(&[], &[]), "[]"),
        (container(&["aa", "b"], &[&[4, 2], &scalar(9, u64::MAX)]), r#"{"aa": false, "b": -1}"#),
        (scalar(0x0a, u64::MAX), "18446744073709551615"),
        (b"\x0c\x08\"\n\\\xc3\xa9\xe2\x82!".into(), r#""\"\n\\é\ufffd\ufffd!""#),
        (b"\x0d\xfd\x02ab".into(), r#""base64:type253:YWI=""#),
        (scalar(0x0e, moment >> 41 << 41), r#""2024-02-29""#),
        (scalar(0x0f, moment), r#""2024-02-29 23:05:09.000120""#),
        (scalar(0x10, moment), r#""2024-02-29 23:05:09.000120""#),
        (container(&[], &[&time, &[4, 1]]), r#"["-100:00:01.500000", true]"#),
    ] {
        assert_eq!(read(&document), Some(selected(printed).unwrap()));
    }
}

#[test]
fn a_double_reads_as_a_query_prints_it() {
    for (number, printed) in [
        (0.0, "0.0"),
        (-0.0, "-0.0"),
        (2.0, "2.0"),
        (-2.5, "-2.5"),
        (1e-7, "0.0000001"),
        (1e-15, "0.000000000000001"),
        (1e-16, "1e-16"),
        (999_999_999_999_999.0, "999999999999999.0"),
        (1e15, "1e15"),
        (1e21, "1e21"),
    ] {
        let document = scalar(0x0b, f64::to_bits(number));
        assert_eq!(read(&document), Some(selected(printed).unwrap()));
    }
}

#[test]
fn a_document_that_is_too_deep_or_shares_its_bytes_is_refused() {
    let nested = |depth| (0..depth).fold(vec![4, 0], |inner, _| container(&[], &[&inner]));
    assert!(read(&nested(100)).is_some());
    assert_eq!(read(&nested(101)), None);

    let mut shared = container(&[], &[&scalar(9, 1), &[4, 0]]);
    shared.copy_within(9..14, 14);
    assert_eq!(read(&shared), None);
}
