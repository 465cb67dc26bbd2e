//! Tells the kinds of file apart by their content, since standard input has no extension.

use tailrace_input::{Input, did_you_mean};

use crate::flink::STATEMENTS;

#[derive(PartialEq)]
pub(crate) enum Syntax {
    /// YAML or JSON.
    Documents,
    Properties,
    Sql,
}

impl Syntax {
    pub(crate) fn of(input: &Input) -> Self {
        let lines = input.text().lines().map(str::trim);
        let mut lines = lines.filter(|line| !line.is_empty() && !line.starts_with(['#', '!']));
        let first = lines.next().unwrap_or_default();
        if first.starts_with("--") || first.starts_with("//") {
            // SQL may begin with a rule of dashes, and YAML with three.
            let next = lines.find(|line| !line.starts_with("--") && !line.starts_with("//"));
            return next.map_or(Self::Documents, Self::of_line);
        }
        Self::of_line(first)
    }

    fn of_line(line: &str) -> Self {
        let is_in_name = |c: char| c.is_alphanumeric() || "._-".contains(c);
        let (word, rest) = line.split_at(line.find(|c| !is_in_name(c)).unwrap_or(line.len()));
        match rest.trim_start().chars().next() {
            _ if line.starts_with("/*") => Self::Sql,
            _ if !word.starts_with(char::is_alphabetic) => Self::Documents,
            Some(':')
                if !word.contains('.') && rest.chars().nth(1).is_none_or(char::is_whitespace) =>
            {
                Self::Documents
            }
            Some('=' | ':') => Self::Properties,
            _ if did_you_mean(word, STATEMENTS).is_some() => Self::Sql,
            _ => Self::Properties,
        }
    }
}
