//! Seeded random writes.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::{Change, Row};

/// Few keys, so that each is created, changed and deleted again and again.
const KEYS_A_UNIT: u64 = 40;

/// Invents transactions, and keeps track of the rows that they leave.
pub(super) struct Workload {
    random: Rng,
    units: u64,
    keys_a_unit: u64,
    stamp: u64,
    rows: BTreeMap<u64, Row>,
}

impl Workload {
    pub(super) fn new(seed: u64, units: usize) -> Self {
        Self {
            random: Rng::with_seed(seed),
            units: units as u64,
            keys_a_unit: KEYS_A_UNIT,
            stamp: 0,
            rows: BTreeMap::new(),
        }
    }

    /// The next transaction on a unit. Most are small, and some span several messages.
    pub(super) fn transaction(&mut self, unit: usize) -> Vec<Change> {
        let length = if self.random.u8(..25) == 0 {
            self.random.usize(20..80)
        } else {
            self.random.usize(1..5)
        };
        (0..length).map(|_| self.change(unit as u64)).collect()
    }

    /// Rows for a unit to begin with. Later writes fall among them and between them.
    pub(super) fn initial_rows(&mut self, unit: usize, count: u64) -> Vec<Row> {
        self.keys_a_unit = self.keys_a_unit.max(count * 3 / 2);
        (0..count).map(|index| self.write(index * 3 / 2 * self.units + unit as u64)).collect()
    }

    /// The greatest stamp so far.
    pub(super) fn stamp(&self) -> u64 {
        self.stamp
    }

    /// The unit that a key lives in.
    pub(super) fn unit_of(id: u64, units: usize) -> usize {
        (id % units as u64) as usize
    }

    #[cfg(test)]
    pub(super) fn rows(&self) -> BTreeMap<u64, Row> {
        self.rows.clone()
    }

    fn change(&mut self, unit: u64) -> Change {
        let [id, other] = [(); 2].map(|()| self.random.u64(..self.keys_a_unit) * self.units + unit);
        let Some(before) = self.rows.remove(&id) else { return Change::Insert(self.write(id)) };
        match self.random.u8(..10) {
            0..2 => Change::Delete(before),
            2..5 if !self.rows.contains_key(&other) => Change::Update(before, self.write(other)),
            _ => Change::Update(before, self.write(id)),
        }
    }

    fn write(&mut self, id: u64) -> Row {
        self.stamp += 1;
        let note = (0..self.random.usize(..40)).map(|_| self.random.alphanumeric()).collect();
        let row = Row { id, stamp: self.stamp, note };
        self.rows.insert(id, row.clone());
        row
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_seed_decides_the_writes() {
        let writes = |seed| {
            let mut workload = Workload::new(seed, 2);
            (0..20).flat_map(|turn| workload.transaction(turn % 2)).collect::<Vec<_>>()
        };
        assert_eq!(writes(1), writes(1));
        assert_ne!(writes(1), writes(2));
    }
}
