//! Builds trees that remember their lines from the parser's events, within the limits.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
};

use serde::de::IgnoredAny;
use serde_json::Value;
use serde_saphyr::granit_parser::{Event, Parser, ScalarStyle, StrInput};

use crate::{DEEPEST_NESTING, Input, LARGEST_FILE, MOST_VALUES, Problem, scalar, syntax};

#[derive(Clone)]
pub(crate) struct Node {
    /// For a mapping's value, that of its key.
    pub(crate) line: usize,
    /// An alias shares its anchor's, so a bomb is measured without being set off.
    pub(crate) content: Arc<Content>,
    size: Size,
}

pub(crate) enum Content {
    Scalar(Value),
    List(Vec<Node>),
    Mapping(BTreeMap<String, Node>),
}

/// With every alias expanded.
#[derive(Clone, Copy, Default)]
struct Size {
    values: usize,
    bytes: usize,
    levels: usize,
}

/// The root of each document.
pub(crate) fn parse(input: &Input) -> Result<Vec<Node>, Problem> {
    let (mut roots, mut total, mut lines_before) = (Vec::new(), Size::default(), 0);
    for text in json_values(input.text()).unwrap_or_else(|| vec![input.text()]) {
        let events = Parser::new_from_str(text);
        let mut builder = Builder { input, events, lines_before, anchors: HashMap::new(), total };
        while let Some((event, line)) = builder.next()? {
            roots.push(builder.node(event, line, 0)?);
        }
        total = builder.total;
        lines_before += text.matches('\n').count();
    }
    Ok(roots)
}

/// JSON is YAML, except for several values in a row, which jq writes and kubectl reads.
fn json_values(text: &str) -> Option<Vec<&str>> {
    if !text.trim_start().starts_with('{') {
        return None;
    }
    let mut stream = serde_json::Deserializer::from_str(text).into_iter::<IgnoredAny>();
    let (mut values, mut start) = (Vec::new(), 0);
    while let Some(value) = stream.next() {
        value.ok()?;
        values.push(text.get(start..stream.byte_offset())?);
        start = stream.byte_offset();
    }
    Some(values)
}

struct Builder<'a> {
    input: &'a Input,
    events: Parser<'a, StrInput<'a>>,
    lines_before: usize,
    anchors: HashMap<usize, Node>,
    total: Size,
}

