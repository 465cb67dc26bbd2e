//! What to read, and from where.

use std::{path::PathBuf, sync::Arc};

use tailrace_core::{Consumer, Reporting, ResetPosition};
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
    /// Where a new pipeline begins.
    pub start: Start,
    /// Where a reset says to go on.
    pub reset_position: Option<ResetPosition<Tso>>,
    /// Says which columns a message can do without. By default, none.
    pub consumer: Option<Arc<dyn Consumer>>,
    /// What to report beside the changes.
    pub reporting: Reporting,
    /// Where changes wait for their watermark once they outgrow memory.
    pub scratch: PathBuf,
}

/// Where a new pipeline begins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Start {
    /// With every row.
    Snapshot,
    /// With what is committed from now on.
    Latest,
    /// With what is committed after this.
    After(Tso),
}

impl TicdcSettings {
    pub(crate) fn cluster(&self) -> Catalog {
        Catalog::new(self.tidb.pool.clone())
    }

    pub(crate) fn cluster_as_of(&self, tso: Tso) -> Catalog {
        Catalog::as_of(self.tidb.pool.clone(), tso, self.tidb.replica)
    }
}
