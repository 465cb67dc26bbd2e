//! Gives each commit of one subscription the values of its prewrite.
//!
//! Nearly always the prewrite is in memory when its commit comes. Two cases are put aside, and
//! joined when the resolved TSO next moves: what comes while TiKV still scans the region, which is
//! in no order, and the transactions that were too large for memory.

use std::{cmp::Ordering, collections::HashSet, mem};

use tailrace_core::{Error, Reason, Result};
use tailrace_source_tidb::Tso;
use tailrace_spill::{Disk, Entry, Queue};

use crate::write::{Values, Write, leading_number};

/// The memory that a join takes beyond what it is given.
const ASIDE_BYTES: usize = 4 << 20;
const HEADER: usize = 17;

/// A key within a transaction.
#[derive(Clone, Copy)]
pub(super) struct Lock<'a> {
    pub(super) start: Tso,
    pub(super) key: &'a [u8],
}

/// What was heard of a lock. Of several notes the greatest counts, for the values and for the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Note {
    /// Pipelined DML may write a key more than once, and some releases leave `generation` at zero.
    /// `arrival` is zero during the scan.
    Prewrite {
        generation: u64,
        arrival: u64,
    },
    Rollback,
    /// A commit that came during the scan has no prewrite if the scan found the write committed.
    Commit {
        at: Tso,
        needs_prewrite: bool,
    },
}

pub(super) struct Matcher {
    disk: Disk,
    /// Commits up to this were delivered before.
    after: Tso,
    is_scanned: bool,
    arrivals: u64,
    prewrites: HashSet<Entry>,
    prewrite_bytes: usize,
    aside: Queue,
    /// The transactions that have prewrites aside.
    large: HashSet<Tso>,
    has_ends_aside: bool,
}

impl Matcher {
    pub(super) fn new(disk: &Disk, after: Tso) -> Self {
        Self {
            disk: disk.clone(),
            after,
            is_scanned: false,
            arrivals: 0,
            prewrites: HashSet::new(),
            prewrite_bytes: 0,
            aside: Queue::new(disk.clone(), ASIDE_BYTES),
            large: HashSet::new(),
            has_ends_aside: false,
        }
    }

    pub(super) fn memory(&self) -> usize {
        self.prewrite_bytes + self.aside.memory()
    }

    pub(super) fn is_scanned(&self) -> bool {
        self.is_scanned
    }

    pub(super) fn end_scan(&mut self) {
        self.is_scanned = true;
    }

    pub(super) fn prewrite(
        &mut self,
        lock: Lock<'_>,
        generation: u64,
        values: Values<'_>,
    ) -> Result<()> {
        self.arrivals += u64::from(self.is_scanned);
        let entry = Note::Prewrite { generation, arrival: self.arrivals }.entry(lock, values);
        let latest = match self.take_prewrite(&entry) {
            Some(held) => later(held, entry)?,
            None => entry,
        };
        self.prewrite_bytes += latest.size();
        self.prewrites.insert(latest);
        Ok(())
    }

    pub(super) fn commit(&mut self, lock: Lock<'_>, at: Tso, writes: &mut Queue) -> Result<()> {
        self.end(lock, Note::Commit { at, needs_prewrite: self.is_scanned }, writes)
    }

    pub(super) fn roll_back(&mut self, lock: Lock<'_>, writes: &mut Queue) -> Result<()> {
        self.end(lock, Note::Rollback, writes)
    }

    fn end(&mut self, lock: Lock<'_>, end: Note, writes: &mut Queue) -> Result<()> {
        let entry = end.entry(lock, Values::default());
        if self.is_scanned && !self.large.contains(&lock.start) {
            let prewrite = self.take_prewrite(&entry);
            return self.conclude(lock, end, prewrite.as_ref(), writes);
        }
        self.has_ends_aside = true;
        self.aside.push(entry)
    }

