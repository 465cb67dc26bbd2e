//! The transaction that is being read, and how much of it is delivered.

use std::time::SystemTime;

use crate::{Lsn, state::Partial};

/// A record, and a count of its changes: COPY writes many in one. A count over the whole
/// transaction would not do, since the server may leave out other tables' changes the next time.
type Place = (Lsn, u32);

pub(super) struct Transaction {
    commit: Lsn,
    pub(super) committed: SystemTime,
    pub(super) xid: u32,
    pub(super) upstream: Option<(String, Lsn)>,
    /// Its id in events, if transactions are reported.
    pub(super) reported_as: Option<String>,
    read: Place,
    /// By an earlier connection.
    delivered: Place,
}

impl Transaction {
    pub(super) fn new(
        commit: Lsn,
        committed: SystemTime,
        xid: u32,
        is_reported: bool,
        partial: Option<&Partial>,
    ) -> Self {
        let partial = partial.filter(|partial| partial.commit == commit);
        Self {
            commit,
            committed,
            xid,
            upstream: None,
            reported_as: is_reported.then(|| format!("{xid}:{}", commit.0)),
            read: Place::default(),
            delivered: partial.map(|partial| (partial.record, partial.changes)).unwrap_or_default(),
        }
    }

    /// Whether the next change, which is in `record`, is yet to be delivered.
    #[inline]
    pub(super) fn is_new(&self, record: Lsn) -> bool {
        self.next(record) > self.delivered
    }

    #[inline]
    pub(super) fn pass(&mut self, record: Lsn) {
        self.read = self.next(record);
    }

    /// Where to resume, once all that has been passed is sent.
    pub(super) fn partial(&self) -> Partial {
        let (record, changes) = self.read.max(self.delivered);
        Partial { commit: self.commit, record, changes }
    }

    #[inline]
    fn next(&self, record: Lsn) -> Place {
        (record, if record == self.read.0 { self.read.1 + 1 } else { 1 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_transaction_resumes_at_the_same_change_whatever_else_is_sent_this_time() {
        let partial = Partial { commit: Lsn(99), record: Lsn(20), changes: 2 };
        for (records, expected) in
            [(&[10, 10, 20, 20, 20, 30][..], [20, 30]), (&[20, 20, 20, 30], [20, 30])]
        {
            let mut transaction =
                Transaction::new(Lsn(99), SystemTime::now(), 7, false, Some(&partial));
            let mut is_new = |record: &&u64| {
                let is_new = transaction.is_new(Lsn(**record));
                transaction.pass(Lsn(**record));
                is_new
            };
            assert!(records.iter().filter(&mut is_new).eq(&expected));
        }
    }
}
