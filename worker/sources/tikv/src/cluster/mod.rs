//! Requests to PD and TiKV.

mod failure;
mod locks;
mod pd;
mod scan;
mod stores;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use tailrace_core::{Error, Reason, Recovery, Result};
use tailrace_mysql_client::Address;
use tailrace_source_tidb::Catalog;
use tokio::time::{Instant, sleep, timeout};
use tonic::{
    Response, Status,
    codec::CompressionEncoding,
    transport::{Channel, Endpoint},
};

pub(crate) use self::{
    failure::{Server, not_serving},
    pd::Region,
    scan::{Page, PageSize},
};
use crate::{Access, Limits};

pub(crate) const LARGEST_MESSAGE: usize = 256 << 20;
/// Some releases compress their answers without asking what the client can read.
pub(crate) const CODECS: [CompressionEncoding; 2] =
    [CompressionEncoding::Gzip, CompressionEncoding::Deflate];
/// What one store may have in flight on one stream.
const WINDOW: u32 = 1 << 20;

/// A cluster whose PD has answered. A method makes one attempt, unless it says that it persists.
pub(crate) struct Cluster {
    access: Access,
    pub(crate) limits: Limits,
    /// Zero until PD has first answered.
    pub(crate) id: u64,
    known: Mutex<Known>,
}

/// What has been learned of the servers. A failure forgets the part that led to it.
#[derive(Default)]
struct Known {
    pd_members: Vec<Address>,
    pd_leader: Option<Address>,
    stores: HashMap<u64, Address>,
    channels: HashMap<Address, Channel>,
}

impl Cluster {
    pub(crate) async fn connect(access: &Access, limits: Limits) -> Result<Arc<Self>> {
        let known = Known { pd_members: pd_members(access).await?, ..Known::default() };
        let mut cluster = Self { access: access.clone(), limits, id: 0, known: known.into() };
        (cluster.id, _) = cluster.find_pd_leader().await?;
        Ok(Arc::new(cluster))
    }

    /// Repeats `attempt` for as long as an election or a split may explain its failure.
    pub(crate) async fn persist<T, F>(&self, mut attempt: impl FnMut() -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let (mut failures, mut failing_since) = (0, None);
        loop {
            match attempt().await {
                Err(fault)
                    if fault.recovery() == Recovery::Retry
                        && failing_since.get_or_insert_with(Instant::now).elapsed()
                            < self.limits.outage =>
                {
                    tracing::debug!("{fault}");
                    failures += 1;
                    sleep(self.limits.backoff(failures)).await;
                }
                outcome => return outcome,
            }
        }
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Connects on first use.
    pub(crate) fn channel(&self, address: &Address) -> Result<Channel> {
        if let Some(channel) = self.known().channels.get(address) {
            return Ok(channel.clone());
        }
        let scheme = if self.access.tls.is_some() { "https" } else { "http" };
        let mut endpoint = Endpoint::from_shared(format!("{scheme}://{address}"))
            .map_err(|_| Error::new(Reason::InvalidSpec, format!("{address} is not an address")))?
            .connect_timeout(self.limits.answer / 2)
            // A subscription that hangs would look like one that is held up by a lock.
            .http2_keep_alive_interval(self.limits.answer)
            .keep_alive_timeout(self.limits.answer / 2)
            .initial_stream_window_size(WINDOW)
            // A subscription that waits unread must not use up the window of a scan.
            .initial_connection_window_size(i32::MAX.unsigned_abs());
        if let Some(tls) = &self.access.tls {
            endpoint = tailrace_grpc::secure(endpoint, &address.host, tls, &self.field("tls"))?;
        }
        let channel = endpoint.connect_lazy();
        self.known().channels.insert(address.clone(), channel.clone());
        Ok(channel)
    }

    async fn call<T, F>(&self, server: &Server, request: impl FnOnce(Channel) -> F) -> Result<T>
    where
        F: Future<Output = Result<Response<T>, Status>>,
    {
        let answer = timeout(self.limits.answer, request(self.channel(server.address())?)).await;
        match answer.unwrap_or_else(|_| Err(Status::deadline_exceeded("it does not answer"))) {
            Ok(response) => Ok(response.into_inner()),
            Err(status) => Err(self.lose(server, &status)),
        }
    }

    /// Notes that a server has failed, and words that.
    pub(crate) fn lose(&self, server: &Server, status: &Status) -> Error {
        let mut known = self.known();
        known.channels.remove(server.address());
        match server {
            Server::Pd(_) => known.pd_leader = None,
            Server::Store(id, _) => _ = known.stores.remove(id),
        }
        self.explain(server, status)
    }

    /// A member's URL or a store's address.
    fn reach(&self, advertised: &str) -> Option<Address> {
        let address = advertised.rsplit("://").next()?.trim_end_matches('/').parse().ok()?;
        self.access.discovery.resolve(address)
    }

    fn field(&self, name: &str) -> String {
        format!("TidbCatalog {}'s spec.cluster.{name}", self.access.catalog)
    }
}

async fn pd_members(access: &Access) -> Result<Vec<Address>> {
    let mut members = access.pd.clone();
    if members.is_empty()
        && let Some(pool) = &access.sql
    {
        members = Catalog::new(pool.clone()).placement_drivers(&access.discovery).await?;
        pool.close_idle().await;
    }
    if members.is_empty() {
        return Err(Error::new(Reason::SourceMisconfigured, "TiDB does not say where its PD is")
            .remedy(format!(
                "Grant the user PROCESS, or set TidbCatalog {}'s spec.cluster.pdEndpoints. Where PD \
                 and TiKV cannot be reached, as in TiDB Cloud, use source.tidb.ticdc",
                access.catalog
            )));
    }
    Ok(members)
}
