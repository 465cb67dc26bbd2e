//! Reads keys as they were at a TSO.

use tailrace_core::{Reason, Result};
use tailrace_source_tidb::Tso;
use tokio::time::{Instant, sleep};
use tonic::transport::Channel;

use super::{Cluster, not_serving};
use crate::{
    proto::tikvpb::{KeyError, KvPair, LockInfo, ScanRequest, tikv_client::TikvClient},
    span::{Key, Span},
};

const PAGE_BYTES: usize = 512 << 10;
const MOST_ROWS: u32 = 2048;

/// How many rows to ask for. A request cannot limit its answer's bytes, so each page sizes the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PageSize(u32);

/// The start of a span.
pub(crate) struct Page {
    pub(crate) pairs: Vec<KvPair>,
    /// Where the rest begins, if there is more.
    pub(crate) next: Option<Key>,
    /// Where the region of these pairs ends, if that is within the span.
    pub(crate) border: Option<Key>,
    pub(crate) next_size: PageSize,
}

enum Scanned {
    Page(Page),
    /// The first key is locked by a transaction that may commit before the TSO.
    Locked(LockInfo),
}

impl Default for PageSize {
    fn default() -> Self {
        Self(16)
    }
}

impl PageSize {
    pub(crate) fn at_most(self, rows: u32) -> Self {
        Self(self.0.min(rows))
    }

    fn after(self, pairs: &[KvPair]) -> Self {
        let bytes: usize = pairs.iter().map(|pair| pair.key.len() + pair.value.len()).sum();
        let fitting = (PAGE_BYTES * pairs.len()).checked_div(bytes).unwrap_or(self.0 as usize);
        Self(fitting.clamp(1, (self.0 * 4).min(MOST_ROWS) as usize) as u32)
    }
}

impl Cluster {
    /// It persists, and waits for any transaction that is in the way.
    pub(crate) async fn page(&self, span: &Span, at: Tso, mut size: PageSize) -> Result<Page> {
        let (mut waits, mut unreported_since) = (0, Some(Instant::now()));
        loop {
            let lock = match self.persist(|| self.scan(span, at, size)).await {
                Ok(Scanned::Page(page)) => return Ok(page),
                Ok(Scanned::Locked(lock)) => lock,
                Err(fault) if fault.reason() == Reason::RecordTooLarge && size.0 > 1 => {
                    size = PageSize(1);
                    continue;
                }
                Err(fault) => return Err(fault),
            };
            if !self.persist(|| self.clear_lock(&lock)).await? {
                if unreported_since.take_if(|since| since.elapsed() > self.limits.outage).is_some()
                {
                    tracing::warn!("a read waits for the transaction {}", lock.lock_version);
                }
                waits += 1;
                sleep(self.limits.backoff(waits)).await;
            }
        }
    }

    async fn scan(&self, span: &Span, at: Tso, size: PageSize) -> Result<Scanned> {
        let (region, border) = self.first_region(&span.start, &span.end).await?;
        let end_key = border.as_ref().unwrap_or(&span.end).0.clone();
        let request = |mut store: TikvClient<Channel>, context| async move {
            let (start_key, limit, version) = (span.start.0.clone(), size.0, at.number());
            let request =
                ScanRequest { context, start_key, limit, version, key_only: false, end_key };
            store.kv_scan(request).await
        };
        let answer = self.ask_leader(&region, request, |answer| &answer.region_error).await?;
        let blocked = |error: KeyError| {
            let refused = || not_serving(format!("TiKV refuses to read region {}", region.id));
            error.locked.map(Scanned::Locked).ok_or_else(refused)
        };
        if let Some(error) = answer.error {
            return blocked(error);
        }
        let mut pairs = answer.pairs;
        if let Some(error) = pairs.first_mut().and_then(|first| first.error.take()) {
            return blocked(error);
        }
        let readable = pairs.iter().take_while(|pair| pair.error.is_none()).count();
        let ends_region = readable == pairs.len() && readable < size.0 as usize;
        pairs.truncate(readable);
        let next = match pairs.last() {
            Some(last) if !ends_region => Some(Key::after(&last.key)),
            _ => border.clone(),
        };
        Ok(Scanned::Page(Page { next_size: size.after(&pairs), pairs, next, border }))
    }
}
