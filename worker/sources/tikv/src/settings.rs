//! What to stream, and how.

use std::{path::PathBuf, time::Duration};

use tailrace_core::{Reporting, ResetPosition, Resnapshot, Seat, Start, TableSelection, Tls};
use tailrace_mysql_client::{Address, Discovery, Pool};
use tailrace_snapshot::Pace;
use tailrace_source_tidb::Tso;

/// What to stream, and how.
pub struct TikvSettings {
    /// How to reach the cluster.
    pub access: Access,
    /// This worker's place, which decides its tables.
    pub seat: Seat,
    /// The tables to capture.
    pub tables: TableSelection,
    /// Where a new pipeline begins: with a `Snapshot`, at `Latest` or after a `Position`.
    pub start: Start<Tso>,
    /// The version that its snapshot reads, if not that of its start.
    pub read_at: Option<Tso>,
    /// Where it begins after a reset, if not there.
    pub reset_position: Option<ResetPosition<Tso>>,
    /// A request to copy tables again.
    pub resnapshot: Option<Resnapshot>,
    /// The most regions to copy at once.
    pub parallelism: usize,
    /// The limit on rows copied in a second.
    pub pace: Pace,
    /// What the sink is told beside the changes.
    pub reporting: Reporting,
    /// What keeps the cluster from collecting versions that are still needed.
    pub safe_point: SafePointSettings,
    /// Where changes wait that do not fit in memory.
    pub scratch: PathBuf,
    /// Times and sizes.
    pub limits: Limits,
}

impl TikvSettings {
    /// What is committed after this is streamed. `None` stands for now.
    pub(crate) fn first_tso(&self, start: &Start<Tso>) -> Option<Tso> {
        if let Start::Position(tso) = start { Some(*tso) } else { self.read_at }
    }
}

/// How to reach PD and TiKV.
#[derive(Clone)]
pub struct Access {
    /// The TidbCatalog's name.
    pub catalog: String,
    /// Some of PD's members. If there are none, `sql` is asked for them.
    pub pd: Vec<Address>,
    /// TiDB's servers, which also estimate the size of a snapshot.
    pub sql: Option<Pool>,
    /// How to read the names that the members advertise.
    pub discovery: Discovery,
    /// Absent for plain text.
    pub tls: Option<Tls>,
}

/// A service GC safe point, which all of a pipeline's workers share.
#[derive(Clone, Debug)]
pub struct SafePointSettings {
    /// Its name in PD.
    pub service: String,
    /// How long it outlives the last worker.
    pub ttl: Duration,
    /// How often it is moved. It must be longer than a checkpoint takes to reach its store.
    pub interval: Duration,
    /// How far it stays behind the checkpoint. TiDB dates the removal of a dropped partition a
    /// little before the commit that drops it, and its rows are read as of that commit.
    pub margin: Duration,
}

/// Times and sizes. A simulation shrinks them, to meet in a moment what takes a cluster minutes.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// How long the feed listens before it works out the watermark, and the first wait before a retry.
    pub step: Duration,
    /// How long a server may take to answer.
    pub answer: Duration,
    /// How long a region or PD may be out of reach before that is reported.
    pub outage: Duration,
    /// How long a region's resolved TSO may stand still before its locks are looked into.
    pub standstill: Duration,
    /// The memory for committed writes that wait for the watermark.
    pub sorting_bytes: usize,
    /// The memory for prewrites that wait for their commit.
    pub matching_bytes: usize,
    /// The size at which a batch is sent.
    pub batch_bytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            step: Duration::from_millis(50),
            answer: Duration::from_secs(10),
            outage: Duration::from_secs(20),
            standstill: Duration::from_secs(5),
            sorting_bytes: 32 << 20,
            matching_bytes: 32 << 20,
            batch_bytes: 256 << 10,
        }
    }
}

impl Limits {
    /// The wait after this many failures in a row.
    pub(crate) fn backoff(&self, failures: u32) -> Duration {
        self.step * (1 << failures.saturating_sub(1).min(5))
    }
}
