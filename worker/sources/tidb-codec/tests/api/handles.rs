//! Columns that a record's key holds.

use serde_json::json;
use tailrace_core::Value;

use crate::{assert_row, decode, decoder, encoder::*, hex};

#[test]
fn an_integer_handle_fills_its_column_with_or_without_a_sign() {
    for (flags, expected) in
        [(PRIMARY, Value::Int(-2)), (PRIMARY | UNSIGNED, Value::UInt(u64::MAX - 1))]
    {
        let table =
            with(table([int(), flagged(field(8, 20, 0), flags)]), json!({"pk_is_handle": true}));
        assert!(decoder(&table).key_is_handle());
        assert_eq!(decoder(&table).schema().key, [1]);
        for row in rows(&[]) {
            assert_row(&table, &row_key(-2), &row, &[Value::Null, expected]);
        }
    }
}

#[test]
fn a_common_handle_fills_a_column_of_any_type() {
    for (field, handle, expected) in [
        (int(), hex("037ffffffffffffffe"), Value::Int(-2)),
        (field(13, 4, 0), hex("0380000000000007e8"), Value::Int(2024)),
        (field(5, 22, -1), float(-1.5).tagged, Value::Double(-1.5)),
        (field(246, 3, 1), hex("0603018c0500000000"), Value::Text("12.5")),
        (field(11, 10, 0), hex("07800000003b9aca00"), Value::Int(1_000_000)),
        (field(16, 9, 0), hex("040000000000000102"), Value::Bytes(&[2, 1])),
        (labelled(247, &["a", "b"]), hex("040000000000000002"), Value::Text("b")),
        (labelled(248, &["a", "b"]), hex("040000000000000003"), Value::Text("a,b")),
        (text(254, 9, "utf8mb4_bin"), comparable(b"8 bytes."), Value::Text("8 bytes.")),
        // Without the new collation framework, a handle has the text itself.
        (text(15, 9, "utf8mb4_general_ci"), comparable(b"Ab "), Value::Text("Ab ")),
    ] {
        let table = clustered(table([flagged(field, PRIMARY)]), &[(0, -1)]);
        for row in rows(&[]) {
            assert_row(&table, &record(&handle), &row, &[expected]);
        }
    }
}

#[test]
fn the_value_has_the_text_where_the_handle_has_a_sort_key_or_a_prefix() {
    let fields = [text(15, 9, "utf8mb4_general_ci"), field(15, 9, 0), int()];
    let table = clustered(table(fields), &[(1, 2), (0, -1), (2, -1)]);
    let key = record(&[comparable(b"xy"), comparable(b"\0A"), hex("038000000000000001")].concat());
    for row in rows(&[(1, Some(bytes(b"a"))), (2, Some(bytes(b"xyz")))]) {
        assert_row(&table, &key, &row, &[Value::Text("a"), Value::Bytes(b"xyz"), Value::Int(1)]);
    }
    for row in rows(&[(1, Some(bytes(b"a")))]) {
        assert!(decode(&decoder(&table), &key, &row).is_err(), "a prefix is not the value");
    }
}

#[test]
fn a_key_follows_its_handle_only_if_the_handle_holds_all_of_it() {
    for (field, prefix, follows) in [
        (field(246, 5, 2), -1, true),
        (field(15, 9, 0), -1, true),
        (field(15, 9, 0), 3, false),
        (labelled(247, &["a"]), -1, true),
        (text(254, 9, "utf8mb4_bin"), -1, true),
        (text(254, 9, "utf8mb4_general_ci"), -1, false),
        (text(15, 9, "utf8mb4_bin"), -1, false),
        (text(15, 9, "utf8mb4_0900_bin"), -1, true),
        (text(15, 9, "utf8mb4_0900_ai_ci"), -1, false),
    ] {
        let table = clustered(table([int(), field.clone()]), &[(0, -1), (1, prefix)]);
        assert_eq!(decoder(&table).key_is_handle(), follows, "{field}");
        let nonclustered = with(table, json!({"is_common_handle": false}));
        assert!(!decoder(&nonclustered).key_is_handle());
    }
}

#[test]
fn a_key_that_is_not_the_tables_is_refused() {
    let (plain, one) = (table([int()]), hex("038000000000000001"));
    let common = clustered(plain.clone(), &[(0, -1)]);
    for (table, key) in [
        (&plain, record(&one)),
        (&plain, hex("7480000000000000075f698000000000000001")),
        (&common, row_key(1)),
        (&common, record(&[0; 9])),
        (&common, record(&one.repeat(2))),
    ] {
        assert!(decode(&decoder(table), &key, &[0]).is_err(), "{key:?}");
    }
}
