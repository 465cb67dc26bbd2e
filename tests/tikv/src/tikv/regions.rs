//! How keys are divided, who leads each part, and what PD has heard of it.

use bytes::Bytes;

use super::Span;
use crate::memcomparable::bound;
use crate::proto::{cdcpb, region as wire};
use crate::world::World;

const CONF_VER: u64 = 5;

pub fn store_id(index: usize) -> u64 {
    index as u64 * 3 + 1
}

#[derive(Clone)]
pub struct Region {
    pub id: u64,
    pub span: Span,
    pub version: u64,
    pub leader: usize,
}

impl Region {
    pub fn peer(&self, store: usize) -> wire::Peer {
        let id = self.id + 1 + store as u64;
        wire::Peer { id, store_id: store_id(store), ..Default::default() }
    }

    pub fn describe(&self, stores: usize) -> wire::Region {
        wire::Region {
            id: self.id,
            start_key: bound(&self.span.start),
            end_key: bound(&self.span.end),
            region_epoch: Some(wire::RegionEpoch { conf_ver: CONF_VER, version: self.version }),
            peers: (0..stores).map(|store| self.peer(store)).collect(),
        }
    }
}

pub struct Regions {
    /// In key order, with no holes.
    pub all: Vec<Region>,
    /// PD's view, in key order.
    pub reported: Vec<Region>,
    pub unreported: Vec<u64>,
    /// The store that chaos has stopped.
    pub crashed_store: Option<usize>,
    last_id: u64,
}

impl Regions {
    pub fn new() -> Self {
        let all = vec![Region { id: 100, span: Span::default(), version: 1, leader: 0 }];
        Self { reported: all.clone(), all, unreported: vec![], crashed_store: None, last_id: 100 }
    }

    pub fn index_of(&self, key: &[u8]) -> usize {
        self.all.partition_point(|region| region.span.start <= key) - 1
    }

    pub fn get(&self, id: u64) -> Option<&Region> {
        self.all.iter().find(|region| region.id == id)
    }
}

impl World {
    /// Checks a request's route as raftstore does. Only the epoch's version counts.
    pub fn route(
        &mut self,
        store: usize,
        region_id: u64,
        epoch: Option<wire::RegionEpoch>,
    ) -> Result<Region, Box<wire::Error>> {
        let mut error = Box::<wire::Error>::default();
        match self.regions.get(region_id).cloned() {
            None => {
                error.message = format!("region {region_id} not found");
                error.region_not_found = Some(wire::RegionNotFound { region_id });
            }
            Some(region) if region.leader != store => {
                error.message = format!("peer is not leader for region {region_id}");
                error.not_leader = Some(self.not_leader(&region));
            }
            Some(region) if region.version != epoch.unwrap_or_default().version => {
                error.message = format!("epoch of region {region_id} does not match");
                let current_regions = vec![region.describe(self.options.stores)];
                error.epoch_not_match = Some(wire::EpochNotMatch { current_regions });
            }
            Some(region) => return Ok(region),
        }
        Err(error)
    }

    fn not_leader(&mut self, region: &Region) -> wire::NotLeader {
        let leader = (!self.strikes(3)).then(|| region.peer(region.leader));
        wire::NotLeader { region_id: region.id, leader }
    }

    /// The right half keeps the id. Returns false if a region already starts at the key.
    pub fn split(&mut self, key: &Bytes) -> bool {
        let index = self.regions.index_of(key);
        let right = &mut self.regions.all[index];
        if right.span.start == key {
            return false;
        }
        right.version += 1;
        self.regions.last_id += 100;
        let mut left = Region { id: self.regions.last_id, ..right.clone() };
        (left.span.end, right.span.start) = (key.clone(), key.clone());
        let halves = [&left, right].map(|half| half.describe(self.options.stores));
        let ids = [left.id, right.id];
        self.regions.all.insert(index, left);
        self.feeds.fail(ids[1], &epoch_not_match(halves.into()));
        self.changed(&ids);
        true
    }

    /// Merges a region with the one before it. Either id may survive.
    pub fn merge(&mut self, index: usize) {
        let Some(before) = index.checked_sub(1) else { return };
        let all = &mut self.regions.all;
        let span = Span { start: all[before].span.start.clone(), end: all[index].span.end.clone() };
        let source = all.remove(self.random.usize(before..=index));
        let target = &mut all[before];
        target.span = span;
        target.version = target.version.max(source.version + 1) + 1;
        let target = target.id;
        for id in [source.id, target] {
            self.feeds.fail(id, &epoch_not_match(Vec::new()));
        }
        self.counters.merges += 1;
        self.changed(&[target]);
    }

    pub fn move_leader(&mut self, index: usize) {
        let old = self.regions.all[index].leader;
        let others: Vec<_> = (0..self.stores.len())
            .filter(|&store| store != old && self.stores[store].is_up())
            .collect();
        let Some(leader) = self.random.choice(others) else { return };
        self.regions.all[index].leader = leader;
        let region = self.regions.all[index].clone();
        let not_leader = Some(self.not_leader(&region));
        self.feeds.fail(region.id, &cdcpb::Error { not_leader, ..Default::default() });
        self.counters.leader_moves += 1;
        self.changed(&[region.id]);
    }

    pub fn stop_store(&mut self, store: usize) {
        self.stores[store].set_up(false);
        self.feeds.streams.retain(|_, stream| stream.store != store);
        self.regions.crashed_store.take_if(|crashed| *crashed == store);
        self.counters.store_stops += 1;
        self.replace_lost_leaders();
    }

    pub fn start_store(&mut self, store: usize) {
        self.stores[store].set_up(true);
        self.replace_lost_leaders();
    }

    fn replace_lost_leaders(&mut self) {
        for index in 0..self.regions.all.len() {
            if !self.stores[self.regions.all[index].leader].is_up() {
                self.move_leader(index);
            }
        }
    }

    fn changed(&mut self, ids: &[u64]) {
        self.regions.unreported.extend(ids);
        self.report_regions();
    }

    /// Delivers heartbeats. Each evicts what it overlaps, so one half of a split leaves a hole
    /// until the other half reports.
    pub fn report_regions(&mut self) {
        for id in std::mem::take(&mut self.regions.unreported) {
            if self.strikes(2) {
                self.regions.unreported.push(id);
            } else if let Some(region) = self.regions.get(id).cloned() {
                let reported = &mut self.regions.reported;
                reported.retain(|old| old.id != id && old.span.intersect(&region.span).is_empty());
                let index = reported.partition_point(|old| old.span.start < region.span.start);
                reported.insert(index, region);
            }
        }
    }
}

fn epoch_not_match(current_regions: Vec<wire::Region>) -> cdcpb::Error {
    let epoch_not_match = Some(wire::EpochNotMatch { current_regions });
    cdcpb::Error { epoch_not_match, ..Default::default() }
}
