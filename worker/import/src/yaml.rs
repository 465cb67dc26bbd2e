//! Writes a manifest in the order in which people read one, so that its text stays text in any
//! version of YAML.

use std::fmt::Write;

use serde_json::Value;

/// These fields come first, in this order.
const ORDER: &str = "apiVersion kind metadata name namespace spec suspend source tables start sink \
    format catalogRef endpoints bootstrapServers topicPrefix host port uri url database keyspace \
    mechanism username passwordSecretRef type mode match matchRegex excludeRegex select where key";
/// YAML 1.1, which kubectl reads, takes these for booleans or null.
const KEYWORDS: [&str; 9] = ["y", "n", "yes", "no", "on", "off", "true", "false", "null"];

pub(crate) fn document(manifest: &Value) -> String {
    lines(manifest).join("\n") + "\n"
}

fn lines(value: &Value) -> Vec<String> {
    let nested = |value: &Value| lines(value).into_iter().map(|line| format!("  {line}"));
    let mut all = Vec::new();
    match value {
        Value::Object(fields) if !fields.is_empty() => {
            let mut fields = Vec::from_iter(fields);
            let rank = |name: &str| ORDER.split_whitespace().position(|known| known == name);
            fields.sort_by_key(|(name, _)| rank(name).unwrap_or(usize::MAX));
            for (name, value) in fields {
                match inline(value) {
                    Some(text) => all.push(format!("{name}: {text}")),
                    None => all.extend([format!("{name}:")].into_iter().chain(nested(value))),
                }
            }
        }
        Value::Array(items) => {
            for (index, line) in items.iter().flat_map(|item| nested(item).enumerate()) {
                all.push(if index == 0 { line.replacen(' ', "-", 1) } else { line });
            }
        }
        scalar => all.extend(inline(scalar)),
    }
    all
}

fn inline(value: &Value) -> Option<String> {
    match value {
        Value::Object(fields) if !fields.is_empty() => None,
        Value::Array(items) if !items.is_empty() => None,
        Value::String(text) => Some(quoted(text)),
        other => Some(other.to_string()),
    }
}

fn quoted(text: &str) -> String {
    let is_plain = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "._-/".contains(c))
        && !KEYWORDS.contains(&&*text.to_lowercase());
    if is_plain {
        return text.into();
    }
    if text.chars().all(is_printable) {
        return format!("'{}'", text.replace('\'', "''"));
    }
    let mut escaped = String::from('"');
    for c in text.chars() {
        _ = match c {
            '"' | '\\' => write!(escaped, "\\{c}"),
            c if is_printable(c) => write!(escaped, "{c}"),
            c => write!(escaped, "\\U{:08x}", u32::from(c)),
        };
    }
    escaped + "\""
}

fn is_printable(c: char) -> bool {
    c == ' ' || c.is_ascii_graphic() || c.is_alphanumeric()
}

#[cfg(test)]
mod tests {
    use serde_json::json;
    use tailrace_input::Input;

    use super::*;

    #[test]
    fn text_that_looks_like_something_else_is_read_back_as_that_text() {
        let texts = [
            "no",
            "On",
            "null",
            "~",
            "007",
            "1e3",
            "0x1f",
            "1_000",
            "12:30",
            "2026-01-02",
            "",
            " a ",
            "a: b",
            "a #b",
            "*a",
            "&a",
            "- a",
            "it's",
            "\"\\",
            "a\nb\t\"",
            "é\u{85}\u{2028}😀",
        ];
        let manifest = json!({"spec": {"list": texts, "rules": [{"a": [], "b": {}, "c": [1]}]}});
        let read = Input::from_bytes("it", document(&manifest).as_bytes()).unwrap().documents();
        assert_eq!(*read.unwrap()[0].value(), manifest);
    }
}
