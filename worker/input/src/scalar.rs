//! What a scalar means to kubectl, which reads YAML 1.1: `no` is false, and `010` is 8.
//! A file must mean the same here as on a cluster.

use serde_json::{Number, Value};
use serde_saphyr::granit_parser::{ScalarStyle, Tag};

/// `None` if the text is not what its tag says.
pub(crate) fn resolve(text: &str, style: ScalarStyle, tag: Option<&Tag>) -> Option<Value> {
    let Some(tag) = tag else {
        return Some(if matches!(style, ScalarStyle::Plain { .. }) {
            unquoted(text)
        } else {
            text.into()
        });
    };
    match tag.suffix_in_namespace("tag:yaml.org,2002:").as_deref() {
        Some("int" | "float") => Some(unquoted(text)).filter(Value::is_number),
        Some("bool") => Some(unquoted(text)).filter(Value::is_boolean),
        Some("null") => Some(Value::Null),
        Some("binary") => {
            let bytes = base64_simd::forgiving_decode_to_vec(text.as_bytes()).ok()?;
            Some(String::from_utf8_lossy(&bytes).into())
        }
        _ => Some(text.into()),
    }
}

fn unquoted(text: &str) -> Value {
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Value::Null,
        "y" | "Y" | "yes" | "Yes" | "YES" | "true" | "True" | "TRUE" | "on" | "On" | "ON" => {
            true.into()
        }
        "n" | "N" | "no" | "No" | "NO" | "false" | "False" | "FALSE" | "off" | "Off" | "OFF" => {
            false.into()
        }
        _ => number(text).map_or_else(|| text.into(), Value::Number),
    }
}

fn number(text: &str) -> Option<Number> {
    if !text.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first)) {
        return None;
    }
    let text = text.replace('_', "").to_ascii_lowercase();
    integer(&text).or_else(|| {
        let float: f64 = text.parse().ok()?;
        // kubectl sends JSON, in which 1e3 has become 1000.
        let whole = (float.fract() == 0.0).then(|| Number::from_i128(float as i128));
        whole.flatten().or_else(|| Number::from_f64(float))
    })
}

fn integer(text: &str) -> Option<Number> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (digits, radix) = [("0x", 16), ("0o", 8), ("0b", 2), ("0", 8), ("", 10)]
        .into_iter()
        .find_map(|(prefix, radix)| Some((unsigned.strip_prefix(prefix)?, radix)))?;
    if digits.starts_with('+') {
        return None;
    }
    let magnitude = i128::from(u64::from_str_radix(digits, radix).ok()?);
    Number::from_i128(if text.starts_with('-') { -magnitude } else { magnitude })
}
