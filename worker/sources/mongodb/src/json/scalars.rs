//! Text and doubles, as Java writes them.

use unicode_properties::{GeneralCategory, GeneralCategoryGroup, UnicodeGeneralCategory};

use super::put;

pub(super) fn write_string(out: &mut String, mut text: &str) {
    out.push('"');
    let is_plain = |byte: u8| matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\';
    while let Some(at) = text.bytes().position(|byte| !is_plain(byte)) {
        out.push_str(&text[..at]);
        let mut rest = text[at..].chars();
        rest.next().inspect(|special| write_special(out, *special));
        text = rest.as_str();
    }
    out.push_str(text);
    out.push('"');
}

fn write_special(out: &mut String, special: char) {
    match special {
        '"' => out.push_str("\\\""),
        '\\' => out.push_str("\\\\"),
        '\u{8}' => out.push_str("\\b"),
        '\u{c}' => out.push_str("\\f"),
        '\n' => out.push_str("\\n"),
        '\r' => out.push_str("\\r"),
        '\t' => out.push_str("\\t"),
        _ if special.len_utf16() == 1 && stands_alone(special) => out.push(special),
        _ => {
            for unit in special.encode_utf16(&mut [0; 2]) {
                put(out, format_args!("\\u{unit:04x}"));
            }
        }
    }
}

/// Whether it is printed, and not as a part of another character.
fn stands_alone(special: char) -> bool {
    use GeneralCategoryGroup::*;
    match special.general_category_group() {
        Number | Punctuation | Symbol => true,
        Letter => special.general_category() != GeneralCategory::ModifierLetter,
        Separator => special.general_category() == GeneralCategory::SpaceSeparator,
        Mark | Other => false,
    }
}

pub(super) fn write_double(out: &mut String, number: f64) {
    if !number.is_finite() {
        // In a document, Java writes the bare word, which is not JSON.
        let sign = if number < 0.0 { "-" } else { "" };
        let word = if number.is_nan() { "NaN" } else { "Infinity" };
        put(out, format_args!(r#"{{"$numberDouble": "{sign}{word}"}}"#));
    } else if number == 0.0 || (1e-3..1e7).contains(&number.abs()) {
        put(out, format_args!("{number:?}"));
    } else {
        let start = out.len();
        put(out, format_args!("{number:E}"));
        let exponent = out.rfind('E').unwrap_or(start);
        if number.abs() > 1.0 {
            out.insert(exponent + 1, '+');
        }
        if !out[start..].contains('.') {
            out.insert_str(exponent, ".0");
        }
    }
}
