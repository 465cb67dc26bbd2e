//! What happens with the passing of time, faults included.

use bytes::Bytes;

use crate::tikv::feed::congested;
use crate::world::World;

/// Above this, random splits give way to merges.
const MOST_REGIONS: usize = 24;

/// How often each thing has happened, by chance or by order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    /// Regions split, other than for a new table.
    pub splits: u64,
    /// Regions merged.
    pub merges: u64,
    /// Region leaders moved.
    pub leader_moves: u64,
    /// Stores stopped.
    pub store_stops: u64,
    /// PD leaders deposed.
    pub pd_leader_changes: u64,
    /// Region lookups answered while PD was behind the stores.
    pub stale_pd_answers: u64,
    /// Requests refused with `server_is_busy`.
    pub busy: u64,
    /// Regions whose subscriptions ended with `congested`.
    pub congested: u64,
    /// KV calls answered with a region error.
    pub region_errors: u64,
    /// Requests to subscribe.
    pub registrations: u64,
    /// Live commits and rollbacks queued while their subscription's scan was running.
    pub outcomes_during_scan: u64,
    /// Prewrites sent again.
    pub repeated_prewrites: u64,
    /// Transactions whose secondaries were committed after `commit` returned.
    pub late_secondaries: u64,
    /// Transactions whose owner vanished.
    pub abandoned: u64,
    /// Locks that a client removed.
    pub locks_resolved: u64,
}

impl World {
    /// True one time in `odds`, and never without chaos.
    pub fn strikes(&mut self, odds: u32) -> bool {
        self.options.chaos && self.random.u32(..odds) == 0
    }

    pub fn tick(&mut self) {
        let ticks = self.options.chaos_interval.div_duration_f64(self.options.resolved_ts_interval);
        if self.options.chaos && self.random.f64() * ticks < 1.0 {
            self.strike();
        }
        if self.strikes(2) {
            self.recover();
        }
        self.report_regions();
        self.commit_late_secondaries();
        self.start_scans();
        self.advance_resolved_ts();
    }

    /// Lets things happen in the middle of a transaction.
    pub fn stir(&mut self) {
        if self.strikes(16) {
            self.strike();
        }
        self.start_scans();
    }

    pub fn set_chaos(&mut self, chaos: bool) {
        self.options.chaos = chaos;
        if !chaos {
            self.recover();
            self.report_regions();
        }
    }

    /// Undoes the outages that chaos caused, and none that a test ordered.
    fn recover(&mut self) {
        if let Some(store) = self.regions.crashed_store.take() {
            self.start_store(store);
        }
        if self.pd_leader.is_none() {
            self.elect_pd_leader(None);
        }
    }

    fn strike(&mut self) {
        let index = self.random.usize(..self.regions.all.len());
        let key = self.random_key();
        match (self.random.u8(..12), key) {
            (0..=2, Some(key)) if self.regions.all.len() < MOST_REGIONS => {
                self.counters.splits += u64::from(self.split(&key));
            }
            (0..=4, _) => self.merge(index),
            (5 | 6, key) => self.move_leader(key.map_or(index, |key| self.regions.index_of(&key))),
            (7, _) if self.stores.len() > 2 && self.stores.iter().all(|store| store.is_up()) => {
                let store = self.random.usize(..self.stores.len());
                self.stop_store(store);
                self.regions.crashed_store = Some(store);
            }
            (8, _) => {
                self.change_pd_leader();
                if self.random.bool() {
                    self.pd_leader = None;
                }
            }
            (9, _) => {
                let region = self.regions.all[index].id;
                self.counters.congested += u64::from(self.feeds.fail(region, &congested(region)));
            }
            (10 | 11, Some(key)) => self.leave_stray_lock(key),
            _ => {}
        }
    }

    fn random_key(&mut self) -> Option<Bytes> {
        let keys = self.mvcc.versions.keys();
        // Rows sort after the meta keys, and the walk has to stay short in a large table.
        let position = self.random.usize(..keys.len().clamp(1, 4096));
        keys.rev().nth(position).cloned()
    }
}
