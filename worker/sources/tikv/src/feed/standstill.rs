//! Looks into the locks that keep the watermark from moving.

use std::sync::Arc;

use tailrace_core::Result;
use tailrace_source_tidb::Tso;
use tokio::{
    task::JoinSet,
    time::{Instant, sleep},
};

use super::subscription::Stretch;
use crate::{cluster::Cluster, span::Span};

pub(super) struct Standstill {
    watermark: Tso,
    since: Instant,
    reported: Option<Tso>,
    /// At most one task, which returns the start of the open transaction that it had to wait for.
    clearing: JoinSet<Option<Tso>>,
}

impl Standstill {
    pub(super) fn new(watermark: Tso) -> Self {
        Self { watermark, since: Instant::now(), reported: None, clearing: JoinSet::new() }
    }

    pub(super) fn observe<'a>(
        &mut self,
        cluster: &Arc<Cluster>,
        watermark: Tso,
        subscribed: impl Iterator<Item = &'a Stretch>,
    ) {
        if watermark != self.watermark {
            (self.watermark, self.since) = (watermark, Instant::now());
        }
        if let Some(Ok(Some(open))) = self.clearing.try_join_next()
            && self.since.elapsed() > cluster.limits.outage
            && self.reported.replace(open) != Some(open)
        {
            tracing::warn!(
                "changes wait for the transaction {open}, which began at {}",
                open.time()
            );
        }
        if self.clearing.is_empty() && self.since.elapsed() >= cluster.limits.standstill {
            let mut spans = Vec::from_iter(subscribed.map(|it| (it.resolved, it.span())));
            spans.sort_unstable_by_key(|(resolved, _)| *resolved);
            let cluster = Arc::clone(cluster);
            self.clearing.spawn(async move {
                // A region's subscription reports a failure that lasts.
                let open = clear(&cluster, spans, watermark).await;
                let open = open.inspect_err(|fault| tracing::debug!("{fault}"));
                sleep(cluster.limits.standstill / 2).await;
                open.ok().flatten()
            });
        }
    }
}

/// A TiDB that dies leaves many transactions, so this takes all the old ones, and not just the one
/// that the watermark has reached.
async fn clear(cluster: &Cluster, spans: Vec<(Tso, Span)>, watermark: Tso) -> Result<Option<Tso>> {
    let now = cluster.now().await?;
    let old =
        Tso::at(now.system_time() - cluster.limits.standstill / 2).unwrap_or(now).max(watermark);
    let mut awaited = None;
    for (_, span) in spans.into_iter().take_while(|(resolved, _)| *resolved <= old) {
        let open = cluster.persist(|| cluster.clear_locks(span.clone(), old)).await?;
        for (start, key) in open.range(..=watermark) {
            // Nothing can move until this one ends, and it may have locks in thousands of regions.
            if span.contains(key) {
                return Ok(Some(*start));
            }
            awaited = Some(*start);
        }
    }
    Ok(awaited)
}
