//! How far garbage may be collected.

use std::collections::BTreeMap;
use std::time::Instant;

use crate::options::Release;
use crate::world::World;

pub const GC_WORKER: &str = "gc_worker";

#[derive(Default)]
pub struct SafePoints {
    pub collected: u64,
    /// How far GC last asked to go. It holds this as a service safe point of its own.
    wanted: u64,
    services: BTreeMap<String, Lease>,
}

struct Lease {
    safe_point: u64,
    since: Instant,
    seconds: i64,
}

impl Lease {
    fn remaining(&self) -> i64 {
        self.seconds - self.since.elapsed().as_secs() as i64
    }
}

impl SafePoints {
    pub fn services(&mut self) -> BTreeMap<String, u64> {
        self.services.retain(|_, lease| lease.remaining() > 0);
        self.services.iter().map(|(name, lease)| (name.clone(), lease.safe_point)).collect()
    }

    pub fn expire(&mut self) {
        self.services.clear();
    }

    /// A safe point below the minimum is ignored, and the service keeps the one it had.
    pub fn update(&mut self, service: String, seconds: i64, safe_point: u64, floor: u64) {
        if seconds <= 0 {
            self.services.remove(&service);
        } else if safe_point >= floor {
            self.services.insert(service, Lease { safe_point, since: Instant::now(), seconds });
        }
    }
}

/// The safe point that PD answers with.
pub struct Minimum {
    pub service: String,
    pub seconds: i64,
    pub safe_point: u64,
}

impl World {
    pub fn minimum_safe_point(&mut self) -> Minimum {
        let points = &mut self.safe_points;
        let least = points.services().into_iter().min_by_key(|(_, safe_point)| *safe_point);
        match (self.options.release, least) {
            (Release::V7 | Release::V8, Some((service, safe_point)))
                if safe_point < points.wanted =>
            {
                Minimum { seconds: points.services[&service].remaining(), service, safe_point }
            }
            (release, _) => Minimum {
                service: GC_WORKER.into(),
                seconds: i64::MAX - (self.clock.last >> crate::world::LOGICAL_BITS) as i64 / 1000,
                safe_point: if release != Release::Next { points.wanted } else { points.collected },
            },
        }
    }

    pub fn collect_garbage(&mut self) -> u64 {
        let now = self.clock.next();
        let points = &mut self.safe_points;
        points.wanted = self.transactions.alive.first().map_or(now, |start_ts| start_ts - 1);
        let allowed = points.services().into_values().fold(points.wanted, u64::min);
        points.collected = points.collected.max(allowed);
        let safe_point = points.collected;
        let locks = self.mvcc.locks.iter().filter(|(_, lock)| lock.owner.start_ts <= safe_point);
        for key in locks.map(|(key, _)| key.clone()).collect::<Vec<_>>() {
            self.clear_lock(&key);
        }
        self.mvcc.compact(safe_point);
        safe_point
    }
}
