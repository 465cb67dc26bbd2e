//! One spelling for each JSON value, since Debezium, Tailrace and a JSON column each have their own.

use std::{borrow::Cow, collections::BTreeMap, fmt};

use serde::{
    Deserialize, Deserializer,
    de::{MapAccess, Visitor},
};
use serde_json::value::RawValue;

/// What lies deeper is compared as it is spelled.
const DEEPEST: usize = 100;
/// A double has fewer zeros than this.
const MOST_ZEROS: u64 = 400;

/// Appends `json` without spaces, needless escapes or exponents, and with its fields in order.
/// Text that is not JSON is appended as it is.
pub(crate) fn write_canonical(json: &str, out: &mut Vec<u8>) {
    write_nested(json.trim(), 0, out);
}

fn write_nested(json: &str, depth: usize, out: &mut Vec<u8>) {
    let written = match json.as_bytes().first() {
        Some(b'"') if json.contains('\\') => {
            serde_json::from_str::<String>(json).ok().map(|text| write_string(&text, out))
        }
        Some(b'-' | b'0'..=b'9') => write_number(json, out),
        Some(b'[') if depth < DEEPEST => {
            serde_json::from_str::<Vec<&RawValue>>(json).ok().map(|items| {
                write_list(b"[]", items, out, |item, out| write_nested(item.get(), depth + 1, out));
            })
        }
        Some(b'{') if depth < DEEPEST => {
            serde_json::from_str::<BTreeMap<String, &RawValue>>(json).ok().map(|fields| {
                write_list(b"{}", fields, out, |(name, value), out| {
                    write_label(&name, out);
                    write_nested(value.get(), depth + 1, out);
                });
            })
        }
        _ => None,
    };
    if written.is_none() {
        out.extend_from_slice(json.as_bytes());
    }
}

pub(crate) fn write_list<T>(
    [open, close]: &[u8; 2],
    items: impl IntoIterator<Item = T>,
    out: &mut Vec<u8>,
    mut write: impl FnMut(T, &mut Vec<u8>),
) {
    out.push(*open);
    for (index, item) in items.into_iter().enumerate() {
        out.extend((index > 0).then_some(b','));
        write(item, out);
    }
    out.push(*close);
}

pub(crate) fn write_string(text: &str, out: &mut Vec<u8>) {
    serde_json::to_writer(out, text).expect("text can be written to memory");
}

pub(crate) fn write_label(name: &str, out: &mut Vec<u8>) {
    write_string(name, out);
    out.push(b':');
}

/// Appends a decimal number exactly, with no exponent and no needless zeros or sign. `None` if it
/// is no such number, and then nothing is appended.
pub(crate) fn write_number(number: &str, out: &mut Vec<u8>) -> Option<()> {
    let unsigned = number.strip_prefix('-').unwrap_or(number);
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    if is_digits(unsigned) && unsigned.starts_with(|first| first != '0') {
        out.extend_from_slice(number.as_bytes());
        return Some(());
    }
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let exponent = exponent.parse::<i64>().ok().filter(|it| it.unsigned_abs() <= MOST_ZEROS)?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let all = Some([whole, fraction].concat()).filter(|all| !all.is_empty() && is_digits(all))?;
    let significant = all.trim_start_matches('0');
    let before_point = significant.len() as i64 - fraction.len() as i64 + exponent;
    let digits = significant.trim_end_matches('0');
    let sign = &number[..number.len() - unsigned.len()];
    let plain = match usize::try_from(before_point) {
        _ if digits.is_empty() => "0".into(),
        Ok(at) if at >= digits.len() => [sign, digits, &"0".repeat(at - digits.len())].concat(),
        Ok(at @ 1..) => [sign, &digits[..at], ".", &digits[at..]].concat(),
        _ => [sign, "0.", &"0".repeat(before_point.unsigned_abs() as usize), digits].concat(),
    };
    out.extend_from_slice(plain.as_bytes());
    Some(())
}

/// Shows `visit` the name and the text of each field of an object, in order. `None` if it is none.
pub(crate) fn each_field<'a>(object: &'a str, visit: impl FnMut(&str, &'a str)) -> Option<()> {
    struct Fields<F>(F);

    #[derive(Deserialize)]
    struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

    impl<'a, F: FnMut(&str, &'a str)> Visitor<'a> for Fields<F> {
        type Value = ();

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<M: MapAccess<'a>>(mut self, mut fields: M) -> Result<(), M::Error> {
            while let Some((Name(name), value)) = fields.next_entry::<_, &RawValue>()? {
                (self.0)(&name, value.get());
            }
            Ok(())
        }
    }

    let mut parser = serde_json::Deserializer::from_str(object);
    parser.deserialize_map(Fields(visit)).and_then(|()| parser.end()).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn canonical(json: &str) -> String {
        let mut out = Vec::new();
        write_canonical(json, &mut out);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn a_number_has_one_spelling_and_keeps_every_digit() {
        for (spellings, plain) in [
            (&["100", "1e2", "1.0E+2", "100.00", "0.1e3"][..], "100"),
            (&["-0.015", "-1.5e-2", "-0.0150"], "-0.015"),
            (&["0", "-0.0", "0e9"], "0"),
            (&["12.5", "1.25e1"], "12.5"),
            (&["0.5", "5e-1"], "0.5"),
            (&["123456789012345678901234567890.10"], "123456789012345678901234567890.1"),
        ] {
            spellings.iter().for_each(|spelling| assert_eq!(canonical(spelling), plain));
        }
        assert_eq!(canonical("1e999999999"), "1e999999999");
    }

    #[test]
    fn spaces_escapes_and_the_order_of_fields_do_not_count() {
        assert_eq!(
            canonical(r#" {"b": [1.0, "\uD83D\uDE00\/"], "a": {"z": null, "y": "\u0000"}}"#),
            r#"{"a":{"y":"\u0000","z":null},"b":[1,"😀/"]}"#
        );
    }

    #[test]
    fn any_depth_and_any_text_can_be_written() {
        let deep = "[".repeat(10_000) + &"]".repeat(10_000);
        for text in [&*deep, "{broken", "-", "12abc", ""] {
            assert_eq!(canonical(text), text);
        }
    }
}
