//! The schema states of DDL on partitions.

use std::collections::BTreeMap;
use std::mem::take;

use bytes::Bytes;

use super::Tidb;
use super::catalog::{PartitionInfo, Record, State, TableInfo};
use super::ddl::Transition;
use super::statement::{Partition, TableName};
use crate::tikv::transaction::Writes;

impl TableInfo {
    fn partition(&mut self, name: &str) -> &mut PartitionInfo {
        let found = self.partitioning().definitions.iter_mut().find(|p| p.range.name == name);
        found.unwrap_or_else(|| panic!("there is no partition {name}"))
    }

    fn empty_partition(&mut self, name: &str) -> BTreeMap<Bytes, Record> {
        let id = self.partition(name).id;
        let records = take(&mut self.records).into_iter();
        let (inside, outside) = records.partition(|(_, record)| self.home(record) == id);
        self.records = outside;
        inside
    }
}

impl Tidb {
    pub fn new_partitions(&mut self, ranges: &[Partition]) -> Vec<PartitionInfo> {
        let ranges = ranges.iter().cloned();
        ranges.map(|range| PartitionInfo { id: self.new_physical_id(), range }).collect()
    }

    pub fn add_partition(
        &mut self,
        name: &TableName,
        range: &Partition,
        step: usize,
    ) -> Transition {
        if step == 0 {
            let adding = self.new_partitions(std::slice::from_ref(range));
            self.alter(name).partitioning().adding = adding;
            return Transition { state: "replica only", ..Transition::default() };
        }
        let partitioning = self.alter(name).partitioning();
        partitioning.definitions.append(&mut partitioning.adding);
        Transition::done()
    }

    pub fn drop_partition(&mut self, name: &TableName, partition: &str, step: usize) -> Transition {
        let table = self.alter(name);
        match step {
            0 => {
                table.empty_partition(partition);
                let all = table.partitioning();
                all.dropping =
                    all.definitions.extract_if(.., |p| p.range.name == partition).collect();
                Transition::visible(State::DeleteOnly)
            }
            1 => Transition::visible(State::DeleteReorganization),
            _ => self.finish_dropping(name),
        }
    }

    fn finish_dropping(&mut self, name: &TableName) -> Transition {
        let partitioning = self.alter(name).partitioning();
        (partitioning.adding, partitioning.state) = (Vec::new(), State::None);
        let dropped = take(&mut partitioning.dropping);
        self.discard(dropped.iter().map(|partition| partition.id));
        Transition::done()
    }

    pub fn truncate_partition(&mut self, name: &TableName, partition: &str) -> Transition {
        let id = self.new_physical_id();
        let table = self.alter(name);
        table.empty_partition(partition);
        let old = std::mem::replace(&mut table.partition(partition).id, id);
        self.discard([old]);
        Transition::done()
    }

    /// No row is written: the two trade ids, and the plain table's meta key changes with its id.
    pub fn exchange_partition(
        &mut self,
        name: &TableName,
        partition: &str,
        other: &TableName,
        step: usize,
    ) -> Transition {
        if step == 0 {
            let shape = |name| self.table(name).columns.iter().map(|c| (c.id, c.definition.kind));
            assert!(shape(name).eq(shape(other)), "{name} and {other} have different columns");
            let table = self.alter(name);
            let ids = (table.id, table.partition(partition).id);
            self.alter(other).exchange = Some(ids);
            return Transition::hidden(State::WriteOnly);
        }
        let plain = self.alter(other);
        let (plain_id, coming) = (plain.id, take(&mut plain.records));
        let table = self.alter(name);
        let leaving = table.empty_partition(partition);
        let partition_id = std::mem::replace(&mut table.partition(partition).id, plain_id);
        let fits = coming.values().all(|record| table.home(record) == plain_id);
        assert!(fits, "{other} has a row outside partition {partition}");
        table.records.extend(coming);
        let plain = self.alter(other);
        (plain.id, plain.records, plain.exchange) = (partition_id, leaving, None);
        Transition::done()
    }

    /// Rows are written to both sets of partitions throughout, and the feed shows the copying.
    pub fn reorganize(
        &mut self,
        name: &TableName,
        old: &[String],
        new: &[Partition],
        step: usize,
    ) -> Transition {
        if step == 0 {
            let adding = self.new_partitions(new);
            let table = self.alter(name);
            let dropping = old.iter().map(|name| table.partition(name).clone()).collect();
            let partitioning = table.partitioning();
            (partitioning.adding, partitioning.dropping) = (adding, dropping);
        }
        match step {
            0..=2 => {
                self.alter(name).partitioning().state = State::RISING[step];
                Transition::hidden(State::RISING[step])
            }
            3 => {
                let (table, mut writes) = (self.table(name), Writes::new());
                for record in table.records.values() {
                    if let Some(id) = table.mirror(record) {
                        table.write_to(id, record, self.row_format, &mut writes);
                    }
                }
                Transition::backfilled(writes, 0)
            }
            4 => {
                let all = self.alter(name).partitioning();
                all.definitions.retain(|partition| !old.contains(&partition.range.name));
                all.definitions.extend(all.adding.iter().cloned());
                all.definitions.sort_by_key(|each| each.range.less_than.unwrap_or(i64::MAX));
                all.state = State::DeleteReorganization;
                Transition::visible(all.state)
            }
            _ => self.finish_dropping(name),
        }
    }
}
