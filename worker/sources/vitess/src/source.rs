//! The source.

use std::sync::Arc;

use async_trait::async_trait;
use tailrace_core::{
    Checkpoint, Description, Finding, Outlet, Result, SnapshotProgress, Source, SourceId, Summary,
    TableSelection, Warned,
};

use crate::{
    Vgtid, VitessSettings, caveat::Caveats, check, describe::describe, keyspace::Keyspace,
    patience::Patience, plan::Plan, state::ShardState, topology::Topology, tracker::Trackers,
    vtgate::Vtgate,
};

/// Reads a Vitess keyspace.
pub struct VitessSource {
    settings: Arc<VitessSettings>,
    patience: Arc<Patience>,
    trackers: Arc<Trackers>,
    warned: Arc<Warned>,
}

impl VitessSource {
    /// A source that has not connected yet.
    pub fn new(settings: VitessSettings) -> Self {
        let (patience, trackers, warned) = Default::default();
        Self { settings: Arc::new(settings), patience, trackers, warned }
    }
}

#[async_trait]
impl Source for VitessSource {
    /// vtgate's address may change. Another cluster with the same keyspace is told by its GTIDs.
    fn id(&self) -> SourceId {
        SourceId(format!("vitess/{}", self.settings.keyspace))
    }

    async fn check(&self) -> Vec<Finding> {
        check::all(&self.settings).await
    }

    async fn describe(&self, with_columns: &TableSelection) -> Result<Description> {
        describe(&self.settings, with_columns).await
    }

    async fn read(&self, outlet: Outlet) -> Result<()> {
        let topology = Topology::discover(&Vtgate::new(&self.settings, 1)?).await?;
        let shards = topology.serving.iter().filter(|shard| self.settings.owns(shard)).count();
        let start = self
            .settings
            .start
            .or_reset(self.settings.reset_position.as_ref(), &outlet.checkpoint());
        let settings = Arc::new(VitessSettings { start, ..VitessSettings::clone(&self.settings) });
        let (patience, warned) = (Arc::clone(&self.patience), Arc::clone(&self.warned));
        let (vtgate, trackers) = (Vtgate::new(&settings, shards)?, Arc::clone(&self.trackers));
        Keyspace::new(vtgate, outlet, patience, trackers, warned).run(topology).await
    }

    fn summarize(&self, checkpoint: &Checkpoint) -> Summary {
        let states = ShardState::read_all(checkpoint).unwrap_or_default();
        let plan = Plan::new(&states, &self.settings);
        let vgtid = Vgtid { keyspace: self.settings.keyspace.clone(), shards: plan.positions() };
        let mut snapshot = None::<SnapshotProgress>;
        for shard in plan.active.values().filter_map(|state| state.snapshot.as_ref()) {
            let total = snapshot.get_or_insert_default();
            total.tables_remaining += shard.tables.len() as u64;
            total.rows += shard.rows;
            total.rows_estimated += shard.rows_estimated.max(shard.rows);
        }
        let mut caveats = Caveats::default();
        let ended = plan.ended.keys().filter_map(|shard| states.get(shard));
        plan.active.values().chain(ended).for_each(|state| caveats.merge(&state.caveats));
        Summary {
            position: (!vgtid.shards.is_empty()).then(|| vgtid.to_json()),
            snapshot,
            caveats: caveats.sentences(&self.settings.keyspace),
        }
    }

    fn short_of(&self, position: &str, mark: &str) -> Option<String> {
        match (position.parse::<Vgtid>(), mark.parse()) {
            (Ok(own), Ok(mark)) => own.short_of(&mark).map(|behind| behind.to_json()),
            _ => Some(position.into()),
        }
    }
}
