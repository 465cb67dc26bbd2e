//! What the user chose.

use std::fmt;

use secrecy::SecretString;
use tailrace_core::{Reporting, ResetPosition, Resnapshot, Seat, Start, TableSelection, Tls};

use crate::Vgtid;

/// What to read, and how to reach it.
#[derive(Clone, Debug)]
pub struct VitessSettings {
    /// vtgate's name or address.
    pub host: String,
    /// vtgate's gRPC port.
    pub port: u16,
    /// For a vtgate with static authentication.
    pub login: Option<Login>,
    /// Plain text if absent.
    pub tls: Option<Tls>,
    /// The keyspace.
    pub keyspace: String,
    /// The shards to read, and whatever replaces them. Empty for all.
    pub shards: Vec<String>,
    /// The tablets to stream from.
    pub tablet_type: TabletType,
    /// The types to use, in order, for a shard that has no tablet of that type.
    pub fallback_tablet_types: Vec<TabletType>,
    /// The cells to take tablets from. Empty for vtgate's own.
    pub cells: Vec<String>,
    /// The tables to capture.
    pub tables: TableSelection,
    /// Where a shard without a checkpoint begins. Vitess has no `Earliest` and no `Timestamp`.
    pub start: Start<Vgtid>,
    /// Takes the place of `start` after its reset.
    pub reset_position: Option<ResetPosition<Vgtid>>,
    /// Whether a table that comes into the selection is copied.
    pub copies_added_tables: bool,
    /// Tables to copy again.
    pub resnapshot: Option<Resnapshot>,
    /// What to report beside the changes.
    pub reporting: Reporting,
    /// Stop at a reshard, rather than follow it.
    pub stop_on_reshard: bool,
    /// Decides which shards are this worker's.
    pub seat: Seat,
}

/// A user of vtgate's gRPC interface.
#[derive(Clone, Debug)]
pub struct Login {
    /// The name.
    pub username: String,
    /// The password.
    pub password: SecretString,
}

/// The kinds of tablet, by their numbers on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "they are Vitess's own words")]
pub enum TabletType {
    Primary = 1,
    Replica = 2,
    Rdonly = 3,
}

/// As Vitess writes it.
impl fmt::Display for TabletType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Primary => "primary",
            Self::Replica => "replica",
            Self::Rdonly => "rdonly",
        })
    }
}

impl VitessSettings {
    pub(crate) fn address(&self) -> String {
        if self.host.contains(':') {
            format!("[{}]:{}", self.host, self.port)
        } else {
            format!("{}:{}", self.host, self.port)
        }
    }
}

#[cfg(test)]
impl VitessSettings {
    pub(crate) fn example() -> Self {
        Self {
            host: "vtgate".into(),
            port: 15991,
            login: None,
            tls: None,
            keyspace: "ks".into(),
            shards: Vec::new(),
            tablet_type: TabletType::Primary,
            fallback_tablet_types: Vec::new(),
            cells: Vec::new(),
            tables: TableSelection::new([]),
            start: Start::Latest,
            reset_position: None,
            copies_added_tables: false,
            resnapshot: None,
            reporting: Reporting::default(),
            stop_on_reshard: false,
            seat: Seat::ONLY,
        }
    }
}
