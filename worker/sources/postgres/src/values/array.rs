//! Arrays, such as `{{1,2},{NULL,4}}`, as JSON.

use std::fmt::{Debug, Write};

use tailrace_core::Value;

use super::{Codec, Scratch, unquote, write_json_string};

pub(super) fn to_json(
    text: &str,
    element: &Codec,
    delimiter: char,
    out: &mut String,
) -> Option<()> {
    // Bounds other than 1 come first, as in `[0:1]={1,2}`.
    let mut rest = if text.starts_with('[') { text.split_once('=')?.1 } else { text };
    let (mut unquoted, mut scratch) = (String::new(), Scratch::default());
    while let Some(first) = rest.chars().next() {
        let punctuation = match first {
            '{' => '[',
            '}' => ']',
            _ if first == delimiter => ',',
            '"' => {
                rest = unquote(rest, &mut unquoted)?;
                write_value(element.read(&unquoted, &mut scratch)?, out)?;
                continue;
            }
            _ => {
                let item;
                (item, rest) = rest.split_at(rest.find([delimiter, '}'])?);
                let value =
                    if item == "NULL" { Value::Null } else { element.read(item, &mut scratch)? };
                write_value(value, out)?;
                continue;
            }
        };
        out.push(punctuation);
        rest = &rest[first.len_utf8()..];
    }
    Some(())
}

fn write_value(value: Value<'_>, out: &mut String) -> Option<()> {
    let mut float = |number: &dyn Debug, wide: f64| match wide {
        f64::INFINITY => write!(out, r#""Infinity""#),
        f64::NEG_INFINITY => write!(out, r#""-Infinity""#),
        _ if wide.is_nan() => write!(out, r#""NaN""#),
        _ => write!(out, "{number:?}"),
    };
    let written = match value {
        Value::Float(number) => float(&number, number.into()),
        Value::Double(number) => float(&number, number),
        Value::Null | Value::Unavailable => write!(out, "null"),
        Value::Bool(truth) => write!(out, "{truth}"),
        Value::Int(number) => write!(out, "{number}"),
        Value::UInt(number) => write!(out, "{number}"),
        Value::Bytes(bytes) => write!(out, "\"{}\"", base64_simd::STANDARD.encode_to_string(bytes)),
        Value::Text(text) => return write_json_string(text, out),
    };
    written.ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn json(text: &str, element: Codec, delimiter: char) -> Option<String> {
        let mut out = String::new();
        to_json(text, &element, delimiter, &mut out).map(|()| out)
    }

    #[test]
    fn quotes_bounds_dimensions_and_delimiters_are_read() {
        let text = r#"{a,"NULL",NULL,"","b\"\\,{}"}"#;
        assert_eq!(json(text, Codec::Text, ',').unwrap(), r#"["a","NULL",null,"","b\"\\,{}"]"#);
        assert_eq!(json("[0:1][1:1]={{1},{2}}", Codec::Integer, ',').unwrap(), "[[1],[2]]");
        assert_eq!(json("{(1,2);(3,4)}", Codec::Text, ';').unwrap(), r#"["(1,2)","(3,4)"]"#);
        assert_eq!(json(r#"{"open"#, Codec::Text, ','), None);
    }

    #[test]
    fn floats_that_json_lacks_are_spelled_as_postgresql_spells_them() {
        for codec in [Codec::Float, Codec::Double] {
            let written = json("{0.1,1e+30,Infinity,-Infinity,NaN}", codec, ',').unwrap();
            assert_eq!(written, r#"[0.1,1e30,"Infinity","-Infinity","NaN"]"#);
        }
    }
}
