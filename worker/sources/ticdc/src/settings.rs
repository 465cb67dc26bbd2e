//! What to read, and from where.

use std::{path::PathBuf, sync::Arc};

use tailrace_core::{Consumer, Reporting, ResetPosition, Start};
use tailrace_kafka_client::consumer::ConsumerSettings;
use tailrace_source_tidb::{Catalog, TidbSettings, Tso};

use crate::Protocol;

/// What to read, and from where.
pub struct TicdcSettings {
    /// The cluster, its tables, and how to copy them.
    pub tidb: TidbSettings,
    /// The changefeed's topic.
    pub kafka: ConsumerSettings,
    /// The changefeed's protocol.
    pub protocol: Protocol,
    /// Where a new pipeline begins: with a `Snapshot`, at `Latest` or after a `Position`.
    pub start: Start<Tso>,
    /// Where a reset says to go on.
    pub reset_position: Option<ResetPosition<Tso>>,
    /// Says which columns a message can do without. By default, none.
    pub consumer: Option<Arc<dyn Consumer>>,
    /// What to report beside the changes.
    pub reporting: Reporting,
    /// Where changes wait for their watermark once they outgrow memory.
    pub scratch: PathBuf,
}

impl TicdcSettings {
    pub(crate) fn cluster(&self) -> Catalog {
        Catalog::new(self.tidb.pool.clone())
    }

    pub(crate) fn cluster_as_of(&self, tso: Tso) -> Catalog {
        Catalog::as_of(self.tidb.pool.clone(), tso, self.tidb.replica)
    }
}
