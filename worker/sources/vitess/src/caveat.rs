//! What a shard has seen that breaks strict replay of a table.

use std::{collections::BTreeSet, fmt};

use serde::{Deserialize, Serialize};
use tailrace_core::TableName;

/// A keyspace that drops a table every day must not fill its checkpoint.
const MOST_CAVEATS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Caveat {
    RowsRemoved,
    FloatRounded,
    CopyRepeated,
    CopiedAgain,
    /// Of no table. It stands for those that found no room, and outlasts the listed ones.
    Others,
}

/// By table. Each lasts for as long as its table is captured, as what was delivered does.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Caveats(BTreeSet<(String, Caveat)>);

impl Caveats {
    pub(crate) fn add(&mut self, table: &str, caveat: Caveat) {
        let entry = (table.into(), caveat);
        let has_room = self.0.len() < MOST_CAVEATS || self.0.contains(&entry);
        self.0.insert(if has_room { entry } else { (String::new(), Caveat::Others) });
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|(table, caveat)| self.add(table, *caveat));
    }

    pub(crate) fn retain_tables(&mut self, keep: impl Fn(&str) -> bool) {
        self.0.retain(|(table, caveat)| *caveat == Caveat::Others || keep(table));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn sentences(&self, keyspace: &str) -> Vec<String> {
        let sentence = |(table, caveat): &(String, Caveat)| match caveat {
            Caveat::Others => format!("{keyspace} {caveat}."),
            _ => format!("{} {caveat}.", TableName::new(keyspace, table)),
        };
        self.0.iter().map(sentence).collect()
    }
}

impl fmt::Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::RowsRemoved => {
                "or a partition of it was emptied, dropped or exchanged, and no events are \
                 delivered for those rows"
            }
            Self::FloatRounded => {
                "was copied with its FLOAT values rounded, so the `before` of a row's next change \
                 may differ from its `r`"
            }
            Self::CopyRepeated => {
                "has no key that a copy can resume from, and its copy began again, so rows are \
                 repeated"
            }
            Self::CopiedAgain => {
                "was copied again, so its rows are repeated, and one that was deleted before the \
                 copy reached it may have no event"
            }
            Self::Others => {
                "has had more caveats than can be listed, since its offsets were last reset"
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_caveat_that_found_no_room_outlasts_the_listed_ones_and_a_reshard() {
        let (mut parent, mut child) = (Caveats::default(), Caveats::default());
        for number in (0..MOST_CAVEATS).chain([0]) {
            parent.add(&number.to_string(), Caveat::RowsRemoved);
        }
        assert_eq!(parent.sentences("shop").len(), MOST_CAVEATS);

        parent.add("orders", Caveat::RowsRemoved);
        child.merge(&parent);
        child.retain_tables(|table| table == "orders");
        assert_eq!(
            child.sentences("shop"),
            ["shop has had more caveats than can be listed, since its offsets were last reset."]
        );
    }
}
