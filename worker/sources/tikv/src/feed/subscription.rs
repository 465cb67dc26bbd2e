//! What one region says about one stretch of keys.

use std::ops::Range;

use tailrace_core::{Error, Reason, Result};
use tailrace_source_tidb::Tso;
use tailrace_spill::{Disk, Queue};
use tailrace_tidb_codec::{PhysicalId, meta};
use tokio::time::Instant;

use super::matcher::{Lock, Matcher};
use crate::{
    proto::cdcpb::event::{LogType, Row, row::OpType},
    span::{Bound, Span, span},
    write::{Values, Write},
};

/// What can be watched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subject {
    Definitions,
    Rows(PhysicalId),
}

/// A part of a subject, which is either subscribed or waits to be.
#[derive(Clone, Debug)]
pub(super) struct Stretch {
    pub(super) subject: Subject,
    pub(super) bounds: Range<Bound>,
    /// Every write committed up to this has been queued.
    pub(super) resolved: Tso,
    /// How often subscribing has failed in a row, and since when.
    pub(super) failures: Option<(u32, Instant)>,
}

pub(super) struct Subscription {
    pub(super) stretch: Stretch,
    pub(super) store: u64,
    pub(super) made: Instant,
    /// The resolved TSO that it was made with.
    after: Tso,
    pub(super) matcher: Matcher,
}

impl Subject {
    fn span(self) -> Span {
        span(match self {
            Self::Definitions => meta::span(),
            Self::Rows(id) => id.records(),
        })
    }

    /// TiKV sends the whole region if it cannot read the bounds of a request.
    fn contains(self, key: &[u8]) -> bool {
        match self {
            Self::Definitions => meta::Key::parse(key).is_some(),
            Self::Rows(id) => PhysicalId::of_record(key) == Some(id),
        }
    }
}

impl Stretch {
    pub(super) fn whole(subject: Subject, resolved: Tso) -> Self {
        let keys = subject.span();
        Self { subject, bounds: keys.start.bound()..keys.end.bound(), resolved, failures: None }
    }

    /// Its keys, or more.
    pub(super) fn span(&self) -> Span {
        let whole = self.subject.span();
        self.bounds.start.key().unwrap_or(whole.start)..self.bounds.end.key().unwrap_or(whole.end)
    }
}

impl Subscription {
    pub(super) fn new(stretch: Stretch, store: u64, disk: &Disk) -> Self {
        let after = stretch.resolved;
        Self { stretch, store, made: Instant::now(), after, matcher: Matcher::new(disk, after) }
    }

    pub(super) fn hear(&mut self, row: &Row, writes: &mut Queue) -> Result<()> {
        let (start, commit) = (Tso::new(row.start_ts), Tso::new(row.commit_ts));
        let lock = Lock { start, key: &row.key };
        match row.r#type() {
            LogType::Initialized => {
                self.matcher.end_scan();
                self.stretch.failures = None;
            }
            LogType::Unknown => return Err(breach(format!("an event of the kind {}", row.r#type))),
            _ if !self.stretch.subject.contains(&row.key) => {}
            // A transaction's heartbeat rewrites its lock, and leaves the value out.
            LogType::Prewrite if row.op_type() == OpType::Put && row.value.is_empty() => {}
            LogType::Prewrite => self.matcher.prewrite(lock, row.generation, values(row)?)?,
            LogType::Rollback => self.matcher.roll_back(lock, writes)?,
            _ if self.after < commit && commit <= self.stretch.resolved => {
                let resolved = self.stretch.resolved;
                return Err(breach(format!("a commit at {commit}, after resolving {resolved}")));
            }
            LogType::Commit => self.matcher.commit(lock, commit, writes)?,
            LogType::Committed if commit <= self.after => {}
            LogType::Committed => {
                writes.push(Write { commit, start, key: &row.key, values: values(row)? }.entry())?
            }
        }
        Ok(())
    }

    /// TiKV gives several regions the least of their TSOs, so one may seem to go back.
    pub(super) fn resolve(&mut self, resolved: Tso, writes: &mut Queue) -> Result<()> {
        if self.matcher.is_scanned() && resolved > self.stretch.resolved {
            self.matcher.join(writes)?;
            self.stretch.resolved = resolved;
        }
        Ok(())
    }
}

fn values(row: &Row) -> Result<Values<'_>> {
    match row.op_type() {
        OpType::Put if !row.value.is_empty() => Ok(Values { old: &row.old_value, new: &row.value }),
        OpType::Delete => Ok(Values { old: &row.old_value, new: &[] }),
        _ => Err(breach(format!("a write without a value, in the transaction {}", row.start_ts))),
    }
}

#[cold]
fn breach(what: String) -> Error {
    Error::new(Reason::NotUnderstood, format!("TiKV sent {what}")).remedy(
        "Report it with TiKV's version. A change may have been missed, so copy the tables again \
         with spec.resnapshot",
    )
}

#[cfg(test)]
mod tests;
