//! The operations that the binary log records under `binlog_row_value_options=PARTIAL_JSON`.
//!
//! They are stricter than the SQL functions of the same names. A path must lead exactly where the
//! operation needs, and inserting at a cell that exists shifts the rest of the array.

use std::{iter, ops::Range};

use super::{
    Fault, InvalidJson, JsonNormalizer,
    path::{Path, Step},
    string,
};

/// One change to a document.
#[derive(Debug)]
pub(super) struct Diff {
    pub(super) path: Path,
    pub(super) operation: Operation,
}

/// Values are JSON text.
#[derive(Debug)]
pub(super) enum Operation {
    Replace(String),
    Insert(String),
    Remove,
}

const NO_SUCH_VALUE: InvalidJson = InvalidJson(Fault::Misfit("its path leads to no value"));

/// Applies `diffs` in order, and returns the normalized result.
pub(super) fn apply(before: &str, diffs: &[Diff]) -> Result<String, InvalidJson> {
    let mut normalizer = JsonNormalizer::default();
    let mut normalized = |text: &str| {
        let mut out = String::with_capacity(text.len());
        normalizer.normalize(text, &mut out).map(|()| out)
    };
    // Compact, valid text is simple enough to edit in place, and far smaller than a tree.
    let mut document = normalized(before)?;
    for Diff { path, operation } in diffs {
        let (last, parents) =
            path.0.split_last().ok_or(InvalidJson(Fault::Misfit("its path is the root")))?;
        let mut parent = 0;
        for step in parents {
            parent = find(&document, parent, step).ok_or(NO_SUCH_VALUE)?.value.start;
        }
        let target = find(&document, parent, last).ok_or(NO_SUCH_VALUE);
        match operation {
            Operation::Replace(value) => document.replace_range(target?.value, &normalized(value)?),
            Operation::Insert(value) => {
                insert(&mut document, parent, last, target.ok(), &normalized(value)?)?;
            }
            Operation::Remove => remove(&mut document, target?),
        }
    }
    normalized(&document)
}

fn insert(
    document: &mut String,
    parent: usize,
    step: &Step,
    occupant: Option<Entry>,
    value: &str,
) -> Result<(), InvalidJson> {
    let first = parent + 1;
    let (position, mut entry) = match (document.as_bytes()[parent], step, occupant) {
        (b'{', Step::Member(_), Some(_)) => {
            return Err(InvalidJson(Fault::Misfit("it inserts a key that exists")));
        }
        (b'{', Step::Member(name), None) => (first, label(name)),
        (b'[', _, Some(occupant)) => (occupant.start, String::new()),
        // An index beyond either end of the array stands for that end.
        (b'[', Step::CellFromEnd(_), None) => (first, String::new()),
        (b'[', Step::Cell(_), None) => (value_end(document, parent) - 1, String::new()),
        _ => return Err(NO_SUCH_VALUE),
    };
    entry.push_str(value);
    if !matches!(document.as_bytes()[position], b']' | b'}') {
        entry.push(',');
    } else if position != first {
        entry.insert(0, ',');
    }
    document.insert_str(position, &entry);
    Ok(())
}

fn remove(document: &mut String, entry: Entry) {
    let (mut start, mut end) = (entry.start, entry.value.end);
    if document.as_bytes()[end] == b',' {
        end += 1;
    } else if document.as_bytes()[start - 1] == b',' {
        start -= 1;
    }
    document.replace_range(start..end, "");
}

/// Where a member or a cell is in the document.
struct Entry {
    start: usize,
    value: Range<usize>,
}

/// Takes one step from the value that begins at `parent`.
fn find(document: &str, parent: usize, step: &Step) -> Option<Entry> {
    let entries = || entries(document, parent);
    match (document.as_bytes()[parent], step) {
        (b'{', Step::Member(name)) => {
            let label = label(name);
            entries().find(|entry| document[entry.start..entry.value.start] == label)
        }
        (b'[', Step::Cell(index)) => entries().nth(*index),
        (b'[', Step::CellFromEnd(offset)) => {
            entries().nth(entries().count().checked_sub(1)?.checked_sub(*offset)?)
        }
        _ => None,
    }
}

/// `"name":`, as normalized text has it.
fn label(name: &str) -> String {
    let mut label = String::new();
    string::write(name, &mut label);
    label + ":"
}

fn entries(document: &str, container: usize) -> impl Iterator<Item = Entry> {
    let bytes = document.as_bytes();
    let entry_at = move |start| {
        let value = if bytes[container] == b'{' { value_end(document, start) + 1 } else { start };
        Entry { start, value: value..value_end(document, value) }
    };
    let is_empty = matches!(bytes[container + 1], b']' | b'}');
    iter::successors((!is_empty).then(|| entry_at(container + 1)), move |entry| {
        (bytes[entry.value.end] == b',').then(|| entry_at(entry.value.end + 1))
    })
}

/// Where the value or key that begins at `start` ends.
fn value_end(document: &str, start: usize) -> usize {
    let (mut depth, mut in_string) = (0, false);
    let mut bytes = document.as_bytes()[start..].iter().enumerate();
    while let Some((offset, byte)) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b',' | b':' | b']' | b'}' if depth == 0 => return start + offset,
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth -= 1,
            _ => {}
        }
    }
    document.len()
}
