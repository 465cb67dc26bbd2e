//! Values and row formats.

use tailrace_core::{Batch, TableName, Value};
use tailrace_mysql_family::{CellReader, Charset, JsonNormalizer};

use crate::{assert_row, decoder, definitions::shown, encoder::*, samples::samples};

#[test]
fn every_type_has_the_schema_and_the_value_that_a_query_gives() {
    for sample in samples() {
        let definition = shown(&format!("`c1` {}", sample.declared));
        let query = CellReader::new(&TableName::new("d", "t"), &definition, Some(Charset::UTF8));
        let mut batch = Batch::default();
        query.push(0, Some(sample.printed), &mut batch, &mut JsonNormalizer::default()).unwrap();
        let selected = batch.end_row();

        let table = table([sample.field]);
        assert_eq!(decoder(&table).schema(), query.schema());
        for row in rows(&[(1, Some(sample.stored))]) {
            assert_row(&table, &row_key(1), &row, &[batch.row(selected).get(0)]);
        }
    }
}

#[test]
fn no_column_of_three_hundred_is_null_by_mistake() {
    for count in [200, 300] {
        let number = |id: u32| (!id.is_multiple_of(7)).then_some(i64::from(id) * 3);
        let cells = Vec::from_iter((1..=count).map(|id| (id, number(id).map(signed))));
        let expected =
            Vec::from_iter((1..=count).map(|id| number(id).map_or(Value::Null, Value::Int)));
        for row in rows(&cells) {
            assert_row(&table(vec![int(); count as usize]), &row_key(1), &row, &expected);
        }
    }
}

#[test]
fn a_row_may_exceed_64_kib() {
    let blob = vec![7; 70_000];
    for row in rows(&[(1, Some(bytes(&blob))), (2, Some(signed(1)))]) {
        let table = table([field(251, -1, 0), int()]);
        assert_row(&table, &row_key(1), &row, &[Value::Bytes(&blob), Value::Int(1)]);
    }
}

#[test]
fn checksums_are_passed_over() {
    for checksum in [&[1, 9, 9, 9, 9][..], &[8, 9, 9, 9, 9, 7, 7, 7, 7]] {
        let [_, mut row] = rows(&[(1, Some(signed(5)))]);
        row[1] |= 2;
        row.extend(checksum);
        assert_row(&table([int()]), &row_key(1), &row, &[Value::Int(5)]);
    }
}

#[test]
fn a_dropped_column_of_any_type_is_passed_over() {
    for sample in samples() {
        for row in rows(&[(9, Some(sample.stored)), (1, Some(signed(5)))]) {
            assert_row(&table([int()]), &row_key(1), &row, &[Value::Int(5)]);
        }
    }
}

#[test]
fn a_value_from_before_its_column_was_modified_has_the_new_type() {
    let decimal = tagged(6, &[5, 2, 0x80, 0x7b, 0x2d]);
    for (field, stored, expected) in [
        (field(8, 20, 0), signed(-1), Value::Int(-1)),
        (field(246, 20, 4), decimal.clone(), Value::Text("123.4500")),
        (field(246, 4, 1), decimal, Value::Text("123.5")),
        (labelled(247, &["a", "b", "appended"]), unsigned(2), Value::Text("b")),
        (field(254, 255, 0), bytes(b"a TINYBLOB"), Value::Bytes(b"a TINYBLOB")),
    ] {
        for row in rows(&[(1, Some(stored))]) {
            assert_row(&table([field.clone()]), &row_key(1), &row, &[expected]);
        }
    }
}
