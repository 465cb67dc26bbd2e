//! The placement driver.

pub mod safe_points;
pub mod service;

use crate::world::World;

impl World {
    pub fn change_pd_leader(&mut self) {
        self.counters.pd_leader_changes += 1;
        self.elect_pd_leader(self.pd_leader);
    }

    /// The deposed member wins only if no other is up.
    pub fn elect_pd_leader(&mut self, deposed: Option<usize>) {
        let mut up: Vec<_> =
            (0..self.members.len()).filter(|&member| self.members[member].is_up()).collect();
        self.random.shuffle(&mut up);
        self.pd_leader = up.into_iter().min_by_key(|&member| Some(member) == deposed);
    }
}
