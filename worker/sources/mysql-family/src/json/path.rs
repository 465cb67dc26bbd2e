//! Paths to one value of a document.

use super::string;

/// A path such as `$.a."b c"[2][last-1]`. A diff never has wildcards or ranges.
#[derive(Debug)]
pub(super) struct Path(pub(super) Vec<Step>);

#[derive(Debug)]
pub(super) enum Step {
    Member(String),
    Cell(usize),
    /// `[last-n]`.
    CellFromEnd(usize),
}

impl Path {
    /// Reads a path as MySQL prints it.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut rest = text.strip_prefix('$')?;
        let mut steps = Vec::new();
        while !rest.is_empty() {
            let (step, after) = match rest.strip_prefix('.') {
                Some(name) => member(name)?,
                None => cell(rest.strip_prefix('[')?)?,
            };
            steps.push(step);
            rest = after;
        }
        Some(Self(steps))
    }
}

fn member(text: &str) -> Option<(Step, &str)> {
    if text.starts_with('"') {
        let mut scratch = String::new();
        let (name, rest) = string::read(text, &mut scratch)?;
        return Some((Step::Member(name.to_owned()), rest));
    }
    let (name, rest) = text.split_at(text.find(['.', '[']).unwrap_or(text.len()));
    let is_bare = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '$') || !c.is_ascii();
    (!name.is_empty() && name.chars().all(is_bare)).then(|| (Step::Member(name.to_owned()), rest))
}

fn cell(text: &str) -> Option<(Step, &str)> {
    let (index, rest) = text.split_once(']')?;
    let step = match index.strip_prefix("last") {
        None => Step::Cell(index.parse().ok()?),
        Some("") => Step::CellFromEnd(0),
        Some(offset) => Step::CellFromEnd(offset.strip_prefix('-')?.parse().ok()?),
    };
    Some((step, rest))
}
