//! How a cluster is set up.

use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

/// The settings of a cluster. The defaults suit a quick test, not the real servers' pace.
#[derive(Clone, Debug)]
pub struct Options {
    /// Fixes every random choice.
    pub seed: u64,
    /// Whether faults strike at random from the start.
    pub chaos: bool,
    /// The mean time between faults that strike by the clock. Others strike during writes.
    pub chaos_interval: Duration,
    /// The number of PD members.
    pub members: usize,
    /// The number of stores. Each has a peer of every region.
    pub stores: usize,
    /// Where the servers listen, each on a free port.
    pub host: IpAddr,
    /// Serves TLS in place of plain text.
    pub tls: Option<Tls>,
    /// How often resolved timestamps go out. TiKV's default is a second.
    pub resolved_ts_interval: Duration,
    /// How long a lock outlives its owner. TiDB's least is three seconds.
    pub lock_ttl: Duration,
    /// The bytes of live events that a stream may queue before its regions are congested.
    pub send_quota: usize,
    /// The format in which rows are written at first.
    pub row_format: RowFormat,
    /// Whose behaviour to follow where releases differ.
    pub release: Release,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            seed: 0,
            chaos: false,
            chaos_interval: Duration::from_millis(10),
            members: 3,
            stores: 3,
            host: Ipv4Addr::LOCALHOST.into(),
            tls: None,
            resolved_ts_interval: Duration::from_millis(5),
            lock_ttl: Duration::from_millis(20),
            send_quota: 512 << 20,
            row_format: RowFormat::V2,
            release: Release::V8,
        }
    }
}

/// What every server presents and demands, in PEM.
#[derive(Clone, Debug)]
pub struct Tls {
    /// The servers' certificate chain.
    pub certificate: String,
    /// Its private key.
    pub key: String,
    /// Demands client certificates signed by this authority.
    pub client_ca: Option<String>,
}

/// The values of `tidb_row_format_version`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowFormat {
    /// Column ids and values in turn.
    V1,
    /// Ids, offsets, then values.
    V2,
}

/// The generations of the servers that a client can tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Release {
    /// As `V8`, but any lock in a region holds back all its subscriptions.
    V7,
    /// PD refuses a safe point below that of any service, and answers with the least.
    V8,
    /// PD refuses only a safe point below GC's own, and answers with that. A modified column
    /// lingers for two more schema states under the name `_Tombstone$_…`.
    Next,
}
