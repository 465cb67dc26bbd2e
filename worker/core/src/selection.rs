//! Which tables to capture.

use serde::{Deserialize, Serialize};

use crate::TableName;

/// `database.table`, where `*` stands for any text and the first dot ends the database.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TablePattern(pub String);

impl TablePattern {
    /// The pattern for table names, if this can match a table of `database`.
    pub fn within(&self, database: &str) -> Option<&str> {
        let (databases, tables) = self.0.split_once('.')?;
        wildcard_matches(databases, database).then_some(tables)
    }

    /// Whether this matches `name`.
    pub fn matches(&self, name: &TableName) -> bool {
        self.within(&name.database).is_some_and(|tables| wildcard_matches(tables, &name.table))
    }
}

/// The tables that match any of some patterns.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TableSelection(Vec<TablePattern>);

impl TableSelection {
    /// No patterns select every table.
    pub fn new(patterns: impl IntoIterator<Item = TablePattern>) -> Self {
        let mut patterns: Vec<_> = patterns.into_iter().collect();
        if patterns.is_empty() {
            patterns.push(TablePattern("*.*".into()));
        }
        Self(patterns)
    }

    /// No patterns select no table.
    pub fn exactly(patterns: Vec<TablePattern>) -> Self {
        Self(patterns)
    }

    /// The patterns.
    pub fn patterns(&self) -> &[TablePattern] {
        &self.0
    }

    /// Whether `name` is selected.
    pub fn contains(&self, name: &TableName) -> bool {
        self.0.iter().any(|pattern| pattern.matches(name))
    }
}

fn wildcard_matches(pattern: &str, text: &str) -> bool {
    let Some((first, rest)) = pattern.split_once('*') else { return pattern == text };
    let (middle, last) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = text.strip_prefix(first).and_then(|text| text.strip_suffix(last));
    between.is_some_and(|between| {
        middle.split('*').try_fold(between, |text, part| Some(text.split_once(part)?.1)).is_some()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_star_is_special() {
        for (pattern, table, selected) in [
            ("shop.orders", "orders", true),
            ("shop.orders", "orders_old", false),
            ("shop.Orders", "orders", false),
            ("*.order*", "orders", true),
            ("sh*.*_log", "audit_log", true),
            ("shop.a*a", "a", false),
            ("shop.a*b*c*d", "a-c-b-d", false),
            ("shop.a*b*c*d", "abcd", true),
            ("shop.a.b", "a.b", true),
            ("shop.a.b", "axb", false),
            ("other.*", "orders", false),
        ] {
            let selection = TableSelection::new([TablePattern(pattern.into())]);
            assert_eq!(
                selection.contains(&TableName::new("shop", table)),
                selected,
                "{pattern} {table}"
            );
        }
    }
}
