//! Names of tables to try a router on.

use std::collections::BTreeSet;

use super::tables::Rule;

/// Endings for the names of databases and of tables, which are unlikely to occur by chance.
const ENDINGS: [[&str; 5]; 2] =
    [["qxd", "907", "_907", "Q_x-7", "7"], ["qxt", "803", "_803", "Z_y-3", "3"]];
const MOST_WORDS: usize = 16;

/// Databases and tables that the rule captures. Their names are made of the words in the routers'
/// `expressions`, which is what those can tell names apart by. There are none if the words are too
/// many to try.
pub(super) fn of<'a>(
    rule: &'a Rule,
    expressions: impl Iterator<Item = &'a str>,
) -> Vec<(String, String)> {
    let stem = rule.stem();
    let (database, table) = stem.split_once('.').unwrap_or((&stem, ""));
    if rule.table.is_some() {
        return vec![(database.into(), table.into())];
    }
    let is_between_words = |c: char| !c.is_alphanumeric() && !"_-".contains(c);
    let words = expressions.chain([&*rule.pattern.text]).flat_map(|it| it.split(is_between_words));
    let words = BTreeSet::from_iter(words);
    if words.len() > MOST_WORDS {
        return Vec::new();
    }
    let names = |stem: &str, endings: [&str; 5]| {
        let with_words = words.iter().flat_map(|word| {
            ["", endings[0], endings[1], endings[2]].map(|ending| format!("{word}{ending}"))
        });
        let all = endings.map(String::from).into_iter().chain(with_words);
        Vec::from_iter(all.map(|ending| format!("{stem}{ending}")).filter(|it| !it.is_empty()))
    };
    let databases =
        if stem.contains('.') { vec![database.into()] } else { names(database, ENDINGS[0]) };
    let tables = names(table, ENDINGS[1]);
    let pairs =
        databases.iter().flat_map(|it| tables.iter().map(|table| (it.clone(), table.clone())));
    pairs.filter(|(database, table)| rule.captures(&format!("{database}.{table}"))).collect()
}
