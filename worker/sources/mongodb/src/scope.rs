//! Which collections are captured, and the narrowest change stream that has them all.

use std::collections::BTreeSet;

use mongodb::bson::{Bson, Document, doc};
use tailrace_core::{TableName, TableSelection};

/// No change stream has these.
const OWN_DATABASES: [&str; 3] = ["admin", "config", "local"];

#[derive(Clone, Debug)]
pub(crate) struct Scope(pub(crate) TableSelection);

/// What a change stream is opened on, which decides the privileges that it needs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Target {
    Collection(TableName),
    Database(String),
    Deployment,
}

impl Scope {
    pub(crate) fn captures(&self, name: &TableName) -> bool {
        self.0.contains(name)
            && !OWN_DATABASES.contains(&name.database.as_str())
            && !name.table.starts_with("system.")
            && !is_scratch(&name.table)
    }

    pub(crate) fn reaches(&self, database: &str) -> bool {
        !OWN_DATABASES.contains(&database)
            && self.0.patterns().iter().any(|pattern| pattern.within(database).is_some())
    }

    fn parts(&self) -> BTreeSet<(&str, &str)> {
        self.0.patterns().iter().filter_map(|pattern| pattern.wildcards().split_once('.')).collect()
    }

    pub(crate) fn target(&self) -> Target {
        let parts = self.parts();
        match parts.first() {
            Some(&(database, table))
                if !database.contains('*')
                    && !OWN_DATABASES.contains(&database)
                    && parts.iter().all(|(other, _)| *other == database) =>
            {
                match parts.len() == 1 && !table.contains('*') && !table.starts_with("system.") {
                    true => Target::Collection(TableName::new(database, table)),
                    false => Target::Database(database.into()),
                }
            }
            _ => Target::Deployment,
        }
    }

    /// Has the server leave out most events that are not captured.
    pub(crate) fn filter(&self) -> Document {
        let mut wanted = vec![doc! {"operationType": {"$in": ["invalidate", "dropDatabase"]}}];
        for (database, table) in self.parts() {
            wanted.extend(["ns", "to"].map(|field| {
                doc! {format!("{field}.db"): fitting(database), format!("{field}.coll"): fitting(table)}
            }));
        }
        doc! {"$or": wanted}
    }
}

impl Target {
    /// The roles that let a user read it, as `grantRolesToUser` takes them.
    pub(crate) fn roles(&self) -> String {
        match self {
            Self::Collection(TableName { database, .. }) | Self::Database(database) => {
                format!(r#"[{{role: "read", db: {database:?}}}]"#)
            }
            Self::Deployment => r#"[{role: "readAnyDatabase", db: "admin"}]"#.into(),
        }
    }
}

/// The server fills one of these, and then renames it, for `$out` and the like.
fn is_scratch(collection: &str) -> bool {
    let purpose = collection.strip_prefix("tmp").and_then(|rest| rest.get(5..)).unwrap_or_default();
    collection.starts_with("tmp.agg_out.")
        || purpose == ".renameCollection"
        || purpose.starts_with(".convertToCapped.")
}

fn fitting(wildcards: &str) -> Bson {
    if !wildcards.contains('*') {
        return wildcards.into();
    }
    let mut regex = String::from("^");
    for character in wildcards.chars() {
        match character {
            '*' => regex.push_str(".*"),
            _ if character.is_ascii_punctuation() => regex.extend(['\\', character]),
            _ => regex.push(character),
        }
    }
    doc! {"$regex": regex + "$", "$options": "s"}.into()
}

#[cfg(test)]
mod tests {
    use tailrace_core::TablePattern;

    use super::*;

    fn scope(patterns: &[&str]) -> Scope {
        Scope(TableSelection::new(patterns.iter().copied().map(TablePattern::new)))
    }

    #[test]
    fn the_stream_is_no_wider_than_the_patterns_need() {
        assert_eq!(scope(&["a.b.c"]).target(), Target::Collection(TableName::new("a", "b.c")));
        for patterns in [&["a.b*"][..], &["a.b", "a.c"]] {
            assert_eq!(scope(patterns).target(), Target::Database("a".into()));
        }
        for patterns in [&[][..], &["a*.b"], &["a.b", "c.b"]] {
            assert_eq!(scope(patterns).target(), Target::Deployment);
        }
    }
}
