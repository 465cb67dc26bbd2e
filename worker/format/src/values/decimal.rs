//! A decimal as Kafka Connect and Avro hold it: its digits as one big-endian integer.

use super::Unfit;
use crate::syntax::Syntax;

/// Room for 153 digits, where MySQL has 65.
const WORDS: usize = 8;
/// As many digits as a word holds.
const GROUP: usize = 19;

/// Debezium's word for a decimal that is no number, and its double.
#[inline]
pub(super) fn special(text: &str) -> Option<(&'static str, f64)> {
    match text {
        "NaN" => Some(("NAN", f64::NAN)),
        "Infinity" => Some(("POSITIVE_INFINITY", f64::INFINITY)),
        "-Infinity" => Some(("NEGATIVE_INFINITY", f64::NEG_INFINITY)),
        _ => None,
    }
}

pub(super) fn write_bytes(syntax: impl Syntax, out: &mut Vec<u8>, text: &str) -> Result<(), Unfit> {
    syntax.bytes(out, shortest(&unscaled(text).ok_or(Unfit::NoDigits)?));
    Ok(())
}

/// With as small a scale as the number allows.
pub(super) fn write_scaled(
    syntax: impl Syntax,
    out: &mut Vec<u8>,
    text: &str,
) -> Result<(), Unfit> {
    let text = if text.contains('.') { text.trim_end_matches('0') } else { text };
    syntax.markup(out, br#"{"scale":"#);
    syntax.integer(out, text.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i64));
    syntax.markup(out, br#","value":"#);
    write_bytes(syntax, out, text)?;
    syntax.markup(out, b"}");
    Ok(())
}

/// The number without its point, in two's complement. `None` if `text` is not a decimal.
fn unscaled(text: &str) -> Option<[u8; 8 * WORDS]> {
    let magnitude = text.strip_prefix('-').unwrap_or(text);
    // The least significant comes first.
    let mut words = [0_u64; WORDS];
    for group in magnitude.split('.').flat_map(|part| part.as_bytes().chunks(GROUP)) {
        let mut carry = group.iter().try_fold(0, |number: u64, digit| {
            digit.is_ascii_digit().then(|| number * 10 + u64::from(digit - b'0'))
        })?;
        let factor = 10_u64.pow(group.len() as u32);
        for word in &mut words {
            (*word, carry) = word.carrying_mul(factor, carry);
        }
        if carry != 0 || words[WORDS - 1].cast_signed() < 0 {
            return None;
        }
    }
    if magnitude.len() < text.len() {
        let mut carry = true;
        for word in &mut words {
            (*word, carry) = (!*word).overflowing_add(carry.into());
        }
    }
    let mut bytes = [0; 8 * WORDS];
    for (place, word) in bytes.as_chunks_mut().0.iter_mut().rev().zip(words) {
        *place = word.to_be_bytes();
    }
    Some(bytes)
}

/// Without the leading bytes that only repeat the sign, as Java writes a BigInteger.
pub(super) fn shortest(mut bytes: &[u8]) -> &[u8] {
    while let [0, 0..=0x7f, ..] | [0xff, 0x80..=0xff, ..] = bytes {
        bytes = &bytes[1..];
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bytes(text: &str) -> Vec<u8> {
        shortest(&unscaled(text).unwrap()).into()
    }

    #[test]
    fn the_sign_takes_a_byte_only_where_it_must() {
        assert_eq!(["0.00", "-0.00", "1.27", "-1.28"].map(bytes), [[0], [0], [0x7f], [0x80]]);
        assert_eq!(["1.28", "-1.29"].map(bytes), [[0, 0x80], [0xff, 0x7f]]);
    }

    #[test]
    fn any_number_that_128_bits_hold_has_their_bytes() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..2000 {
            let number = random.i128(..) >> random.u32(..128);
            let mut text = number.to_string();
            text.insert(random.usize(1..=text.len()), '.');
            assert_eq!(bytes(&text), shortest(&number.to_be_bytes()), "{text}");
        }
    }

    #[test]
    fn what_is_no_decimal_or_has_no_room_is_refused() {
        assert_eq!(["1e5", "--1", &"9".repeat(154)].map(unscaled), [None; 3]);
        assert!(unscaled(&"9".repeat(153)).is_some());
    }
}
