//! Places in one server's log, and GTIDs, which hold on any server of a replication group.

use std::{cmp::Ordering, fmt, str::FromStr, sync::Arc};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use tailrace_mysql_family::{Flavor, Gtid, GtidSet, MariaGtid, MariaPosition};

use crate::skip::Skip;

/// A log file's first event follows its four magic bytes.
pub(crate) const FIRST_OFFSET: u64 = 4;

/// A byte of one server's log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Place {
    pub(crate) file: Arc<str>,
    pub(crate) offset: u64,
}

impl Place {
    pub(crate) fn start_of(file: &str) -> Self {
        Self { file: file.into(), offset: FIRST_OFFSET }
    }

    /// `None` unless `offset` is a number.
    pub(crate) fn parse(file: &str, offset: &str) -> Option<Self> {
        Some(Self { file: file.into(), offset: offset.parse().ok()? })
    }

    pub(crate) fn is_in_first_file(&self) -> bool {
        self.file_number() == Some(1)
    }

    fn file_number(&self) -> Option<u64> {
        self.file.rsplit_once('.')?.1.parse().ok()
    }
}

impl Ord for Place {
    fn cmp(&self, other: &Self) -> Ordering {
        if self.file == other.file {
            return self.offset.cmp(&other.offset);
        }
        (self.file_number(), &self.file).cmp(&(other.file_number(), &other.file))
    }
}

impl PartialOrd for Place {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file.escape_debug(), self.offset)
    }
}

/// The transactions up to some point.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Gtids {
    MySql(#[serde(with = "as_text")] GtidSet),
    MariaDb(#[serde(with = "as_text")] MariaPosition),
}

/// One transaction's GTID.
#[derive(Clone, Debug)]
pub(crate) enum TransactionId {
    MySql(Gtid),
    MariaDb(MariaGtid),
}

impl Gtids {
    pub(crate) fn parse(flavor: Flavor, text: &str) -> Result<Self, String> {
        match flavor {
            Flavor::MySql => text.parse().map(Self::MySql).map_err(|error| error.to_string()),
            Flavor::MariaDb => text.parse().map(Self::MariaDb).map_err(|error| error.to_string()),
        }
    }

    pub(crate) fn flavor(&self) -> Flavor {
        match self {
            Self::MySql(_) => Flavor::MySql,
            Self::MariaDb(_) => Flavor::MariaDb,
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        match self {
            Self::MySql(set) => set.is_empty(),
            Self::MariaDb(position) => position.is_empty(),
        }
    }

    pub(crate) fn contains(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::MySql(set), Self::MySql(other)) => set.contains(other),
            (Self::MariaDb(position), Self::MariaDb(other)) => position.contains(other),
            _ => false,
        }
    }

    pub(crate) fn add(&mut self, transaction: &TransactionId) {
        match (self, transaction) {
            (Self::MySql(set), TransactionId::MySql(gtid)) => set.add(gtid),
            (Self::MariaDb(position), TransactionId::MariaDb(gtid)) => position.add(*gtid),
            // No server writes both kinds.
            _ => {}
        }
    }
}

impl fmt::Display for Gtids {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MySql(set) => set.fmt(f),
            Self::MariaDb(position) => position.fmt(f),
        }
    }
}

impl fmt::Display for TransactionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MySql(gtid) => gtid.fmt(f),
            Self::MariaDb(gtid) => gtid.fmt(f),
        }
    }
}

/// A point between two transactions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Position {
    /// These decide, where the server has them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) gtids: Option<Gtids>,
    /// Absent until a server that was found by GTID has said where that is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) place: Option<Place>,
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.gtids.as_ref().filter(|gtids| !gtids.is_empty()), &self.place) {
            (Some(gtids), _) => gtids.fmt(f),
            (None, Some(place)) => place.fmt(f),
            (None, None) => f.write_str("the beginning"),
        }
    }
}

/// What `start.position` says.
#[derive(Clone, Debug, PartialEq)]
pub struct StartPosition {
    pub(crate) after: StartPoint,
    /// Of the transaction that follows.
    pub(crate) skip: Option<Skip>,
}

impl FromStr for StartPosition {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (after, skip) = Skip::split_from(text)?;
        Ok(Self { after: after.parse()?, skip })
    }
}

/// A point between two transactions, as the user names it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum StartPoint {
    /// A MySQL GTID set, or a MariaDB GTID position.
    Gtids(Gtids),
    /// A file and an offset.
    Place(Place),
}

impl FromStr for StartPoint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let place = text.rsplit_once(':').and_then(|(file, offset)| Place::parse(file, offset));
        let place = place.filter(|place| place.file_number().is_some());
        let flavor = if text.contains(':') { Flavor::MySql } else { Flavor::MariaDb };
        let problem = match (place, Gtids::parse(flavor, text)) {
            (Some(place), _) if place.offset >= FIRST_OFFSET => return Ok(Self::Place(place)),
            (Some(_), _) => format!("a file's first event is at offset {FIRST_OFFSET}"),
            (None, Ok(gtids)) if !gtids.is_empty() => return Ok(Self::Gtids(gtids)),
            (None, Ok(_)) => "it names no transaction".to_owned(),
            (None, Err(problem)) => problem,
        };
        Err(format!(
            "{problem}. Give a MySQL GTID set (3e11fa47-71ca-11e1-9e33-c80aa9429562:1-5), a MariaDB \
             GTID position (0-1-5), or a file and an offset (binlog.000003:1234)"
        ))
    }
}

mod as_text {
    use super::*;

    pub(super) fn serialize<S: Serializer>(
        value: &impl fmt::Display,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_str(value)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>, T: FromStr<Err: fmt::Display>>(
        deserializer: D,
    ) -> Result<T, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_position_is_shown_in_the_form_that_a_start_accepts() {
        for text in
            ["3e11fa47-71ca-11e1-9e33-c80aa9429562:1-7:9", "0-1-5,1-2-7", "my.bin:log.000003:1234"]
        {
            let position = match text.parse().unwrap() {
                StartPoint::Gtids(gtids) => Position { gtids: Some(gtids), place: None },
                StartPoint::Place(place) => Position { gtids: None, place: Some(place) },
            };
            assert_eq!(position.to_string(), text);
        }
    }

    #[test]
    fn a_start_position_that_is_cut_short_is_refused_with_the_forms_that_would_do() {
        for text in
            ["", " ", "binlog.000003", "binlog.000003:", "binlog.000003:0", "0-1", "3e11fa47:1-5"]
        {
            assert!(
                text.parse::<StartPosition>().unwrap_err().contains("binlog.000003:1234"),
                "{text}"
            );
        }
    }

    #[test]
    fn files_are_ordered_by_their_numbers() {
        let place = |file: &str, offset| Place { file: file.into(), offset };
        assert!(place("binlog.999999", 900) < place("binlog.1000000", 4));
        assert!(place("z.000001", 900) < place("a.000002", 4));
        assert!(place("binlog.000001", 4) < place("binlog.000001", 5));
    }
}
