//! Debezium's lists of databases and tables, as rules.

use serde_json::{Map, Value};

use super::Database;
use crate::{Result, draft::Draft, options::Options, pattern::Pattern, setting::Setting};

const MOST_RULES: usize = 1000;

/// The rules of `spec.tables`. Debezium ignores case and `match` does not, so each has a regex.
pub(super) struct Selection {
    pub(super) rules: Vec<Rule>,
}

#[derive(Clone)]
pub(super) struct Rule {
    pub(super) pattern: Pattern,
    /// Its `database.table`, if it is for one table.
    pub(super) table: Option<String>,
    /// The one database that `pattern` is limited to.
    pub(super) within: Option<String>,
    pub(super) excluded: Vec<Pattern>,
    /// Its `select`, `key` and `route`.
    pub(super) shape: Map<String, Value>,
}

impl Rule {
    fn new(pattern: Pattern, table: Option<String>, within: Option<String>) -> Self {
        Self { pattern, table, within, excluded: Vec::new(), shape: Map::new() }
    }

    pub(super) fn captures(&self, name: &str) -> bool {
        let database = name.split('.').next().unwrap_or_default();
        self.pattern.matches(name)
            && self.within.as_ref().is_none_or(|within| within.eq_ignore_ascii_case(database))
            && !self.excluded.iter().any(|pattern| pattern.matches(name))
    }

    /// What the names of its tables begin with.
    pub(super) fn stem(&self) -> String {
        let stem = self.table.clone().unwrap_or_else(|| self.pattern.stem());
        let within = self.within.as_ref().filter(|_| !stem.contains('.'));
        within.map_or(stem, |database| format!("{database}."))
    }
}

/// An include list and an exclude list.
struct Lists {
    included: Vec<Pattern>,
    excluded: Vec<Pattern>,
}

impl Lists {
    fn read(options: &Options, of: &str, draft: &mut Draft) -> Result<Self> {
        let is_literal = options.get("filters.match.mode").is_some_and(|mode| mode.is("literal"));
        let mut list = |names: [&str; 2]| {
            let Some(setting) = options.any(&names.map(|name| format!("{of}.{name}"))) else {
                return Ok(Vec::new());
            };
            draft.mapped(setting, "tables");
            match is_literal {
                true => setting.list().iter().map(|name| Pattern::literal(name, setting)).collect(),
                false => Pattern::list(setting),
            }
        };
        Ok(Self {
            included: list(["include.list", "whitelist"])?,
            excluded: list(["exclude.list", "blacklist"])?,
        })
    }

    fn admits(&self, name: &str) -> bool {
        let has = |list: &[Pattern]| list.iter().any(|pattern| pattern.matches(name));
        (self.included.is_empty() || has(&self.included)) && !has(&self.excluded)
    }
}

impl Selection {
    pub(super) fn read(options: &Options, database: Database, draft: &mut Draft) -> Result<Self> {
        let (outer, inner) = match database {
            Database::Postgres => ("schema", "table"),
            Database::Mongodb => ("database", "collection"),
            _ => ("database", "table"),
        };
        let (databases, tables) =
            (Lists::read(options, outer, draft)?, Lists::read(options, inner, draft)?);
        let setting = &options.or(&format!("{inner}.include.list"), "");
        let tables_of = |databases: &[Pattern]| -> Result<Vec<_>> {
            databases
                .iter()
                .map(|it| Pattern::new(&format!(r"{}\..*", it.as_part()), setting))
                .collect()
        };
        let entries = match (&tables.included[..], &databases.included[..]) {
            ([], []) => vec![Pattern::new(".*", setting)?],
            ([], databases) => tables_of(databases)?,
            (tables, _) => tables.to_vec(),
        };
        let excluded = [tables_of(&databases.excluded)?, tables.excluded.clone()].concat();
        let keyspace = draft.get("source.vitess.keyspace").as_str().map(str::to_owned);
        let admits_database_of =
            |name: &str| databases.admits(name.split('.').next().unwrap_or_default());

        let mut selection = Self { rules: Vec::new() };
        for entry in entries {
            if let Some(names) = entry.names(1) {
                for name in
                    names.into_iter().filter(|it| admits_database_of(it) && tables.admits(it))
                {
                    if selection.position(&name).is_none() {
                        let pattern = Pattern::literal(&name, setting)?;
                        selection.add(Rule::new(pattern, Some(name), keyspace.clone()), setting)?;
                    }
                }
                continue;
            }
            // A rule has one regex, so the list of databases must be spelled out to apply too.
            let scopes = match entry.stem() {
                stem if stem.contains('.') => {
                    Vec::from_iter(admits_database_of(&stem).then(|| keyspace.clone()))
                }
                _ if tables.included.is_empty() || databases.included.is_empty() => {
                    vec![keyspace.clone()]
                }
                _ => {
                    match databases
                        .included
                        .iter()
                        .map(|it| it.names(0))
                        .collect::<Option<Vec<_>>>()
                    {
                        Some(names) => names.concat().into_iter().map(Some).collect(),
                        None => {
                            draft.breaks(setting, "it applies to all databases. Begin each entry with a database's name");
                            vec![None]
                        }
                    }
                }
            };
            for within in scopes {
                let rule =
                    Rule { excluded: excluded.clone(), ..Rule::new(entry.clone(), None, within) };
                selection.add(rule, setting)?;
            }
        }
        if selection.rules.is_empty() {
            return Err(setting.problem(format!("no table passes this and the {outer} lists too")));
        }
        Ok(selection)
    }

    fn add(&mut self, rule: Rule, setting: &Setting) -> Result<()> {
        if self.rules.len() >= MOST_RULES {
            return Err(
                setting.problem(format!("needs over {MOST_RULES} rules. Use wider expressions"))
            );
        }
        self.rules.push(rule);
        Ok(())
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.rules
            .iter()
            .position(|it| it.table.as_ref().is_some_and(|it| it.eq_ignore_ascii_case(name)))
    }

    /// The rule for this table alone, if the table is captured.
    pub(super) fn rule_of(&mut self, name: &str, setting: &Setting) -> Result<Option<&mut Rule>> {
        if self.position(name).is_none()
            && let Some(wider) = self.rules.iter().find(|rule| rule.captures(name))
        {
            let pattern = Pattern::literal(name, setting)?;
            self.add(Rule::new(pattern, Some(name.into()), wider.within.clone()), setting)?;
        }
        Ok(self.position(name).map(|index| &mut self.rules[index]))
    }

    pub(super) fn write(self, draft: &mut Draft) {
        let rules =
            self.rules.into_iter().map(|Rule { pattern, within, excluded, mut shape, .. }| {
                if let Some(database) = within {
                    shape.insert("match".into(), format!("{database}.*").into());
                }
                if !excluded.is_empty() {
                    let excluded = Vec::from_iter(excluded.into_iter().map(|it| it.text)).join("|");
                    shape.insert("excludeRegex".into(), format!("(?i){excluded}").into());
                }
                if pattern.text != ".*" || !shape.is_empty() {
                    shape.insert("matchRegex".into(), format!("(?i){}", pattern.text).into());
                }
                shape
            });
        let rules = Vec::from_iter(rules);
        if !rules.iter().all(Map::is_empty) {
            let everything = || Map::from_iter([("match".into(), "*.*".into())]);
            let rules =
                rules.into_iter().map(|rule| if rule.is_empty() { everything() } else { rule });
            draft.set("tables", Vec::from_iter(rules));
        }
    }
}
