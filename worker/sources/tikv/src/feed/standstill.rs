//! Looks into the locks that keep the watermark from moving.

use std::sync::Arc;

use tailrace_source_tidb::Tso;
use tokio::{task::JoinSet, time::Instant};

use crate::{cluster::Cluster, span::Span};

/// The others have their turn if the watermark still stands after these.
const MOST_SPANS: usize = 64;

pub(super) struct Standstill {
    watermark: Tso,
    since: Instant,
    /// How many spans have had their turn at this watermark.
    visited: usize,
    is_reported: bool,
    /// At most one task, which returns the start of a transaction that is still open.
    clearing: JoinSet<Option<Tso>>,
}

impl Standstill {
    pub(super) fn new(watermark: Tso) -> Self {
        let clearing = JoinSet::new();
        Self { watermark, since: Instant::now(), visited: 0, is_reported: false, clearing }
    }

    /// `hindmost` gives the spans whose resolved TSO is the watermark.
    pub(super) fn observe(
        &mut self,
        cluster: &Arc<Cluster>,
        watermark: Tso,
        hindmost: impl FnOnce() -> Vec<Span>,
    ) {
        if watermark != self.watermark {
            *self = Self::new(watermark);
        }
        if let Some(Ok(Some(open))) = self.clearing.try_join_next()
            && !self.is_reported
            && self.since.elapsed() > cluster.limits.outage
        {
            self.is_reported = true;
            tracing::warn!(
                "changes wait for the transaction {open}, which began at {}",
                open.time()
            );
        }
        if !self.clearing.is_empty() || self.since.elapsed() < cluster.limits.standstill {
            return;
        }
        let mut spans = hindmost();
        let first = self.visited % spans.len().max(1);
        spans.rotate_left(first);
        spans.truncate(MOST_SPANS);
        self.visited += spans.len();
        self.clearing.spawn(clear(Arc::clone(cluster), spans, watermark));
    }
}

async fn clear(cluster: Arc<Cluster>, spans: Vec<Span>, watermark: Tso) -> Option<Tso> {
    let mut open = None;
    for span in spans {
        match cluster.clear_locks(span, watermark).await {
            Ok(found) => open = open.or(found),
            // The region's subscription reports a failure that lasts.
            Err(fault) => tracing::debug!("{fault}"),
        }
    }
    tokio::time::sleep(cluster.limits.standstill / 2).await;
    open
}
