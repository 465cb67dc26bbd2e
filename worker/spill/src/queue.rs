//! The queue.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
    io, mem,
};

use tailrace_core::Result;

use crate::{Disk, Entry, run::Run};

/// This many runs of one level are merged into one of the next, which bounds the read buffers.
const FAN_IN: usize = 64;

type Runs = BinaryHeap<Reverse<Run>>;

/// Gives out entries by their keys, least first, and those with equal keys in any order. Pushes
/// and pops may alternate. After an error it may have lost entries, and must be dropped.
#[derive(Debug)]
pub struct Queue {
    disk: Disk,
    most_memory: usize,
    memory: usize,
    heap: BinaryHeap<Reverse<Entry>>,
    runs: Runs,
}

impl Queue {
    /// It holds about `most_memory` bytes of entries in memory.
    pub fn new(disk: Disk, most_memory: usize) -> Self {
        Self { disk, most_memory, memory: 0, heap: BinaryHeap::new(), runs: Runs::new() }
    }

    /// Adds an entry.
    #[inline]
    pub fn push(&mut self, entry: Entry) -> Result<()> {
        self.memory += entry.size();
        self.heap.push(Reverse(entry));
        if self.memory > self.most_memory { self.spill() } else { Ok(()) }
    }

    /// The least key.
    #[inline]
    pub fn peek(&self) -> Option<&[u8]> {
        let in_memory = self.heap.peek().map(|Reverse(entry)| entry.key());
        in_memory.into_iter().chain(self.runs.peek().map(|Reverse(run)| run.key())).min()
    }

    /// Takes the entry with the least key.
    #[inline]
    pub fn pop(&mut self) -> Result<Option<Entry>> {
        let is_on_disk = |Reverse(run): &Reverse<Run>| {
            self.heap.peek().is_none_or(|Reverse(entry)| run.key() < entry.key())
        };
        if self.runs.peek().is_some_and(is_on_disk) {
            return pop_least(&mut self.runs).map_err(|error| self.disk.fault(&error));
        }
        Ok(self.heap.pop().map(|Reverse(entry)| entry).inspect(|entry| self.memory -= entry.size()))
    }

    /// Whether it has no entries.
    pub fn is_empty(&self) -> bool {
        self.heap.is_empty() && self.runs.is_empty()
    }

    /// The size of the entries in memory.
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// Moves those to disk.
    pub fn spill(&mut self) -> Result<()> {
        self.write_run().map_err(|error| self.disk.fault(&error))
    }

    fn write_run(&mut self) -> io::Result<()> {
        let mut entries = mem::take(&mut self.heap).into_vec();
        entries.sort_unstable();
        self.memory = 0;
        let mut run = Run::write(&self.disk, 0, || Ok(entries.pop().map(|Reverse(entry)| entry)))?;
        while let Some(new) = run.take() {
            let level = new.level;
            self.runs.push(Reverse(new));
            let is_peer = |Reverse(run): &Reverse<Run>| run.level == level;
            if self.runs.iter().filter(|run| is_peer(run)).count() >= FAN_IN {
                let mut peers;
                (peers, self.runs) = self.runs.drain().partition(is_peer);
                run = Run::write(&self.disk, level + 1, || pop_least(&mut peers))?;
            }
        }
        Ok(())
    }
}

fn pop_least(runs: &mut Runs) -> io::Result<Option<Entry>> {
    let Some(mut least) = runs.peek_mut() else { return Ok(None) };
    let (entry, has_more) = least.0.pop()?;
    if !has_more {
        PeekMut::pop(least);
    }
    Ok(Some(entry))
}

#[cfg(test)]
mod tests {
    use std::{collections::BTreeMap, env};

    use fastrand::Rng;
    use tailrace_core::Reason;

    use super::*;

    #[test]
    fn entries_come_out_whole_and_in_order_however_pushes_and_pops_alternate() {
        for (seed, most_memory) in [(1, 0), (2, 300), (3, 5_000), (4, usize::MAX)] {
            let (mut random, disk) = (Rng::with_seed(seed), Disk::new(env::temp_dir()));
            // Two, since they share a file.
            let mut queues =
                [(); 2].map(|()| (Queue::new(disk.clone(), most_memory), BTreeMap::new()));
            for step in 0..20_000_u32 {
                let (queue, model) = &mut queues[random.usize(..2)];
                if random.u8(..4) > 0 {
                    let key = [&random.u16(..).to_be_bytes()[..], &step.to_be_bytes()].concat();
                    let longest = if random.u16(..2000) == 0 { 100_000 } else { 20 };
                    let value = vec![random.u8(..); random.usize(..longest)];
                    queue.push(Entry::new(&[&key], &[&value])).unwrap();
                    model.insert(key, value);
                } else {
                    assert_pops_least(queue, model);
                }
                assert!(queue.memory() <= most_memory && queue.runs.len() < 3 * FAN_IN);
            }
            for (queue, model) in &mut queues {
                (0..=model.len()).for_each(|_| assert_pops_least(queue, model));
                assert!(queue.is_empty() && queue.memory() == 0);
            }
        }
    }

    fn assert_pops_least(queue: &mut Queue, model: &mut BTreeMap<Vec<u8>, Vec<u8>>) {
        assert_eq!(queue.peek(), model.keys().next().map(Vec::as_slice));
        let popped = queue.pop().unwrap().map(|entry| (entry.key().into(), entry.value().into()));
        assert_eq!(popped, model.pop_first());
    }

    #[test]
    fn a_directory_that_cannot_be_written_to_is_named() {
        let mut queue = Queue::new(Disk::new("/no/such/directory".into()), 0);
        let fault = queue.push(Entry::new(&[b"key"], &[])).unwrap_err();
        assert_eq!(fault.reason(), Reason::StorageFailed);
        assert!(fault.message().starts_with("cannot sort changes in /no/such/directory"));
    }
}
