//! Keeps the cluster from collecting versions that the checkpoint still needs.

use std::{convert::Infallible, time::Duration};

use tailrace_core::{Error, Outlet, Reason, Result};
use tailrace_source_tidb::Tso;
use tokio::time::sleep;

use crate::{SafePointSettings, cluster::Cluster, lane::LaneId};

pub(crate) struct SafePoint<'a> {
    pub(crate) cluster: &'a Cluster,
    pub(crate) settings: &'a SafePointSettings,
    pub(crate) outlet: &'a Outlet,
    /// Other workers have lanes.
    pub(crate) is_shared: bool,
    /// Where a lane begins that has no position yet.
    pub(crate) start: Tso,
}

impl SafePoint<'_> {
    /// Protects every lane, and fails if that comes too late for `needed`. Returns what it protects.
    pub(crate) async fn set(&self, needed: Tso) -> Result<Tso> {
        let oldest = self.oldest().await?;
        let kept = self.hold(oldest).await?;
        let collected = self.cluster.persist(|| self.cluster.collected_up_to()).await?;
        check_kept(needed, kept.max(collected))?;
        Ok(oldest)
    }

    /// Follows the checkpoint from `held` on, one interval late: until then, a restart could find
    /// an older one in the store.
    pub(crate) async fn follow(&self, mut held: Tso) -> Result<Infallible> {
        loop {
            sleep(self.settings.interval.min(self.settings.ttl / 4)).await;
            self.hold(held).await?;
            held = self.oldest().await?;
        }
    }

    async fn oldest(&self) -> Result<Tso> {
        // If that fails, the other workers' positions are older than they are, which is safe.
        if self.is_shared {
            self.outlet.refresh().await;
        }
        let checkpoint = self.outlet.checkpoint();
        LaneId::all().try_fold(Tso::new(u64::MAX), |oldest, lane| {
            Ok(oldest.min(lane.position(&checkpoint)?.map_or(self.start, |position| position.tso)))
        })
    }

    /// Returns the TSO from which versions are kept, which is as early as PD still allows. If that
    /// is too late for `needed`, nothing is held.
    async fn hold(&self, needed: Tso) -> Result<Tso> {
        let SafePointSettings { service, ttl, margin, .. } = self.settings;
        let mut wanted = Tso::at(needed.system_time() - *margin).unwrap_or(needed);
        loop {
            let set = || self.cluster.set_safe_point(service, wanted, *ttl);
            match self.cluster.persist(set).await? {
                least if least > needed => return Ok(least),
                least if least > wanted => wanted = least,
                _ => return Ok(wanted),
            }
        }
    }
}

pub(crate) async fn release(cluster: &Cluster, settings: &SafePointSettings) -> Result<()> {
    let remove = || cluster.set_safe_point(&settings.service, Tso::new(0), Duration::ZERO);
    cluster.persist(remove).await.map(drop)
}

/// Fails if `needed` is behind the cluster's safe point.
pub(crate) fn check_kept(needed: Tso, safe_point: Tso) -> Result<()> {
    if needed >= safe_point {
        return Ok(());
    }
    let cause = format!(
        "the changes after TSO {needed} ({}) are needed, and the cluster's GC safe point has \
         moved on to {safe_point} ({})",
        needed.time(),
        safe_point.time()
    );
    Err(Error::new(Reason::LogPurged, cause).remedy(
        "Take a new snapshot, with `kubectl tailrace offsets reset` or spec.resetOffsets, and raise \
         source.tidb.safePointTtl so that it outlasts an outage. A new pipeline can begin no further \
         back than tidb_gc_life_time",
    ))
}
