//! Debezium's lists of columns, its masks and its keys, as `select` and `key`.

use std::collections::BTreeMap;

use super::tables::Selection;
use crate::{Result, draft::Draft, options::Options, pattern::Pattern, setting::Setting};

const SPELL_OUT: &str =
    "an entry is not applied, since a select needs each table and column by name";
const LONGEST_MASK: usize = 10_000;

/// What is to become of one table's columns.
#[derive(Default)]
struct Columns {
    included: Vec<String>,
    excluded: Vec<String>,
    /// A column, and what takes its place.
    computed: Vec<(String, String)>,
}

#[derive(Default)]
struct Tables(BTreeMap<String, (Setting, Columns)>);

pub(super) fn map(options: &Options, selection: &mut Selection, draft: &mut Draft) -> Result<()> {
    let mut tables = Tables::default();
    if let Some(list) = options.any(&["column.include.list", "column.whitelist"]) {
        tables.each(list, draft, |columns, name| columns.included.push(name))?;
        draft.differs(list, "columns come in the list's order, and a table that it does not name keeps all of its own");
    }
    if let Some(list) = options.any(&["column.exclude.list", "column.blacklist"]) {
        tables.each(list, draft, |columns, name| columns.excluded.push(name))?;
    }
    for list in options.under("column.mask.hash.") {
        tables.each(list, draft, |columns, name| columns.excluded.push(name))?;
        draft.breaks(list, "the columns are left out. A select can hash them, as in LEFT(SHA2(CONCAT('salt', c), 256), length), but shows the salt");
    }
    for (prefix, masks) in [("column.mask.with.", true), ("column.truncate.to.", false)] {
        for list in options.under(prefix) {
            let length =
                list.name[prefix.len()..].strip_suffix(".chars").and_then(|it| it.parse().ok());
            let length =
                length.filter(|length| !masks || *length <= LONGEST_MASK).ok_or_else(|| {
                    list.problem(format!("there is no such option; did you mean {prefix}12.chars?"))
                })?;
            tables.each(list, draft, |columns, name| {
                let value = match masks {
                    true => format!("'{}'", "*".repeat(length)),
                    false => format!("LEFT({name}, {length})"),
                };
                columns.computed.push((name, value));
            })?;
            draft.differs(
                list,
                "the columns come last in the row, and their schema is that of any text",
            );
        }
    }
    for (table, (setting, columns)) in tables.0 {
        if let Some(rule) = selection.rule_of(&table, &setting)? {
            rule.shape.insert("select".into(), columns.select().into());
        }
    }
    options.get("message.key.columns").map_or(Ok(()), |keys| self::keys(keys, selection, draft))
}

impl Tables {
    /// Calls `change` with each column of a list, in backticks.
    fn each(
        &mut self,
        list: &Setting,
        draft: &mut Draft,
        change: impl Fn(&mut Columns, String),
    ) -> Result<()> {
        draft.mapped(list, "tables");
        for entry in Pattern::list(list)? {
            let Some(names) = entry.names(2) else {
                draft.breaks(list, SPELL_OUT);
                continue;
            };
            for (table, column) in names.iter().filter_map(|name| name.rsplit_once('.')) {
                let known = self.0.keys().find(|known| known.eq_ignore_ascii_case(table));
                let entry = self.0.entry(known.map_or(table, String::as_str).to_owned());
                let (_, columns) = entry.or_insert_with(|| (list.clone(), Columns::default()));
                change(columns, format!("`{}`", column.replace('`', "``")));
            }
        }
        Ok(())
    }
}

impl Columns {
    fn select(self) -> String {
        let Self { mut included, mut excluded, mut computed } = self;
        let has = |list: &[String], name: &str| list.iter().any(|it| it.eq_ignore_ascii_case(name));
        let takes_all = included.is_empty();
        computed.retain(|(name, _)| (takes_all || has(&included, name)) && !has(&excluded, name));
        excluded.extend(computed.iter().map(|(name, _)| name.clone()));
        included.retain(|name| !has(&excluded, name));
        if takes_all {
            included.push(format!("* EXCEPT ({})", excluded.join(", ")));
        }
        included.extend(computed.iter().map(|(name, value)| format!("{value} AS {name}")));
        included.join(", ")
    }
}

/// `shop.orders:id,part;(.*).users:email`
fn keys(keys: &Setting, selection: &mut Selection, draft: &mut Draft) -> Result<()> {
    draft.mapped(keys, "tables");
    for entry in keys.value.split(';').map(str::trim).filter(|entry| !entry.is_empty()) {
        let (tables, columns) = entry
            .rsplit_once(':')
            .ok_or_else(|| keys.must_be("like shop.orders:id,part;shop.users:email"))?;
        let (tables, columns) = (Pattern::new(tables.trim(), keys)?, keys.part(columns));
        let is_plain = |name: &&str| name.chars().all(|c| c.is_alphanumeric() || "_- ".contains(c));
        // Where every captured table is named, an expression can be tried on each.
        let names = tables.names(1).or_else(|| {
            let all = selection
                .rules
                .iter()
                .map(|rule| rule.table.clone())
                .collect::<Option<Vec<_>>>()?;
            Some(all.into_iter().filter(|name| tables.matches(name)).collect())
        });
        let Some(names) = names.filter(|_| columns.list().iter().all(is_plain)) else {
            draft.breaks(keys, "an entry is not applied. Name its tables and columns in full");
            continue;
        };
        for name in names {
            if let Some(rule) = selection.rule_of(&name, keys)? {
                rule.shape.insert("key".into(), columns.list().into());
            }
        }
    }
    Ok(())
}