    /// Queues every commit that has been heard of. The scan must have ended.
    pub(super) fn join(&mut self, writes: &mut Queue) -> Result<()> {
        if !mem::take(&mut self.has_ends_aside) {
            return Ok(());
        }
        let mut aside = mem::replace(&mut self.aside, Queue::new(self.disk.clone(), ASIDE_BYTES));
        self.large.clear();
        while let Some(first) = aside.pop()? {
            let (mut prewrite, mut end, mut next) = (self.take_prewrite(&first), None, Some(first));
            while let Some(entry) = next.take() {
                if aside.peek() == Some(entry.key()) {
                    next = aside.pop()?;
                }
                let slot = match Note::read(&entry) {
                    Note::Prewrite { .. } => &mut prewrite,
                    _ => &mut end,
                };
                *slot = Some(match slot.take() {
                    Some(held) => later(held, entry)?,
                    None => entry,
                });
            }
            match (end, prewrite) {
                (Some(end), prewrite) => {
                    self.conclude(Lock::read(&end), Note::read(&end), prewrite.as_ref(), writes)?
                }
                (None, prewrite) => prewrite.into_iter().try_for_each(|it| self.put_aside(it))?,
            }
        }
        Ok(())
    }

    /// Moves all that it holds to disk.
    pub(super) fn spill(&mut self) -> Result<()> {
        self.prewrite_bytes = 0;
        mem::take(&mut self.prewrites).into_iter().try_for_each(|entry| self.put_aside(entry))?;
        self.aside.spill()
    }

    fn put_aside(&mut self, prewrite: Entry) -> Result<()> {
        self.large.insert(Lock::read(&prewrite).start);
        self.aside.push(prewrite)
    }

    fn take_prewrite(&mut self, like: &Entry) -> Option<Entry> {
        let prewrite = self.prewrites.take(like)?;
        self.prewrite_bytes -= prewrite.size();
        if self.prewrites.is_empty() {
            self.prewrites.shrink_to(64);
        }
        Some(prewrite)
    }

    fn conclude(
        &self,
        Lock { start, key }: Lock<'_>,
        end: Note,
        prewrite: Option<&Entry>,
        writes: &mut Queue,
    ) -> Result<()> {
        match (end, prewrite) {
            (Note::Commit { at: commit, .. }, Some(prewrite)) if commit > self.after => {
                let values = Values::read(&prewrite.value()[HEADER..]);
                writes.push(Write { commit, start, key, values }.entry())
            }
            (Note::Commit { at, needs_prewrite: true }, None) if at > self.after => {
                Err(unclear(format!("a commit of the transaction {start} without its values")))
            }
            _ => Ok(()),
        }
    }
}

fn later(one: Entry, other: Entry) -> Result<Entry> {
    match Note::read(&one).cmp(&Note::read(&other)) {
        Ordering::Equal if one.value() != other.value() => {
            let start = Lock::read(&one).start;
            Err(unclear(format!(
                "two values of a row in the transaction {start}, in no known order"
            )))
        }
        Ordering::Greater => Ok(one),
        _ => Ok(other),
    }
}

/// Subscribing again finds the write whole, so this is no reason to stop.
#[cold]
fn unclear(what: String) -> Error {
    Error::new(Reason::SourceNotServing, format!("TiKV sent {what}"))
        .remedy("Nothing is lost. If it goes on, report it with TiKV's version")
}

impl<'a> Lock<'a> {
    fn read(entry: &'a Entry) -> Self {
        Self { start: Tso::new(leading_number(entry.key())), key: &entry.key()[8..] }
    }
}

impl Note {
    fn entry(self, lock: Lock<'_>, values: Values<'_>) -> Entry {
        let (kind, first, second) = match self {
            Self::Prewrite { generation, arrival } => (0, generation, arrival),
            Self::Rollback => (1, 0, 0),
            Self::Commit { at, needs_prewrite } => (2, at.number(), needs_prewrite.into()),
        };
        let mut header = [kind; HEADER];
        header[1..9].copy_from_slice(&first.to_be_bytes());
        header[9..].copy_from_slice(&second.to_be_bytes());
        values.entry(&[&lock.start.number().to_be_bytes(), lock.key], &header)
    }

    fn read(entry: &Entry) -> Self {
        let header = entry.value();
        match (header[0], leading_number(&header[1..]), leading_number(&header[9..])) {
            (0, generation, arrival) => Self::Prewrite { generation, arrival },
            (1, ..) => Self::Rollback,
            (_, at, needs) => Self::Commit { at: Tso::new(at), needs_prewrite: needs != 0 },
        }
    }
}
