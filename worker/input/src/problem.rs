//! What is wrong with a file, and where.

use std::{error::Error, fmt};

/// Prints as `file:line: message`, which editors and terminals make a link of.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Problem {
    /// As the user named it.
    pub file: String,
    /// Counted from 1. A problem of the whole file has none.
    pub line: Option<usize>,
    /// The cause, and the remedy.
    pub message: String,
}

impl Problem {
    /// A problem of `file`, at `line` unless that is `None`.
    pub fn new(file: &str, line: impl Into<Option<usize>>, message: impl fmt::Display) -> Self {
        Self { file: file.to_owned(), line: line.into(), message: message.to_string() }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        // A key may hold a line end, or an escape that a terminal would obey.
        write!(f, "{}{line}: {}", self.file, self.message.replace(char::is_control, " "))
    }
}

impl Error for Problem {}

/// Several problems, which print as one line each.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Problems(pub Vec<Problem>);

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        Self(vec![problem])
    }
}

impl FromIterator<Problem> for Problems {
    /// Puts them in the order of their files and lines.
    fn from_iter<I: IntoIterator<Item = Problem>>(problems: I) -> Self {
        let mut problems = Vec::from_iter(problems);
        problems.sort();
        Self(problems)
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(Problem::to_string).collect::<Vec<_>>().join("\n"))
    }
}

impl Error for Problems {}
