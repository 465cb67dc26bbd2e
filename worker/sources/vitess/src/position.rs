//! Positions: of one shard, and of a keyspace.

use std::{collections::BTreeMap, fmt, str::FromStr, sync::Arc};

use serde::{Deserialize, Serialize};
use tailrace_core::{Error, Reason, Result};
use tailrace_mysql_family::GtidSet;

const FLAVOR: &str = "MySQL56/";

/// A shard's name, such as `-80`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Shard(pub(crate) Arc<str>);

impl From<&str> for Shard {
    fn from(name: &str) -> Self {
        Self(name.into())
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0.escape_debug())
    }
}

/// The transactions of one shard that lie behind, as Vitess writes them: `MySQL56/…`. It stays
/// text because it moves with every transaction and is seldom compared.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Position(String);

impl Position {
    pub(crate) fn new(text: String) -> Self {
        Self(text)
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    pub(crate) fn gtids(&self) -> Result<GtidSet> {
        let gtids =
            self.0.strip_prefix(FLAVOR).ok_or_else(|| format!("it does not start with {FLAVOR}"));
        gtids.and_then(|gtids| gtids.parse().map_err(|error| format!("{error}"))).map_err(|cause| {
            Error::new(
                Reason::NotUnderstood,
                format!("the position {:?} is not a MySQL GTID set: {cause}", self.0),
            )
        })
    }

    /// Whether `other` has a transaction that is still to come, if there is an `other`.
    pub(crate) fn is_short_of(&self, other: Option<&GtidSet>) -> Result<bool> {
        let own = self.gtids()?;
        Ok(other.is_some_and(|other| !own.contains(other)))
    }

    /// The position after one more transaction.
    pub(crate) fn with(&self, gtid: &str) -> Result<Self> {
        let mut gtids = self.gtids()?;
        gtids.extend(&Self(format!("{FLAVOR}{gtid}")).gtids()?);
        Ok(Self(format!("{FLAVOR}{gtids}")))
    }
}

/// The position of each shard of a keyspace, written as Debezium writes it.
#[derive(Clone, Debug, PartialEq)]
pub struct Vgtid {
    pub(crate) keyspace: String,
    pub(crate) shards: BTreeMap<Shard, Position>,
}

#[derive(Serialize, Deserialize)]
struct Entry<Text> {
    keyspace: Text,
    shard: Text,
    gtid: Text,
    #[serde(default, skip_serializing)]
    table_p_ks: Vec<serde::de::IgnoredAny>,
}

impl Vgtid {
    /// The keyspace that it belongs to.
    pub fn keyspace(&self) -> &str {
        &self.keyspace
    }

    /// Its shards that lack transactions of `mark`, or `None` if it has them all. A shard that it
    /// does not have at all, as across a reshard, is short for good.
    pub(crate) fn short_of(&self, mark: &Self) -> Option<Self> {
        let is_short = |(shard, theirs): &(&Shard, &Position)| {
            let own = self.shards.get(shard).and_then(|own| own.gtids().ok());
            own.zip(theirs.gtids().ok()).is_none_or(|(own, theirs)| !own.contains(&theirs))
        };
        let short = Vec::from_iter(mark.shards.iter().filter(is_short).map(|(shard, _)| shard));
        let mut behind = self.clone();
        behind.shards.retain(|shard, _| short.contains(&shard));
        (!short.is_empty()).then_some(behind)
    }

    pub(crate) fn to_json(&self) -> String {
        let entries: Vec<_> = (self.shards.iter())
            .map(|(shard, position)| Entry {
                keyspace: self.keyspace.as_str(),
                shard: &shard.0,
                gtid: position.as_str(),
                table_p_ks: Vec::new(),
            })
            .collect();
        serde_json::to_string(&entries).unwrap_or_default()
    }
}

impl FromStr for Vgtid {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let entries: Vec<Entry<String>> = serde_json::from_str(text).map_err(|error| {
            format!(r#"is not a VGTID such as [{{"keyspace":"ks","shard":"-80","gtid":"MySQL56/…"}}]: {error}"#)
        })?;
        let keyspace = entries.first().ok_or("names no shard")?.keyspace.clone();
        let mut shards = BTreeMap::new();
        for entry in entries {
            let (shard, position) = (Shard::from(entry.shard.as_str()), Position(entry.gtid));
            position.gtids().map_err(|error| error.message().to_owned())?;
            if entry.keyspace != keyspace {
                return Err("names more than one keyspace".into());
            } else if !entry.table_p_ks.is_empty() {
                return Err(
                    "is from the middle of a copy; let that copy finish, or take a new snapshot"
                        .into(),
                );
            } else if let Some(other) = shards.keys().find(|other| shard.overlaps(other)) {
                return Err(format!("names the shards {other} and {shard}, which overlap"));
            }
            shards.insert(shard, position);
        }
        Ok(Self { keyspace, shards })
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub(crate) const SERVER: &str = "3e11fa47-71ca-11e1-9e33-c80aa9429562";

    /// The position after transactions 1 to `last`.
    pub(crate) fn after(last: u64) -> Position {
        Position(format!("MySQL56/{SERVER}:1-{last}"))
    }

    fn entry(keyspace: &str, shard: &str, rest: &str) -> String {
        format!(r#"{{"keyspace":"{keyspace}","shard":"{shard}","gtid":"{}"{rest}}}"#, after(7).0)
    }

    #[test]
    fn a_vgtid_from_debezium_is_accepted_and_written_back() {
        let vgtid: Vgtid =
            format!("[{}]", entry("ks", "-80", r#","table_p_ks":[]"#)).parse().unwrap();
        assert_eq!(vgtid.to_json(), format!("[{}]", entry("ks", "-80", "")));
    }

    #[test]
    fn only_the_shards_that_are_behind_a_mark_are_short_of_it() {
        let at = |low, high| Vgtid {
            keyspace: "ks".into(),
            shards: [("-80".into(), after(low)), ("80-".into(), after(high))].into(),
        };
        let mark = at(5, 4);
        assert_eq!(at(5, 5).short_of(&mark), None);
        assert_eq!(at(9, 3).short_of(&mark).unwrap().shards, [("80-".into(), after(3))].into());
        let unsplit = Vgtid { keyspace: "ks".into(), shards: [("0".into(), after(9))].into() };
        assert!(unsplit.short_of(&mark).unwrap().shards.is_empty());
    }

    #[test]
    fn a_vgtid_that_cannot_be_resumed_from_is_refused() {
        for (text, complaint) in [
            ("current".to_owned(), "is not a VGTID"),
            ("[]".to_owned(), "names no shard"),
            (r#"[{"keyspace":"ks","shard":"0","gtid":""}]"#.to_owned(), "MySQL56/"),
            (
                format!("[{},{}]", entry("a", "-80", ""), entry("b", "80-", "")),
                "more than one keyspace",
            ),
            (format!("[{},{}]", entry("ks", "-80", ""), entry("ks", "40-80", "")), "overlap"),
            (format!("[{}]", entry("ks", "0", r#","table_p_ks":[{}]"#)), "middle of a copy"),
        ] {
            let error = text.parse::<Vgtid>().unwrap_err();
            assert!(error.contains(complaint), "{text}: {error}");
        }
    }
}