impl<'a> Builder<'a> {
    /// The event that starts the next node, and its line, unless the collection or the text ends.
    fn next(&mut self) -> Result<Option<(Event<'a>, usize)>, Problem> {
        for event in &mut self.events {
            let (event, span) =
                event.map_err(|error| syntax::problem(self.input, self.lines_before, &error))?;
            match event {
                Event::SequenceEnd { .. } | Event::MappingEnd { .. } => break,
                _ if event.is_node() => {
                    return Ok(Some((event, self.lines_before + span.start.line())));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    fn node(&mut self, event: Event<'a>, line: usize, depth: usize) -> Result<Node, Problem> {
        if let Some(anchor) = event.alias_id() {
            let endless = || self.input.problem(line, "an alias is inside its own anchor");
            let node = self.anchors.get(&anchor).cloned().ok_or_else(endless)?;
            self.admit(node.size, line, depth)?;
            return Ok(Node { line, ..node });
        }
        let before = self.total;
        let bytes = event.scalar().map_or(0, |(text, _)| text.len());
        let own = Size { values: 1, bytes, levels: usize::from(event.scalar().is_none()) };
        self.admit(own, line, depth)?;
        let content = match &event {
            Event::Scalar { value, style, tag, .. } => {
                let mistagged = || self.input.problem(line, "a value is not what its tag says");
                Content::Scalar(
                    scalar::resolve(value, *style, tag.as_deref()).ok_or_else(mistagged)?,
                )
            }
            Event::SequenceStart { .. } => Content::List(self.items(depth + 1)?),
            _ => Content::Mapping(self.entries(depth + 1)?),
        };
        let levels_within = match &content {
            Content::Scalar(_) => None,
            Content::List(items) => items.iter().map(|item| item.size.levels).max(),
            Content::Mapping(entries) => entries.values().map(|value| value.size.levels).max(),
        };
        let size = Size {
            values: self.total.values - before.values,
            bytes: self.total.bytes - before.bytes,
            levels: own.levels + levels_within.unwrap_or(0),
        };
        let node = Node { line, content: Arc::new(content), size };
        self.anchors.extend(event.anchor_id().map(|anchor| (anchor, node.clone())));
        Ok(node)
    }

    fn admit(&mut self, size: Size, line: usize, depth: usize) -> Result<(), Problem> {
        self.total.values += size.values;
        self.total.bytes += size.bytes;
        let limit = if depth + size.levels > DEEPEST_NESTING {
            return Err(self.input.problem(line, syntax::too_deep()));
        } else if self.total.values > MOST_VALUES {
            format!("{MOST_VALUES} values")
        } else if self.total.bytes > LARGEST_FILE {
            format!("{} MiB", LARGEST_FILE >> 20)
        } else {
            return Ok(());
        };
        let message =
            format!("the file passes the limit of {limit} here, with any aliases expanded");
        Err(self.input.problem(line, message))
    }

    fn items(&mut self, depth: usize) -> Result<Vec<Node>, Problem> {
        let mut items = Vec::new();
        while let Some((event, line)) = self.next()? {
            items.push(self.node(event, line, depth)?);
        }
        Ok(items)
    }

    fn entries(&mut self, depth: usize) -> Result<BTreeMap<String, Node>, Problem> {
        let (mut entries, mut written) = (BTreeMap::new(), HashMap::new());
        while let Some((key, line)) = self.next()? {
            let merges = matches!(key.scalar(), Some(("<<", ScalarStyle::Plain { .. })));
            let key = self.key(key, line, depth)?;
            let Some((value, value_line)) = self.next()? else { break };
            let value = Node { line, ..self.node(value, value_line, depth)? };
            if merges {
                let misused = || self.input.problem(line, "<< takes a mapping, or a list of them");
                merge(&mut entries, &value).ok_or_else(misused)?;
            } else if let Some(first) = written.insert(key.clone(), line) {
                let remedy = match depth {
                    1 => "remove one, or put a line of --- between two documents",
                    _ => "remove one",
                };
                let message = format!("this key is on line {first} already; {remedy}");
                return Err(self.input.problem(line, message));
            } else {
                entries.insert(key, value);
            }
        }
        Ok(entries)
    }

    fn key(&mut self, event: Event<'a>, line: usize, depth: usize) -> Result<String, Problem> {
        let message = match &*self.node(event, line, depth)?.content {
            Content::Scalar(Value::String(key)) => match syntax::stray_in_key(key) {
                Some(message) => message,
                None => return Ok(key.clone()),
            },
            Content::Scalar(key) => return Ok(key.to_string()),
            _ => "a key is a list or a mapping; if this is a template, render it first",
        };
        Err(self.input.problem(line, message))
    }
}

/// As in kubectl, merged entries replace those above them, and the first mapping of a list wins.
fn merge(entries: &mut BTreeMap<String, Node>, merged: &Node) -> Option<()> {
    match &*merged.content {
        Content::Mapping(more) => entries.extend(more.clone()),
        Content::List(all) => all.iter().rev().try_for_each(|one| merge(entries, one))?,
        Content::Scalar(_) => return None,
    }
    Some(())
}

impl Node {
    pub(crate) fn to_value(&self) -> Value {
        match &*self.content {
            Content::Scalar(value) => value.clone(),
            Content::List(items) => items.iter().map(Self::to_value).collect(),
            Content::Mapping(entries) => {
                entries.iter().map(|(key, value)| (key.clone(), value.to_value())).collect()
            }
        }
    }
}
