//! Which physical ids hold a table's rows, through the steps of partition DDL.

use std::collections::BTreeSet;

use super::stored::{Partition, Table};
use crate::PhysicalId;

type Ids = BTreeSet<PhysicalId>;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Placement {
    visible: Box<[PhysicalId]>,
    /// The old and the new ids of a reorganization, which writes every change to both.
    copies: Option<Box<[Ids; 2]>>,
}

impl Placement {
    pub(super) fn of(table: &Table) -> Self {
        let Some(partitions) = table.partition.as_ref().filter(|partitions| partitions.enable)
        else {
            return Self { visible: [table.id].into(), copies: None };
        };
        let ids = |list: &[Partition]| Ids::from_iter(list.iter().map(|partition| partition.id));
        let (old, new) =
            (ids(&partitions.dropping_definitions), ids(&partitions.adding_definitions));
        // Only a reorganization both drops and adds: TRUNCATE PARTITION swaps ids in place.
        let is_reorganizing = !old.is_empty() && !new.is_empty();
        // For one version DROP PARTITION still lists its victims, which no query reads.
        let listed = partitions.definitions.iter().map(|partition| partition.id);
        Self {
            visible: listed.filter(|id| is_reorganizing || !old.contains(id)).collect(),
            copies: is_reorganizing.then(|| Box::new([old, new])),
        }
    }

    pub(super) fn visible(&self) -> &[PhysicalId] {
        &self.visible
    }

    pub(super) fn reorganizes_into(&self, next: &Self) -> bool {
        let [before, after] = [self, next].map(|it| Ids::from_iter(it.visible.iter().copied()));
        let swap = (&(&before - &after), &(&after - &before));
        let mut copies = [self, next].into_iter().filter_map(|it| it.copies.as_deref());
        copies.any(|[old, new]| swap == (old, new) || swap == (new, old))
    }
}
