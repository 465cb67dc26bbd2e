//! What to read, and how to reach it.

use secrecy::SecretString;
use tailrace_core::{Reporting, ResetPosition, Resnapshot, TableSelection, Tls};
use tailrace_snapshot::SnapshotSettings;

use crate::StartPosition;

/// What to read, and how to reach it.
#[derive(Clone, Debug)]
pub struct PostgresSettings {
    /// The database.
    pub login: Login,
    /// The pipeline's `namespace/name`, which marks what it makes on the server.
    pub pipeline: String,
    /// The replication slot.
    pub slot: String,
    /// The slot ends with the connection that reads it, however this process does. Such a reader
    /// cannot resume, and creates no publication unless it only copies.
    pub is_temporary: bool,
    /// The publication.
    pub publication: String,
    /// The tables to capture, as `schema.table`.
    pub tables: TableSelection,
    /// Where a new pipeline begins. It cannot be a time.
    pub start: Start,
    /// Takes the place of `start` after its reset.
    pub reset_position: Option<ResetPosition<StartPosition>>,
    /// How tables are copied.
    pub snapshot: SnapshotSettings,
    /// Tables to copy again.
    pub resnapshot: Option<Resnapshot>,
    /// What to report beside the changes.
    pub reporting: Reporting,
}

/// How to reach a database.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "they are those of the spec")]
pub struct Login {
    pub host: String,
    pub port: u16,
    pub database: String,
    pub username: String,
    pub password: Option<SecretString>,
    pub tls: Option<Tls>,
}

/// Where a new pipeline begins.
pub type Start = tailrace_core::Start<StartPosition>;
