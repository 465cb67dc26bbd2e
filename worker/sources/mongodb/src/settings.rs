//! What the user chose.

use secrecy::SecretString;
use tailrace_core::{ResetPosition, Resnapshot, Start, TableSelection, Tls};
use tailrace_snapshot::SnapshotSettings;

use crate::ResumeToken;

/// What to read, and from where.
#[derive(Clone, Debug)]
pub struct MongodbSettings {
    /// The deployment.
    pub connection: Connection,
    /// The collections to capture.
    pub tables: TableSelection,
    /// Where a new pipeline begins.
    pub start: Start<ResumeToken>,
    /// Where a pipeline goes on whose offsets were reset.
    pub reset_position: Option<ResetPosition<ResumeToken>>,
    /// Whether a collection is copied that is selected later, or renamed to a captured name.
    pub copies_added_tables: bool,
    /// How hard a copy may work the server.
    pub snapshot: SnapshotSettings,
    /// A request to copy collections again.
    pub resnapshot: Option<Resnapshot>,
    /// Whether changes name their transactions.
    pub reports_transactions: bool,
}

/// How to reach a deployment.
#[derive(Clone, Debug)]
pub struct Connection {
    /// A connection string without a login.
    pub uri: String,
    /// A user's name and password.
    pub login: Option<(String, SecretString)>,
    /// It overrides what `uri` says of TLS.
    pub tls: Option<Tls>,
}
