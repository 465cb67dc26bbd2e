//! What to read, and how to reach it.

use tailrace_core::{Checkpoint, Reporting, ResetPosition, Resnapshot, TableSelection};
use tailrace_mysql_client::{Address, Login};
use tailrace_snapshot::SnapshotSettings;

use crate::StartPosition;

/// What to read, and how to reach it.
#[derive(Clone, Debug)]
pub struct MysqlSettings {
    /// The server.
    pub address: Address,
    /// A user with SELECT, REPLICATION SLAVE and REPLICATION CLIENT.
    pub login: Login,
    /// The replica that the pipeline poses as. By default, a random one for each connection.
    pub server_id: Option<u32>,
    /// The tables to capture.
    pub tables: TableSelection,
    /// Where a new pipeline begins.
    pub start: Start,
    /// Takes the place of `start` after its reset.
    pub reset_position: Option<ResetPosition<StartPosition>>,
    /// Whether a table that comes into the selection later is copied.
    pub copies_added_tables: bool,
    /// How tables are copied.
    pub snapshot: SnapshotSettings,
    /// Tables to copy again.
    pub resnapshot: Option<Resnapshot>,
    /// What to report beside the changes.
    pub reporting: Reporting,
}

/// Where a new pipeline begins.
pub type Start = tailrace_core::Start<StartPosition>;

impl MysqlSettings {
    /// Where to begin, if `checkpoint` has no position.
    pub(crate) fn beginning(&self, checkpoint: &Checkpoint) -> Start {
        self.start.or_reset(self.reset_position.as_ref(), checkpoint)
    }
}
