//! The cells of a field's row.

use serde_json::Value;
use tailrace_crds::pattern_in_words;

use super::Rule;

/// `link` leads to the field's own table, if it has one.
pub(super) fn kind(field: &Value, link: Option<String>) -> String {
    match (field["type"].as_str(), link) {
        (Some("array"), link) => format!("list of {}", kind(&field["items"], link)),
        (_, Some(link)) => link,
        (Some("object"), _) if field["additionalProperties"].is_object() => "map of string".into(),
        (Some("object"), _) => "mapping".into(),
        (Some(other), _) => other.into(),
        (None, _) => "integer or string".into(),
    }
}

pub(super) fn default(field: &Value, is_required: bool) -> String {
    match &field["default"] {
        _ if is_required => "**required**".into(),
        // A mapping's default is that of each of its fields.
        Value::Null | Value::Object(_) => String::new(),
        Value::String(text) => format!("`{text}`"),
        other => format!("`{other}`"),
    }
}

pub(super) fn description(field: &Value, rules: &[Rule]) -> String {
    let mut bounds = constraints(field);
    let each = constraints(&field["items"]);
    bounds.extend((!each.is_empty()).then(|| format!("each {}", each.join(", "))));
    let bounds = (!bounds.is_empty()).then(|| format!("*{}*", sentence(&bounds.join("; "))));
    let rules = rules.iter().map(|Rule { path, message }| match path.join(".").as_str() {
        "" => format!("*{}*", sentence(message)),
        field => format!("*`{field}` {}.*", prose(message)),
    });
    let lines = field["description"].as_str().map(prose).into_iter().chain(bounds).chain(rules);
    Vec::from_iter(lines).join("<br>").replace('|', "\\|")
}

fn constraints(schema: &Value) -> Vec<String> {
    let choices = schema["enum"].as_array().map(|all| {
        let all = all.iter().filter_map(Value::as_str).map(|choice| format!("`{choice}`"));
        format!("one of {}", Vec::from_iter(all).join(", "))
    });
    let form = schema["pattern"].as_str().map(|pattern| {
        pattern_in_words(pattern).unwrap_or_else(|| panic!("add {pattern} to form.rs")).to_owned()
    });
    let range =
        |least: &str, most: &str, unit: &str| match (schema[least].as_f64(), schema[most].as_f64())
        {
            (Some(least), Some(most)) => Some(format!("{least} to {most}{unit}")),
            (None, Some(most)) => Some(format!("up to {most}{unit}")),
            (Some(1.0), None) if !unit.is_empty() => Some("not empty".into()),
            (Some(least), None) => Some(format!("at least {least}{unit}")),
            (None, None) => None,
        };
    let ranges = [
        range("minimum", "maximum", ""),
        range("minLength", "maxLength", " characters"),
        range("minItems", "maxItems", " items"),
        range("minProperties", "maxProperties", " entries"),
    ];
    choices.into_iter().chain(form).chain(ranges.into_iter().flatten()).collect()
}

/// A message that starts with a field's path keeps its case.
pub(super) fn sentence(words: &str) -> String {
    let is_path = words.split(' ').next().is_some_and(|word| word.contains('.'));
    let (first, rest) = words.split_at(usize::from(!is_path));
    format!("{}{}.", first.to_uppercase(), prose(rest))
}

/// Outside backticks, Markdown would take `<name>` for a tag and `*` for emphasis.
pub(super) fn prose(text: &str) -> String {
    let parts = text.split('`').enumerate().map(|(index, part)| match index % 2 {
        0 => part.replace('<', "&lt;").replace('*', "\\*"),
        _ => part.into(),
    });
    Vec::from_iter(parts).join("`")
}
