use tailrace_mysql_family::{InvalidJson, JsonNormalizer};

pub fn normalize(text: &str) -> Result<String, InvalidJson> {
    let mut out = String::new();
    JsonNormalizer::default().normalize(text, &mut out).map(|()| out)
}

#[track_caller]
fn assert_all_become(texts: &[&str], rendering: &str) {
    for text in texts.iter().chain([&rendering]) {
        assert_eq!(normalize(text).unwrap(), rendering, "{text}");
    }
}

#[test]
fn keys_are_ordered_by_length_then_bytes_at_every_depth() {
    assert_all_become(
        &[r#" {"aa": [{"é": 1, "zz": {}}, []], "b": null, "\n": true, "B": false} "#],
        r#"{"\n":true,"B":false,"b":null,"aa":[{"zz":{},"é":1},[]]}"#,
    );
}

#[test]
fn the_last_of_equal_keys_stays() {
    assert_all_become(&[r#"{"a": 1, "b": 2, "\u0061": 3}"#], r#"{"a":3,"b":2}"#);
}

#[test]
fn strings_are_escaped_in_one_way() {
    assert_all_become(
        &[r#""\u00e9\/\ud83d\uDE00\u0008\u000C\u000a\u000d\u0009\u001F\u0022\u005c""#],
        r#""é/😀\b\f\n\r\t\u001f\"\\""#,
    );
}

#[test]
fn integers_and_decimals_keep_their_digits() {
    assert_all_become(&[], "[18446744073709551615,-9223372036854775808,1.50,2.0,0]");
    assert_all_become(&[], "123456789012345678901234567890.000000000000000000001");
}

#[test]
fn doubles_are_written_as_mysql_writes_them() {
    for (text, rendering) in [
        ("1.2345678901234565e15", "1234567890123456.5"),
        ("1.234567890123456E+15", "1.234567890123456e15"),
        ("10e14", "1e15"),
        ("1e14", "100000000000000.0"),
        ("1e-07", "0.0000001"),
        ("-1.5e-15", "-0.0000000000000015"),
        ("0.10e-15", "1e-16"),
        ("2e0", "2.0"),
        ("-0e5", "-0.0"),
        ("-0", "-0.0"),
    ] {
        assert_all_become(&[text], rendering);
    }
}

#[test]
fn a_binary_value_reads_the_same_from_mysql_and_vitess() {
    let line = "enp6".repeat(19);
    let from_mysql = format!(r#""base64:type252:{line}\neg==""#);
    assert_all_become(&[&from_mysql], &format!(r#""base64:type15:{line}eg==""#));
}

#[test]
fn keys_and_prose_are_not_taken_for_binary_values() {
    assert_all_become(&[], r#"{"base64:type252:eg==":"base64:type252: is a prefix"}"#);
}

#[test]
fn nesting_is_limited_as_in_mysql() {
    let nested = |depth| "[".repeat(depth) + "1" + &"]".repeat(depth);
    assert!(normalize(&nested(100)).is_ok());
    assert!(normalize(&nested(101)).is_err());
    assert!(normalize(&r#"{"a":"#.repeat(100_000)).is_err());
}

#[test]
fn malformed_documents_are_refused() {
    let structures = ["", "[1,]", "[1 2]", "[", r#"{"a":1,}"#, r#"{"a"}"#, "{a:1}", "1 1", "nul"];
    let numbers = ["01", "-", "1.", ".5", "+1", "1e", "1e99999", "NaN"];
    let strings = ["\"", "\"\n\"", r#""\x""#, r#""\u12""#, r#""\ud83d""#, r#""\ude00\ud83d""#];
    for text in structures.iter().chain(&numbers).chain(&strings) {
        assert!(normalize(text).is_err(), "{text}");
    }
}

#[test]
fn a_failure_leaves_no_trace_in_the_output_or_the_next_document() {
    let (mut normalizer, mut out) = (JsonNormalizer::default(), "é".to_owned());
    normalizer.normalize(r#"{"b": 1, "a": {"c": "#, &mut out).unwrap_err();
    normalizer.normalize(r#"{"b": 1, "a": 2}"#, &mut out).unwrap();
    assert_eq!(out, r#"é{"a":2,"b":1}"#);
}

#[test]
fn the_error_gives_a_place_and_no_content() {
    let error = normalize(r#"{"card": secret}"#).unwrap_err();
    assert_eq!(error.to_string(), "invalid JSON: expected a value at byte 9");
}

#[test]
fn a_damaged_document_is_refused_or_gets_a_stable_rendering() {
    let document = r#"{"é\u00e9": [-1.50e-3, 0, true, "\ud83d\ude00\\"], "b": {"z": 1, "a": {}}}"#;
    for rendering in crate::damaged(document).filter_map(|text| normalize(&text).ok()) {
        assert_all_become(&[], &rendering);
    }
}
