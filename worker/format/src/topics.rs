//! The topic of each table.

use std::collections::HashMap;

use tailrace_core::{Error, Reason, Result, TableName};

const LONGEST_TOPIC: usize = 249;

/// Names topics `prefix.database.table`, with `_` for each character that Kafka forbids.
pub(crate) struct Topics {
    prefix: String,
    tables: HashMap<String, TableName>,
}

impl Topics {
    pub(crate) fn new(prefix: String) -> Self {
        Self { prefix, tables: HashMap::new() }
    }

    pub(crate) fn name(&mut self, table: &TableName) -> Result<String> {
        let legal = |c: char| {
            if c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-') { c } else { '_' }
        };
        let topic: String = format!("{}.{}.{}", self.prefix, table.database, table.table)
            .chars()
            .map(legal)
            .collect();
        if topic.len() > LONGEST_TOPIC {
            let cause = format!(
                "the topic of {table} would be longer than Kafka's {LONGEST_TOPIC} characters"
            );
            return Err(Error::new(Reason::InvalidSpec, cause).remedy("Shorten topicPrefix"));
        }
        let owner = self.tables.entry(topic.clone()).or_insert_with(|| table.clone());
        if owner != table {
            let cause = format!("{owner} and {table} would share the topic {topic}");
            return Err(Error::new(Reason::InvalidSpec, cause).remedy(
                "Leave one of them out of spec.tables, and capture it with a pipeline of its own",
            ));
        }
        Ok(topic)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_tables_never_share_a_topic() {
        let mut topics = Topics::new("shop".into());
        for _ in 0..2 {
            assert_eq!(topics.name(&TableName::new("my-ks", "a b/é")).unwrap(), "shop.my-ks.a_b__");
        }
        let error = topics.name(&TableName::new("my-ks", "a_b__")).unwrap_err();
        assert!(error.message().contains("my-ks.a b/é and my-ks.a_b__"), "{error}");
    }
}
