//! A Kafka record in each of TiCDC's protocols, and its rows as values of every kind of column.

#![no_main]

#[path = "../../worker/sources/ticdc/tests/api/exercise.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod exercise;

use tailrace_source_ticdc::Protocol;

// The input is a key, after its length in two bytes, and then a value.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some((length, rest)) = input.split_first_chunk()
        && let Some((key, value)) = rest.split_at_checked(u16::from_le_bytes(*length).into())
    {
        for protocol in Protocol::ALL {
            exercise::exercise(protocol, key, value);
        }
        // Open Protocol's lengths would keep most inputs from its JSON.
        let (key, value) = exercise::framed(br#"{"ts":7,"t":1}"#, value);
        exercise::exercise(Protocol::OpenProtocol, &key, &value);
    }
});
