//! Words a parser's error for the person who wrote the file.

use serde_saphyr::granit_parser::{ErrorKind, ScanError};

use crate::{DEEPEST_NESTING, Input, Problem};

/// What text copied from a web page is often indented with.
const NO_BREAK_SPACE: char = '\u{a0}';
const NO_BREAK_SPACES: &str = "has no-break spaces; replace them with ordinary spaces";

pub(crate) fn too_deep() -> String {
    format!("is nested deeper than the limit of {DEEPEST_NESTING} levels")
}

/// `error` is in a part of `input` that has `lines_before` it.
pub(crate) fn problem(input: &Input, lines_before: usize, error: &ScanError) -> Problem {
    let marked = lines_before + error.marker().line();
    // The parser reads past a stray line, as the start of a value, and stumbles on the next.
    let mut near = (1..).zip(input.text().lines()).take(marked).skip(marked.saturating_sub(2));
    if let Some((line, message)) = near.find_map(|(line, text)| Some((line, stray(text)?))) {
        return input.problem(line, message);
    }
    let mut onwards = (1..).zip(input.text().lines()).skip(marked.saturating_sub(1));
    let found = match error.kind() {
        // The parser took the line with the tab to continue a value, and marks that value.
        ErrorKind::TabInPlainScalar => {
            onwards.find(|(_, text)| text.trim_start_matches(' ').starts_with('\t'))
        }
        _ => onwards.next(),
    };
    let (line, text) = found.unwrap_or((marked, ""));
    input.problem(line, explain(error, text))
}

/// What comes along when a manifest is copied from a page.
fn stray(line: &str) -> Option<&'static str> {
    match line.trim_start_matches([' ', '\t']) {
        line if line.starts_with('#') => None,
        line if line.starts_with("```") => Some("is a Markdown fence; remove it"),
        line if line.starts_with("//") || line.starts_with("/*") => {
            Some("is a comment, which JSON does not have and YAML starts with #")
        }
        line => line.contains(NO_BREAK_SPACE).then_some(NO_BREAK_SPACES),
    }
}

/// YAML takes no-break spaces before a key, or a comment before one of JSON, for a part of it.
pub(crate) fn stray_in_key(key: &str) -> Option<&'static str> {
    let is_suspect = key.starts_with(NO_BREAK_SPACE) || key.starts_with('/') && key.ends_with('"');
    stray(key).filter(|_| is_suspect)
}

/// `line` is the text of the line that the error is on. None of it is repeated.
fn explain(error: &ScanError, line: &str) -> String {
    use ErrorKind::*;

    let remedy = match error.kind() {
        RecursionLimitExceeded => return too_deep(),
        TabNotAllowed
        | TabInBlockIndentation
        | TabAtBlockScalarStart
        | TabInIndentation
        | TabInPlainScalar => {
            return "has a tab, which YAML does not allow here; use spaces".into();
        }
        UnexpectedCharacter { .. } => {
            return "a value starts with a character that YAML reserves; put it in quotes".into();
        }
        UnknownAnchor => {
            return "a value that starts with * is an alias, and this one has no anchor; \
                    put it in quotes"
                .into();
        }
        _ if line.contains("{{") => "if this is a template, render it first",
        MissingAnchorOrAliasName | InvalidBlockScalarHeader | InvalidTagTerminator => {
            "put a value that starts with *, &, !, | or > in quotes"
        }
        UnknownQuotedScalarEscape | InvalidQuotedScalarHexEscape => {
            "write a backslash twice, or use single quotes"
        }
        MappingValueNotAllowed | InvalidColonPlacement => {
            "check the indentation and the colon of this line and the one above, \
             and put a value that holds \": \" in quotes"
        }
        SimpleKeyExpected | InvalidSimpleKey => "write a colon and a space after each key",
        ExpectedBlockMappingKey
        | ExpectedBlockSequenceEntry
        | BlockSequenceEntryNotAllowed
        | InvalidIndentation => "indent the line as far as the others of its level",
        _ => "check the quotes, commas and brackets here and just above",
    };
    format!("is not YAML or JSON: {}; {remedy}", error.kind())
}
