//! What TiDB keeps in TiKV: a table's definition, and a record of that table.

#![no_main]

#[path = "../../worker/sources/tidb-codec/tests/api/exercise.rs"]
mod exercise;

// The input is a definition and a key, each after its length in two bytes, and then a value.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some((definition, rest)) = counted(input)
        && let Some((key, value)) = counted(rest)
    {
        exercise::exercise(definition, key, value);
    }
});

fn counted(input: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = input.split_first_chunk()?;
    rest.split_at_checked(u16::from_le_bytes(*length).into())
}
