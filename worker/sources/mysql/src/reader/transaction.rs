//! The transaction that is being read, and how much of it is sent.

use std::{convert::Infallible, time::SystemTime};

use tailrace_core::{Batch, TableName};
use tailrace_mysql_binlog::RawKey;

use super::{events::At, xa::Prepared};
use crate::{
    origin::Origin,
    position::{Place, TransactionId},
    state::Partial,
};

/// A transaction is sent in parts of about this size.
const PART_BYTES: usize = 1 << 20;
/// The parts are larger once it has a savepoint, since what is sent cannot be rolled back.
const REVOCABLE_PART_BYTES: usize = 16 << 20;

pub(super) struct Transaction {
    pub(super) id: Option<TransactionId>,
    /// The GTID as text.
    gtid: Option<String>,
    /// Its id in events, if transactions are reported.
    reported_as: Option<String>,
    pub(super) start: Place,
    pub(super) committed: SystemTime,
    pub(super) thread: Option<u32>,
    /// It ends with a commit, and not with its first statement.
    pub(super) explicit: bool,
    /// Present while its events are kept for a later XA COMMIT.
    pub(super) xa: Option<Prepared>,
    /// Those read so far, from its `BEGIN` on. Counted only for a [`Skip`](crate::skip::Skip).
    pub(super) events: u64,

    /// Where its unsent changes begin.
    first: Mark,
    size_at_first: usize,
    savepoints: Vec<(String, Mark)>,
    revocable: bool,
    counts: Vec<Count>,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Mark {
    changes: usize,
    keys: usize,
}

struct Count {
    table: TableName,
    read: u64,
    /// By an earlier connection.
    delivered: u64,
}

impl Mark {
    fn at_end(changes: &Batch, keys: &[RawKey]) -> Self {
        Self { changes: changes.len(), keys: keys.len() }
    }

    fn cut(self, changes: &mut Batch, keys: &mut Vec<RawKey>) {
        changes.revise(self.changes, |_, _, _| None);
        keys.truncate(self.keys);
    }
}

impl Transaction {
    pub(super) fn new(
        id: Option<TransactionId>,
        start: Place,
        committed: SystemTime,
        changes: &Batch,
        keys: &[RawKey],
    ) -> Self {
        Self {
            gtid: id.as_ref().map(TransactionId::to_string),
            id,
            reported_as: None,
            start,
            committed,
            thread: None,
            explicit: false,
            xa: None,
            events: 0,
            first: Mark::at_end(changes, keys),
            size_at_first: changes.size(),
            savepoints: Vec::new(),
            revocable: false,
            counts: Vec::new(),
        }
    }

    fn name(&self) -> String {
        self.gtid.clone().unwrap_or_else(|| self.start.to_string())
    }

    /// Gives it the id that Debezium would.
    pub(super) fn report(&mut self) {
        let place = || format!("file={},pos={}", self.start.file, self.start.offset);
        self.reported_as = Some(self.gtid.clone().unwrap_or_else(place));
    }

    /// That of its changes in the event `at`.
    pub(super) fn origin<'a>(&'a self, server_id: u32, at: At<'a>) -> Origin<'a> {
        Origin {
            committed: self.committed,
            server_id,
            gtid: self.gtid.as_deref(),
            file: &at.end.file,
            offset: at.offset(),
            thread: self.thread,
            transaction: self.reported_as.as_deref(),
        }
    }

    /// Takes up where an earlier connection left this transaction, if it did.
    pub(super) fn resume(&mut self, partials: &[Partial]) {
        if let Some(partial) = partials.iter().find(|partial| partial.transaction == self.name()) {
            let count = |(table, delivered)| Count { table, read: 0, delivered };
            self.counts = partial.changes.iter().cloned().map(count).collect();
        }
    }

    /// Takes the first rows that it has of `table` as delivered. An earlier connection's count
    /// includes them.
    pub(super) fn skip_rows(&mut self, table: &TableName, delivered: u64) {
        if !self.is_split() {
            self.counts.push(Count { table: table.clone(), read: 0, delivered });
        }
    }

    /// Whether any of it has been sent.
    pub(super) fn is_split(&self) -> bool {
        !self.counts.is_empty()
    }

    pub(super) fn has_changes(&self, changes: &Batch) -> bool {
        self.is_split() || changes.len() > self.first.changes
    }

    /// This depends on the transaction alone, so a second reading sends the same parts.
    pub(super) fn has_full_part(&self, changes: &Batch) -> bool {
        changes.size() - self.size_at_first
            >= if self.revocable { REVOCABLE_PART_BYTES } else { PART_BYTES }
    }

    pub(super) fn set_savepoint(&mut self, name: String, changes: &Batch, keys: &[RawKey]) {
        self.revocable = true;
        let mark = Mark::at_end(changes, keys);
        if mark != self.first || self.is_split() {
            self.savepoints.push((name, mark));
        }
    }

    /// Takes back the changes since a savepoint, or all. Returns false if some have been sent.
    pub(super) fn roll_back(
        &mut self,
        savepoint: Option<&str>,
        changes: &mut Batch,
        keys: &mut Vec<RawKey>,
    ) -> bool {
        match self.savepoints.iter().rposition(|(name, _)| Some(name.as_str()) == savepoint) {
            Some(index) => {
                self.savepoints.truncate(index + 1);
                self.savepoints[index].1.cut(changes, keys);
            }
            None if self.counts.iter().any(|count| count.read > 0) => return false,
            None => {
                self.savepoints.clear();
                self.first.cut(changes, keys);
            }
        }
        true
    }

