//! Arrays, which a batch holds as JSON.

use serde_json::value::RawValue;
use tailrace_core::Value;

use super::{Form, Slot, Unfit};
use crate::syntax::Syntax;

pub(super) fn write_array(
    syntax: impl Syntax,
    out: &mut Vec<u8>,
    element: Slot,
    json: &str,
) -> Result<(), Unfit> {
    let items: Vec<&RawValue> = serde_json::from_str(json).map_err(|_| Unfit::WrongType)?;
    let mut outcome = Ok(());
    syntax.array(out, &items, |out, item| {
        outcome = outcome.and_then(|()| write_item(syntax, out, element, item.get()));
    });
    outcome
}

/// An array whose one element says that the log left it out, as Debezium writes it.
pub(super) fn write_unavailable(
    syntax: impl Syntax,
    out: &mut Vec<u8>,
    element: Slot,
) -> Result<(), Unfit> {
    let mut outcome = Ok(());
    match element.form {
        Form::Integer => syntax.array(out, super::UNAVAILABLE.as_bytes(), |out, byte| {
            outcome = element.write(syntax, out, Value::Int((*byte).into()));
        }),
        _ => syntax.array(out, &[Value::Unavailable], |out, marker| {
            outcome = element.write(syntax, out, *marker);
        }),
    }
    outcome
}

fn write_item(
    syntax: impl Syntax,
    out: &mut Vec<u8>,
    element: Slot,
    json: &str,
) -> Result<(), Unfit> {
    let (text, bytes): (String, _);
    let value = match (json, element.form) {
        ("null", _) => Some(Value::Null),
        ("true" | "false", _) => Some(Value::Bool(json == "true")),
        _ if json.starts_with('[') && element.described => return Err(Unfit::Nested),
        _ if json.starts_with('[') => return write_array(syntax, out, element, json),
        (_, Form::Float) => json.trim_matches('"').parse().ok().map(Value::Float),
        (_, Form::Double) => json.trim_matches('"').parse().ok().map(Value::Double),
        (_, Form::Binary(_) | Form::Bits | Form::Geometry { .. }) => {
            bytes = base64_simd::STANDARD.decode_to_vec(json.trim_matches('"'));
            bytes.as_deref().ok().map(Value::Bytes)
        }
        _ if json.starts_with('"') => {
            text = serde_json::from_str(json).map_err(|_| Unfit::WrongType)?;
            Some(Value::Text(&text))
        }
        _ => json.parse().ok().map(Value::Int),
    };
    element.write(syntax, out, value.ok_or(Unfit::WrongType)?)
}
