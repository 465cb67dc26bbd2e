//! Columns that a row leaves out.

use serde_json::{Value as Json, json};
use tailrace_core::Value;

use crate::{assert_row, decode, decoder, encoder::*};

fn added(field: Json, default: Json) -> Json {
    alter(table([field]), 0, json!({"origin_default": default, "default": "1"}))
}

#[track_caller]
fn assert_omitted(table: &Json, expected: Value<'_>) {
    rows(&[]).iter().for_each(|row| assert_row(table, &row_key(1), row, &[expected]));
}

#[test]
fn an_older_row_has_the_default_that_its_column_was_added_with() {
    for (field, default, expected) in [
        (int(), json!("-5"), Value::Int(-5)),
        (int(), json!(5), Value::Int(5)),
        (int(), json!(null), Value::Null),
        (flagged(field(8, 20, 0), UNSIGNED), json!("18446744073709551615"), Value::UInt(u64::MAX)),
        (field(4, 5, 2), json!("1.1"), Value::Float(1.1)),
        (field(5, 22, -1), json!("1.125"), Value::Double(1.125)),
        (field(246, 5, 2), json!("1.5"), Value::Text("1.50")),
        (field(246, 5, 2), json!("-9.995"), Value::Text("-10.00")),
        (field(13, 4, 0), json!("0000"), Value::Int(0)),
        (field(13, 4, 0), json!("0"), Value::Int(2000)),
        (field(13, 4, 0), json!("70"), Value::Int(1970)),
        (field(10, 10, 0), json!("1970-01-03"), Value::Int(2)),
        (field(10, 10, 0), json!("0000-00-00"), Value::Null),
        (field(11, 10, 0), json!("-00:00:01"), Value::Int(-1_000_000)),
        (field(7, 23, 3), json!("1970-01-01 00:00:01.500"), Value::Int(1_500_000)),
        (flagged(field(12, 19, 0), NOT_NULL), json!("0000-00-00 00:00:00"), Value::Int(0)),
        (text(254, 5, "gbk_bin"), json!("中 "), Value::Text("中")),
        (text(15, 5, "utf8mb4_bin"), json!("a "), Value::Text("a ")),
        (field(254, 4, 0), json!("é"), Value::Bytes(b"\xc3\xa9\0\0")),
        (field(16, 9, 0), json!("\u{1}\u{2}"), Value::Bytes(&[2, 1])),
        (labelled(247, &["a", "b"]), json!("b"), Value::Text("b")),
        (labelled(248, &["a", "b"]), json!("a,b"), Value::Text("a,b")),
        (field(245, -1, 0), json!("null"), Value::Text("null")),
        (field(225, -1, 0), json!("[1]"), Value::Bytes(b"\0\0\x80\x3f")),
    ] {
        assert_omitted(&added(field, default), expected);
    }
}

#[test]
fn the_default_of_a_bit_column_comes_from_its_unspoiled_copy() {
    let table = added(field(16, 16, 0), json!("\u{fffd}\u{1}"));
    assert_omitted(
        &alter(table, 0, json!({"origin_default_bit": "/wE="})),
        Value::Bytes(&[1, 255]),
    );
}

#[test]
fn a_stored_null_is_not_replaced_by_the_default() {
    for row in rows(&[(1, None)]) {
        assert_row(&added(int(), json!("5")), &row_key(1), &row, &[Value::Null]);
    }
}

#[test]
fn a_column_with_neither_null_nor_a_default_has_its_zero() {
    for (field, expected) in [
        (int(), Value::Int(0)),
        (field(5, 22, -1), Value::Double(0.0)),
        (field(246, 5, 2), Value::Text("0.00")),
        (field(16, 1, 0), Value::Bool(false)),
        (field(16, 9, 0), Value::Bytes(&[0, 0])),
        (field(13, 4, 0), Value::Int(0)),
        (field(11, 10, 0), Value::Int(0)),
        (field(7, 19, 0), Value::Int(0)),
        (text(252, -1, "utf8mb4_bin"), Value::Text("")),
        (field(254, 2, 0), Value::Bytes(&[0, 0])),
        (labelled(247, &["a", "b"]), Value::Text("a")),
        (labelled(248, &["a", "b"]), Value::Text("")),
        (field(245, -1, 0), Value::Text("null")),
        (field(225, -1, 0), Value::Bytes(&[])),
    ] {
        assert_omitted(&table([flagged(field, NOT_NULL)]), expected);
    }
}

#[test]
fn a_default_that_only_tidb_knows_fails_only_the_rows_that_need_it() {
    let local = added(field(7, 19, 0), json!("2018-01-01 00:00:00"));
    for (table, stored) in [
        (alter(local, 0, json!({"version": 0})), unsigned(0)),
        (added(field(10, 10, 0), json!("CURRENT_DATE")), unsigned(0)),
        (added(field(5, 5, 2), json!("1.125")), float(0.0)),
        (added(field(5, 22, -1), json!("inf")), float(0.0)),
    ] {
        let fault = decode(&decoder(&table), &row_key(1), &[0]).unwrap_err();
        assert!(fault.to_string().starts_with("column \"c1\" is newer than a row"), "{fault}");
        let [_, row] = rows(&[(1, Some(stored))]);
        decode(&decoder(&table), &row_key(1), &row).unwrap();
    }
}
