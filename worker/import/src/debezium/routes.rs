//! Turns regular expressions that rename topics into templates.
//!
//! The tables' names are not known here. So a rule's template is read off one name that the rule
//! captures, and is kept only if it gives the routers' own answer for all the others that are tried.

use std::collections::HashMap;

use regex_lite::Regex;
use serde_json::json;

use super::{
    samples,
    tables::{Rule, Selection},
};
use crate::{Result, draft::Draft, options::Options, pattern::anchored, setting::Setting};

const USUAL: &str = "{prefix}.{database}.{table}";

pub(super) struct Router {
    regex: Regex,
    replacement: String,
    /// Its class, its expression and its replacement.
    settings: [Setting; 3],
}

impl Router {
    pub(super) fn new(class: &Setting, regex: &Setting, replacement: &Setting) -> Result<Self> {
        // Java ends a group's number at the first character that is no digit, and Rust does not.
        let (mut ours, mut chars) = (String::new(), replacement.value.chars().peekable());
        while let Some(c) = chars.next() {
            match (c, chars.next_if(|next| c == '\\' || c == '$' && next.is_ascii_digit())) {
                ('$', Some(group)) => ours += &format!("${{{group}}}"),
                (_, Some('$')) => ours += "$$",
                (c, escaped) => ours.push(escaped.unwrap_or(c)),
            }
        }
        let settings = [class, regex, replacement].map(Setting::clone);
        Ok(Self { regex: anchored(&regex.value, regex)?, replacement: ours, settings })
    }
}

struct Naming<'a> {
    prefix: &'a str,
    delimiter: &'a str,
    routers: &'a [Router],
}

pub(super) fn map(
    options: &Options,
    prefix: &str,
    routers: &[Router],
    selection: &mut Selection,
    draft: &mut Draft,
) {
    let delimiter = options.or("topic.delimiter", ".");
    let mut settings = Vec::from_iter(routers.iter().flat_map(|router| &router.settings));
    settings.extend((delimiter.value != ".").then_some(&delimiter));
    let Some(cause) = settings.first() else { return };
    settings.iter().for_each(|setting| draft.mapped(setting, "tables"));
    let naming = Naming { prefix, delimiter: &delimiter.value, routers };
    naming.check_other_topics(cause, draft);

    let templates = Vec::from_iter(selection.rules.iter().map(|rule| naming.template(rule)));
    let is_idle = templates.iter().all(|template| template.as_deref() == Some(USUAL));
    if is_idle && selection.rules.iter().any(|rule| rule.table.is_none()) {
        draft.breaks(cause, "no table that it renames was found. Name them in the include list");
    }
    let mut users = HashMap::<_, usize>::new();
    let targets = selection.rules.iter().zip(&templates).map(|(rule, template)| {
        let name = rule.table.as_ref().and_then(|name| name.split_once('.'));
        let target =
            name.map(|(database, table)| naming.topic(database, table)).or(template.clone());
        *users.entry(target.clone()).or_default() += 1;
        target
    });
    let targets = Vec::from_iter(targets);
    for ((rule, template), target) in selection.rules.iter_mut().zip(templates).zip(targets) {
        match template.as_deref() {
            None => draft.breaks(cause, "it treats the tables of one rule differently, so they keep their topics. Name them in the include list"),
            Some(USUAL) => {}
            Some(topic) => {
                let is_open = |part| rule.table.is_none() && !topic.contains(part);
                let merges = users[&target] > 1 || is_open("{table}") || is_open("{database}") && !rule.stem().contains('.');
                let route = if merges { json!({"topic": topic, "merge": true}) } else { json!({"topic": topic}) };
                rule.shape.insert("route".into(), route);
            }
        }
    }
    keep_apart(&mut selection.rules);
}

/// Only one rule may shape a table, so a rule for many leaves out what the others have.
fn keep_apart(rules: &mut [Rule]) {
    for index in 0..rules.len() {
        let rule = &rules[index];
        if rule.table.is_some() || rule.shape.is_empty() {
            continue;
        }
        let ours = rule.stem().to_lowercase();
        let overlaps =
            |(place, other): &(usize, &Rule)| match (&other.table, other.stem().to_lowercase()) {
                (Some(name), _) => rule.captures(name),
                (None, theirs) => {
                    *place < index && (ours.starts_with(&theirs) || theirs.starts_with(&ours))
                }
            };
        let others = rules.iter().enumerate().filter(overlaps).map(|(_, it)| it.pattern.clone());
        let others = Vec::from_iter(others);
        rules[index].excluded.extend(others);
    }
}

impl Naming<'_> {
    fn topic(&self, database: &str, table: &str) -> String {
        self.rename([self.prefix, database, table].join(self.delimiter))
    }

    fn rename(&self, topic: String) -> String {
        self.routers
            .iter()
            .fold(topic, |topic, it| it.regex.replace(&topic, &*it.replacement).into())
    }

    /// One that gives each table of the rule its topic.
    fn template(&self, rule: &Rule) -> Option<String> {
        let samples = samples::of(rule, self.routers.iter().map(|it| &*it.settings[1].value));
        let (database, table) = samples.first()?;
        let topic = self.topic(database, table);
        // Where a name stands in the topic, the table's own spelling of it should.
        let (before, after) =
            around(&topic, table).map_or((&*topic, None), |it| (it.0, Some(it.1)));
        let with_database = |text: &str| {
            around(text, database).map_or(text.into(), |(a, b)| format!("{a}{{database}}{b}"))
        };
        let with_both = after.into_iter().fold(with_database(before), |before, after| {
            format!("{before}{{table}}{}", with_database(after))
        });
        let with_table = after.map_or(topic.clone(), |after| format!("{before}{{table}}{after}"));
        let fits = |template: &String| {
            samples.iter().all(|(database, table)| {
                let filled =
                    template.replace("{prefix}", self.prefix).replace("{database}", database);
                filled.replace("{table}", table) == self.topic(database, table)
            })
        };
        [USUAL.into(), with_both, with_table, topic.clone()].into_iter().find(fits)
    }

    /// Routes apply to tables alone.
    fn check_other_topics(&self, cause: &Setting, draft: &mut Draft) {
        let prefix = self.prefix;
        for (field, parts) in [
            ("schemaChangeEvents", &[prefix][..]),
            ("transactionEvents", &[prefix, "transaction"]),
            ("heartbeatInterval", &["__debezium-heartbeat", prefix]),
        ] {
            let (ours, theirs) = (parts.join("."), self.rename(parts.join(self.delimiter)));
            let setting = draft.get(&format!("format.{field}"));
            let how = format!("the topic {ours} keeps its name, and does not become {theirs}");
            match (ours != theirs, setting == true, setting.is_string()) {
                (true, true, _) => draft.breaks(cause, &how),
                (true, _, true) => draft.differs(cause, &how),
                _ => {}
            }
        }
    }
}

/// What stands before and after the last `name` that is not part of a longer word.
fn around<'a>(text: &'a str, name: &str) -> Option<(&'a str, &'a str)> {
    let mut places =
        text.rmatch_indices(name).map(|(at, _)| (&text[..at], &text[at + name.len()..]));
    places.find(|(before, after)| {
        !before.ends_with(char::is_alphanumeric) && !after.starts_with(char::is_alphanumeric)
    })
}
