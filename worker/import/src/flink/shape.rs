//! A query's columns and rows, as `select`, `where` and `key`.

use serde_json::{Map, Value};

use super::{
    expression::{Translation, of_column, quoted, translate},
    query::{Item, Query},
    table::{Column, Table},
    tokens::Token,
};
use crate::{Result, draft::Draft, setting::Setting};

/// The entry of `spec.tables`.
pub(super) type Rule = Map<String, Value>;

/// What a sink asks of the rows.
#[derive(Default)]
pub(super) struct Wants {
    /// Dates and times as the text that Flink's JSON formats write.
    pub(super) times_as_text: bool,
    pub(super) key: Vec<String>,
    /// The columns that the query fills, if not all.
    pub(super) columns: Vec<String>,
}

pub(super) fn map(query: &Query, wants: &Wants, rule: &mut Rule, draft: &mut Draft) -> Result<()> {
    let [select, filter] =
        ["SELECT", "WHERE"].map(|name| Setting::new(name, "", query.place.clone()));
    if query.source.connector() == "mongodb-cdc" {
        if query.sink.is_some() || !query.filter.is_empty() {
            draft.breaks(&select, "a document has no columns to select or filter by: it is delivered whole, as text in Debezium's event");
        }
        return Ok(());
    }
    let is_unlisted = |table: &Table| table.columns.is_empty() && table.connector() == "tidb";
    if let Some(sink) =
        query.sink.as_ref().filter(|_| query.targets.is_empty() && wants.columns.is_empty())
        && (is_unlisted(sink)
            || is_unlisted(&query.source) && matches!(query.items[..], [Item::All]))
    {
        let task =
            "Check that source and sink name their columns alike: Flink pairs them by position.";
        draft.report.add_task(task.into());
    }
    let mut items = Vec::new();
    for (name, translation) in outputs(query, wants)? {
        let column = query.sink.iter().flat_map(|sink| &sink.columns).find(|it| it.name == name);
        match translation.map(|text| {
            column.filter(|_| wants.times_as_text).and_then(|it| as_text(it, &text)).unwrap_or(text)
        }) {
            Ok(text) if text == name || text == quoted(&name) => items.push(text),
            Ok(text) => items.push(format!("{text} AS {}", quoted(&name))),
            Err(why) if query.sink.is_none() => {
                draft.differs(&select, &format!("{name} is left out: {why}"))
            }
            Err(why) => draft.breaks(&select, &format!("{name} is left out: {why}")),
        }
    }
    if !items.is_empty() && items != ["*"] {
        rule.insert("select".into(), items.join(", ").into());
        draft.mapped(&select, "tables");
    }
    if !query.filter.is_empty() {
        match translate(&query.filter, &query.source) {
            Ok(text) => {
                rule.insert("where".into(), text.into());
                draft.mapped(&filter, "tables");
            }
            Err(why) => draft.breaks(&filter, &format!("every row is delivered: {why}")),
        }
    }
    let expressions = query.items.iter().filter_map(|item| match item {
        Item::One { expression, .. } => Some(expression),
        Item::All => None,
    });
    if expressions.chain([&query.filter]).flatten().any(|token| token.is("/")) {
        draft.differs(
            &select,
            "/ keeps the fraction, where Flink drops it for two integers. Write DIV for that",
        );
    }
    if !wants.key.is_empty() {
        rule.insert("key".into(), wants.key.clone().into());
    }
    Ok(())
}

/// Each result under its name in the sink, which takes them by position.
fn outputs(query: &Query, wants: &Wants) -> Result<Vec<(String, Translation)>> {
    let stored =
        Vec::from_iter(query.sink.iter().flat_map(|sink| sink.stored()).map(|it| it.name.clone()));
    let names =
        [&query.targets, &wants.columns, &stored].into_iter().find(|names| !names.is_empty());
    let (source, mut outputs) = (&query.source, Vec::new());
    for item in &query.items {
        match (item, names) {
            // Only the database knows these columns, so they are taken to be named as the sink's.
            (Item::All, Some(names)) if source.columns.is_empty() && query.items.len() == 1 => {
                outputs.extend(names.iter().map(|name| (name.clone(), Ok(quoted(name)))));
            }
            (Item::All, _) if source.columns.is_empty() => {
                outputs.push(("*".into(), Ok("*".into())))
            }
            (Item::All, _) => {
                outputs.extend(
                    source.columns.iter().map(|it| (it.name.clone(), of_column(it, source))),
                );
            }
            (Item::One { expression, alias }, _) => {
                let name = alias.clone().or_else(|| column_name(expression));
                let name = name.unwrap_or_else(|| format!("EXPR${}", outputs.len()));
                outputs.push((name, translate(expression, source)));
            }
        }
    }
    let Some(names) = names else { return Ok(outputs) };
    if names.len() != outputs.len() {
        let (given, taken) = (outputs.len(), names.len());
        return Err(query.place.problem(format!(
            "the SELECT has {given} columns, and the sink takes {taken}. List them in both"
        )));
    }
    Ok(names.iter().cloned().zip(outputs.into_iter().map(|(_, text)| text)).collect())
}

fn column_name(expression: &[Token]) -> Option<String> {
    match expression {
        [column] if column.is_name() => Some(column.text.clone()),
        [_, dot, column] if dot.is(".") => Some(column.text.clone()),
        _ => None,
    }
}

/// Flink writes as many digits after the second as are not zero.
fn as_text(column: &Column, value: &str) -> Option<String> {
    let moment = match column.precision {
        Some(0) => format!("DATE_FORMAT({value}, '%Y-%m-%d %H:%i:%s')"),
        _ => format!(
            "TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM DATE_FORMAT({value}, '%Y-%m-%d %H:%i:%s.%f')))"
        ),
    };
    match &*column.kind {
        "DATE" => Some(format!("DATE_FORMAT({value}, '%Y-%m-%d')")),
        "TIME" => Some(format!("LEFT(CAST({value} AS CHAR), 8)")),
        "TIMESTAMP" => Some(moment),
        "TIMESTAMP_LTZ" => Some(format!("CONCAT({moment}, 'Z')")),
        _ => None,
    }
}
