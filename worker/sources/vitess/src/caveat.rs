//! What a shard has seen that breaks strict replay of a table.

use std::{collections::BTreeSet, fmt};

use serde::{Deserialize, Serialize};
use tailrace_core::TableName;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Caveat {
    RowsRemoved,
    FloatRounded,
    CopyRepeated,
    CopiedAgain,
    /// Of no table.
    Others,
}

/// By table. Each lasts for as long as its table is captured, as what was delivered does.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Caveats(tailrace_core::Caveats<OfTable>);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct OfTable(String, Caveat);

impl tailrace_core::Caveat for OfTable {
    const OTHERS: Self = Self(String::new(), Caveat::Others);
    const MOST: usize = 32;
}

impl Caveats {
    pub(crate) fn add(&mut self, table: &str, caveat: Caveat) {
        self.0.add(OfTable(table.into(), caveat));
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|caveat| self.0.add(caveat.clone()));
    }

    pub(crate) fn retain_tables(&mut self, keep: impl Fn(&str) -> bool) {
        self.0.remove(|OfTable(table, _)| !keep(table));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn sentences(&self, keyspace: &str) -> Vec<String> {
        let sentence = |OfTable(table, caveat): &OfTable| match caveat {
            Caveat::Others => format!("{keyspace} {caveat}."),
            _ => format!("{} {caveat}.", TableName::new(keyspace, table)),
        };
        BTreeSet::from_iter(self.0.iter()).into_iter().map(sentence).collect()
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

    const MOST_CAVEATS: usize = <OfTable as tailrace_core::Caveat>::MOST;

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
