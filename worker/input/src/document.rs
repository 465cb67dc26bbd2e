//! One YAML or JSON document, and the line of anything in it.

use std::{fmt, sync::Arc};

use serde_json::Value;

use crate::{
    Problem,
    tree::{Content, Node},
};

/// A document's content, and where it came from.
#[derive(Clone)]
pub struct Document {
    file: Arc<str>,
    root: Node,
    value: Value,
}

impl Document {
    /// The name of its file.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// Its content.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// The line of `path`, such as `spec.tables[0].match`, or else of as much of it as exists.
    /// Keys may hold dots, as in `config.database.port`. The empty path is the document itself.
    pub fn line(&self, path: &str) -> usize {
        let (mut node, mut path) = (&self.root, path);
        while let Some((child, rest)) = step(node, path) {
            (node, path) = (child, rest.strip_prefix('.').unwrap_or(rest));
        }
        node.line
    }

    /// A problem at the [line](Self::line) of `path`.
    pub fn problem(&self, path: &str, message: impl fmt::Display) -> Problem {
        Problem::new(&self.file, self.line(path), message)
    }
}

/// The child of `node` that `path` starts with, and the rest of the path.
fn step<'n, 'p>(node: &'n Node, path: &'p str) -> Option<(&'n Node, &'p str)> {
    match &*node.content {
        Content::Scalar(_) => None,
        Content::List(items) => {
            let (index, rest) = path.strip_prefix('[')?.split_once(']')?;
            Some((items.get(index.parse::<usize>().ok()?)?, rest))
        }
        Content::Mapping(entries) => {
            let ends = path.match_indices(['.', '[']).map(|(end, _)| end).chain([path.len()]);
            ends.rev().find_map(|end| Some((entries.get(&path[..end])?, &path[end..])))
        }
    }
}

pub(crate) fn from_roots(file: &str, roots: Vec<Node>) -> Vec<Document> {
    let (file, mut documents) = (Arc::from(file), Vec::new());
    for root in roots {
        flatten(&file, &root, &[], &mut documents);
    }
    documents
}

/// The API server leaves out the kind and version of a typed list's items: those are `inherited`.
fn flatten(file: &Arc<str>, root: &Node, inherited: &[(&str, &str)], all: &mut Vec<Document>) {
    let text = |key| match &*step(root, key)?.0.content {
        Content::Scalar(value) => value.as_str(),
        _ => None,
    };
    let item_kind = text("kind").and_then(|kind| kind.strip_suffix("List"));
    match (&*root.content, item_kind.zip(step(root, "items"))) {
        (Content::Scalar(Value::Null), _) => {}
        (Content::Mapping(entries), _) if entries.is_empty() => {}
        (Content::List(items), _) => {
            items.iter().for_each(|item| flatten(file, item, inherited, all));
        }
        (_, Some(("", (items, _)))) => flatten(file, items, &[], all),
        (_, Some((kind, (items, _)))) => {
            let version = text("apiVersion").unwrap_or_default();
            flatten(file, items, &[("kind", kind), ("apiVersion", version)], all);
        }
        (_, None) => {
            let mut value = root.to_value();
            if let Some(fields) = value.as_object_mut() {
                for (key, text) in inherited {
                    fields.entry(*key).or_insert_with(|| (*text).into());
                }
            }
            all.push(Document { file: file.clone(), root: root.clone(), value });
        }
    }
}
