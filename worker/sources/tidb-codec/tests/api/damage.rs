//! Bytes that TiDB would not write.

use tailrace_core::{Batch, Value};
use tailrace_tidb_codec::Scratch;

use crate::{decode, decoder, encoder::*, exercise::exercise, samples};

#[test]
fn no_mutation_of_a_record_or_its_definition_causes_a_panic() {
    let (rng, mut decoded) = (&mut fastrand::Rng::with_seed(1), 0);
    for record in samples::records() {
        for _ in 0..60 {
            let [mut definition, mut key, mut value] = record.clone();
            match rng.u8(..6) {
                0 => mutate(&mut key, rng),
                1 | 2 => {
                    let digits =
                        (0..definition.len()).filter(|at| definition[*at].is_ascii_digit());
                    let at = rng.choice(Vec::from_iter(digits)).unwrap();
                    definition[at] = rng.u8(b'0'..=b'9');
                }
                _ => mutate(&mut value, rng),
            }
            decoded += usize::from(exercise(&definition, &key, &value));
        }
    }
    assert!(decoded > 2000, "only {decoded} mutants reached their last column");
}

fn mutate(bytes: &mut Vec<u8>, rng: &mut fastrand::Rng) {
    let at = rng.usize(..bytes.len());
    match rng.u8(..5) {
        0 => bytes.truncate(at),
        1 => bytes.insert(at, rng.u8(..)),
        2 => bytes[at] = [0, 127, 128, 255][rng.usize(..4)],
        _ => bytes[at] ^= 1 << rng.u8(..8),
    }
}

#[test]
fn a_value_outside_its_type_names_its_column_and_not_itself() {
    for (field, stored, kind) in [
        (field(1, 4, 0), signed(128), "TINYINT"),
        (flagged(field(9, 8, 0), UNSIGNED), unsigned(1 << 24), "MEDIUMINT UNSIGNED"),
        (int(), bytes(b"secret"), "INT"),
        (field(4, 12, -1), float(1e300), "FLOAT"),
        (field(5, 22, -1), float(f64::INFINITY), "DOUBLE"),
        (field(246, 2, 0), tagged(6, &[3, 0, 0x80, 100]), "DECIMAL"),
        (field(16, 3, 0), unsigned(8), "BIT"),
        (field(13, 4, 0), signed(99), "YEAR"),
        (field(11, 10, 0), signed(i64::MIN), "TIME"),
        (field(12, 19, 0), moment([2024, 1, 1, 24, 0, 0, 0]), "DATETIME"),
        (labelled(247, &["a"]), unsigned(2), "ENUM"),
        (labelled(248, &["a"]), unsigned(2), "SET"),
        (field(245, -1, 0), tagged(10, &[4, 3]), "JSON"),
    ] {
        for row in rows(&[(1, Some(stored))]) {
            let fault = decode(&decoder(&table([field.clone()])), &row_key(1), &row).unwrap_err();
            let expected = format!("column \"c1\" holds a value that does not fit {kind}");
            assert_eq!(fault.to_string(), expected);
        }
    }
}

#[test]
fn a_row_that_is_cut_short_runs_on_or_repeats_a_column_is_refused() {
    let decoder = decoder(&table([field(15, 9, 0)]));
    let cell = (1, Some(bytes(b"abc")));
    let mut damaged = rows(&[cell.clone(), cell.clone()]).to_vec();
    for row in rows(&[cell]) {
        damaged.extend((0..row.len()).map(|end| row[..end].to_vec()));
        damaged.push([&row[..], &[0]].concat());
    }
    damaged.extend([vec![129, 0, 0, 0, 0, 0], vec![128, 4, 0, 0, 0, 0], vec![128, 2, 0, 0, 0, 0]]);
    for row in damaged {
        assert!(decode(&decoder, &row_key(1), &row).is_err(), "{row:?}");
    }
}

#[test]
fn a_failure_leaves_nothing_in_the_next_row() {
    let decoder = decoder(&table([int(), int()]));
    let (mut batch, mut scratch) = (Batch::default(), Scratch::default());
    let [_, bad] = rows(&[(1, Some(signed(1))), (2, Some(bytes(b"abc")))]);
    decoder.decode(&row_key(1), &bad, &mut batch, &mut scratch).unwrap_err();
    let row = decoder.decode(&row_key(1), &[0], &mut batch, &mut scratch).unwrap();
    assert_eq!(Vec::from_iter(batch.row(row).values()), [Value::Null; 2]);
}
