//! What is wrong with a text, a number or a flag, and what was probably meant.

use k8s_openapi::apiextensions_apiserver::pkg::apis::apiextensions::v1::JSONSchemaProps;
use serde_json::Value;
use tailrace_input::did_you_mean;

use super::matches;
use crate::{form, pattern_in_words};

/// Bounds are left to the caller.
pub(super) fn problem(value: &Value, schema: &JSONSchemaProps) -> Option<String> {
    let pattern = schema.pattern.as_deref();
    let problem = match (&schema.enum_, schema.type_.as_deref()) {
        (Some(choices), _) => {
            as_choice(value, &Vec::from_iter(choices.iter().filter_map(|it| it.0.as_str())))
        }
        (_, Some("string")) => as_text(value, pattern),
        (_, Some("integer")) => as_integer(value),
        (_, Some("boolean")) => as_flag(value),
        _ if schema.x_kubernetes_int_or_string == Some(true) && !value.is_i64() => {
            as_text(value, pattern)
        }
        _ => None,
    }?;
    let has_variable =
        value.as_str().is_some_and(|text| text.contains("${") || text.contains("$("));
    Some(if has_variable { format!("{problem}; variables are not filled in") } else { problem })
}

fn as_choice(value: &Value, choices: &[&str]) -> Option<String> {
    let written = value.as_str().unwrap_or_default();
    let problem = || format!("must be one of {}", choices.join(", "));
    (!choices.contains(&written))
        .then(|| suggest(problem(), did_you_mean(written, choices.to_vec())))
}

fn as_text(value: &Value, pattern: Option<&str>) -> Option<String> {
    let problem = match (value, pattern) {
        (Value::String(text), Some(pattern)) if !matches(pattern, text) => {
            return Some(unlike(pattern, text));
        }
        (Value::String(_), _) => return None,
        (Value::Number(number), Some(pattern @ (form::DURATION | form::SIZE))) => {
            return Some(unlike(pattern, &number.to_string()));
        }
        (Value::Number(_), _) => "must be text, and YAML reads it as a number; put it in quotes",
        (Value::Bool(_), _) => {
            "must be text, and YAML reads y, n, yes, no, on and off as true or false; put it in quotes"
        }
        (Value::Null, _) => "has no value",
        (Value::Array(_), _) => {
            "must be one text, not a list; if the brackets are its own, put it in quotes"
        }
        (Value::Object(_), _) => {
            "must be text, not a mapping; if it has braces or a colon, put it in quotes"
        }
    };
    Some(problem.into())
}

fn as_integer(value: &Value) -> Option<String> {
    match value.as_str().map(|text| text.trim().parse::<i64>()) {
        Some(Ok(number)) => {
            Some(format!("must be a number, not text; write {number} without quotes"))
        }
        _ => (!value.is_i64() && !value.is_u64()).then(|| "must be a whole number".into()),
    }
}

fn as_flag(value: &Value) -> Option<String> {
    match value {
        Value::Bool(_) => None,
        Value::String(_) => Some("must be true or false, without quotes".into()),
        _ => Some("must be true or false".into()),
    }
}

fn unlike(pattern: &str, text: &str) -> String {
    let problem = match pattern_in_words(pattern) {
        Some(words) => format!("must be {words}"),
        None => format!("must match {pattern}"),
    };
    if matches(pattern, text.trim()) {
        return format!("{problem}; remove the space or line end around it");
    }
    let meant = match pattern {
        form::DURATION => duration(&text.to_lowercase()),
        form::SIZE => size(&text.to_uppercase()),
        _ => None,
    };
    suggest(problem, meant.as_deref().filter(|meant| matches(pattern, meant)))
}

fn suggest(problem: String, meant: Option<&str>) -> String {
    match meant {
        Some(meant) => format!("{problem}; did you mean {meant}?"),
        None => problem,
    }
}

/// A bare number is taken for seconds, unless it is as round and large as Kafka's milliseconds.
fn duration(text: &str) -> Option<String> {
    let length = match text.parse::<u64>() {
        Ok(count @ 1000..) if count.is_multiple_of(500) => return Some(format!("{count}ms")),
        Ok(count) => return Some(format!("{count}s")),
        Err(_) => humantime::parse_duration(text).ok()?,
    };
    let units = [("h", 3_600_000), ("m", 60_000), ("s", 1000), ("ms", 1)];
    let millis = length.as_millis();
    let (unit, size) = units.into_iter().find(|(_, size)| millis.is_multiple_of(*size))?;
    Some(format!("{}{unit}", millis / size))
}

/// A bare number is taken for bytes.
fn size(text: &str) -> Option<String> {
    let unit = text.trim_start_matches(|digit: char| digit.is_ascii_digit());
    let count: u64 = text.strip_suffix(unit)?.parse().ok()?;
    match unit.trim().trim_end_matches(['B', 'I']) {
        "" if count.is_multiple_of(1 << 20) => Some(format!("{}Mi", count >> 20)),
        "" => Some(format!("{}Ki", count.div_ceil(1 << 10))),
        prefix => Some(format!("{count}{prefix}i")),
    }
}