    /// Takes back what is unsent. Returns whether that was all of it.
    pub(super) fn discard(self, changes: &mut Batch, keys: &mut Vec<RawKey>) -> bool {
        self.first.cut(changes, keys);
        !self.is_split()
    }

    /// Counts the unsent changes, and removes those that an earlier connection delivered.
    pub(super) fn settle(
        &mut self,
        changes: &mut Batch,
        keys: &mut Vec<RawKey>,
        keyed: Option<&TableName>,
    ) {
        let mut removed_keys = 0;
        changes.revise(self.first.changes, |_, table, operation| {
            let index = self
                .counts
                .iter()
                .rposition(|count| count.table == table.name)
                .unwrap_or_else(|| {
                    self.counts.push(Count { table: table.name.clone(), read: 0, delivered: 0 });
                    self.counts.len() - 1
                });
            let count = &mut self.counts[index];
            count.read += 1;
            if count.read <= count.delivered && keyed == Some(&table.name) {
                let Ok(_) = operation.try_map(|_| {
                    removed_keys += 1;
                    Ok::<_, Infallible>(())
                });
            }
            (count.read > count.delivered).then_some(operation)
        });
        keys.drain(self.first.keys..keys.len().min(self.first.keys + removed_keys));
    }

    /// Records that all which was [settled](Self::settle) is being sent.
    pub(super) fn note_sent(&mut self, partials: &mut Vec<Partial>) {
        (self.first, self.size_at_first) = (Mark::default(), 0);
        self.savepoints.clear();
        if self.is_split() {
            self.forget(partials);
            let changes = self
                .counts
                .iter()
                .map(|count| (count.table.clone(), count.read.max(count.delivered)));
            partials.push(Partial { transaction: self.name(), changes: changes.collect() });
        }
    }

    pub(super) fn forget(&self, partials: &mut Vec<Partial>) {
        partials.retain(|partial| partial.transaction != self.name());
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use tailrace_core::{Operation, TableSchema, Value};

    use super::*;

    #[derive(Default)]
    struct Unsent {
        changes: Batch,
        keys: Vec<RawKey>,
    }

    impl Unsent {
        fn begin(&self) -> Transaction {
            Transaction::new(
                None,
                Place::start_of("binlog.000001"),
                SystemTime::now(),
                &self.changes,
                &self.keys,
            )
        }

        /// The table `a` is being copied.
        fn insert(&mut self, table: &str, id: u8) {
            let schema = TableSchema::new(TableName::new("shop", table), Vec::new(), Vec::new());
            self.changes.begin(SystemTime::now(), &[]);
            self.changes.push(Value::UInt(id.into()));
            let row = self.changes.end_row();
            self.changes.add(&Arc::new(schema), Operation::Create(row));
            self.keys.extend((table == "a").then(|| vec![vec![id]]));
        }

        fn send(
            &mut self,
            transaction: &mut Transaction,
            partials: &mut Vec<Partial>,
        ) -> (Vec<u64>, Vec<u8>) {
            transaction.settle(
                &mut self.changes,
                &mut self.keys,
                Some(&TableName::new("shop", "a")),
            );
            transaction.note_sent(partials);
            let Self { changes, keys } = std::mem::take(self);
            let id = |change: tailrace_core::Change<'_>| match change.operation {
                Operation::Create(row) => match row.get(0) {
                    Value::UInt(id) => id,
                    other => panic!("{other:?}"),
                },
                other => panic!("{other:?}"),
            };
            (changes.changes().map(id).collect(), keys.concat().concat())
        }
    }

    #[test]
    fn a_resumed_transaction_skips_what_was_sent_however_its_tables_are_interleaved() {
        let (mut unsent, mut partials) = (Unsent::default(), Vec::new());
        let mut first = unsent.begin();
        [("a", 1), ("b", 2), ("a", 3)].into_iter().for_each(|(table, id)| unsent.insert(table, id));
        assert_eq!(unsent.send(&mut first, &mut partials), (vec![1, 2, 3], vec![1, 3]));

        unsent.insert("a", 9);
        let mut second = unsent.begin();
        second.resume(&partials);
        [("a", 1), ("a", 3), ("a", 4), ("b", 2), ("b", 5)]
            .into_iter()
            .for_each(|(table, id)| unsent.insert(table, id));
        assert_eq!(unsent.send(&mut second, &mut partials), (vec![9, 4, 5], vec![9, 4]));
    }

    #[test]
    fn a_rollback_takes_back_only_what_is_unsent() {
        let (mut unsent, mut partials) = (Unsent::default(), Vec::new());
        let mut transaction = unsent.begin();
        unsent.insert("a", 1);
        transaction.set_savepoint("s".into(), &unsent.changes, &unsent.keys);
        unsent.insert("a", 2);
        assert!(transaction.roll_back(Some("s"), &mut unsent.changes, &mut unsent.keys));
        unsent.insert("a", 3);
        assert_eq!(unsent.send(&mut transaction, &mut partials), (vec![1, 3], vec![1, 3]));
        assert!(!transaction.roll_back(Some("s"), &mut unsent.changes, &mut unsent.keys));
    }
}
