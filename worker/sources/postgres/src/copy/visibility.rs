//! Which transactions a select sees.
//!
//! A commit is in the log before queries see it, and for long if it waits for a standby. A later
//! commit may be seen sooner. So no LSN says what a select saw: only its own snapshot does.

use std::{
    str::FromStr,
    sync::{Mutex, MutexGuard, OnceLock, PoisonError},
    time::Duration,
};

use tailrace_core::{Result, TableName};
use tokio::{sync::OnceCell, time::sleep};

use crate::{catalog::Writers, pgoutput::Oid, server::Server};

const POLL: Duration = Duration::from_millis(50);
/// A wait of this many polls is logged.
const NOTABLE: u32 = 40;

/// As `txid_current_snapshot` gives it, with the 64 bits that never wrap around.
#[derive(Debug)]
pub(crate) struct Snapshot {
    first_unseen: u64,
    open: Vec<u64>,
}

impl FromStr for Snapshot {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let mut numbers = text.split([':', ',']).skip(1).filter(|part| !part.is_empty());
        let first_unseen = numbers.next().ok_or(())?.parse().map_err(drop)?;
        Ok(Self {
            first_unseen,
            open: numbers.map(str::parse).collect::<Result<_, _>>().map_err(drop)?,
        })
    }
}

impl Snapshot {
    /// `xid` has committed, and has the log's 32 bits.
    fn sees(&self, xid: u32) -> bool {
        let ahead = xid.wrapping_sub(self.first_unseen as u32).cast_signed();
        ahead < 0 && !self.open.contains(&self.first_unseen.wrapping_add_signed(ahead.into()))
    }

    /// It is the same for two snapshots only if they see the same.
    pub(crate) fn transactions_ended(&self) -> u64 {
        self.first_unseen.saturating_sub(self.open.len() as u64)
    }
}

/// The commits to one table that the log reader has passed, and that a select must therefore see.
#[derive(Default)]
pub(crate) struct Visibility {
    earlier_ones_are_seen: OnceCell<()>,
    unseen: Mutex<Vec<u32>>,
    /// That of the one select of a table without a key.
    only: OnceLock<Snapshot>,
}

impl Visibility {
    /// The log reader has read a change of this transaction.
    pub(crate) fn note(&self, xid: u32) {
        let mut unseen = self.unseen();
        if unseen.last() != Some(&xid) && self.only.get().is_none() {
            unseen.push(xid);
        }
    }

    /// Those that the next snapshot must see, once all are seen that came before this was made.
    pub(crate) async fn owed(
        &self,
        server: &Server,
        oid: Oid,
        name: &TableName,
    ) -> Result<Vec<u32>> {
        let await_writers = async || {
            let (mut writers, mut polls) = (Writers::of(server, [oid]).await?, 0);
            while !writers.have_ended(server).await? {
                polls += 1;
                if polls == NOTABLE {
                    tracing::info!(
                        "the copy of {name} waits for the transactions {:?}",
                        writers.xids
                    );
                }
                self.forget(
                    &server.query_one("SELECT txid_current_snapshot()", &[]).await?.take()?,
                );
                sleep(POLL).await;
            }
            Ok(())
        };
        self.earlier_ones_are_seen.get_or_try_init(await_writers).await?;
        Ok(self.unseen().clone())
    }

    /// Whether a select may use `snapshot`. If not, it has waited a little.
    pub(crate) async fn admits(&self, snapshot: &Snapshot, owed: &[u32]) -> bool {
        self.forget(snapshot);
        let admits = owed.iter().all(|xid| snapshot.sees(*xid));
        if !admits {
            sleep(POLL).await;
        }
        admits
    }

    pub(crate) fn set_only(&self, snapshot: Snapshot) {
        _ = self.only.set(snapshot);
    }

    pub(crate) fn only_select_sees(&self, xid: u32) -> bool {
        self.only.get().is_some_and(|snapshot| snapshot.sees(xid))
    }

    fn forget(&self, snapshot: &Snapshot) {
        self.unseen().retain(|xid| !snapshot.sees(*xid));
    }

    fn unseen(&self) -> MutexGuard<'_, Vec<u32>> {
        self.unseen.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_snapshot_sees_what_had_ended_across_a_wraparound() {
        let snapshot: Snapshot = "4294967290:4294967301:4294967290,4294967299".parse().unwrap();
        let xids = [4_294_967_289, 4_294_967_290, 4_294_967_295, 3, 4, 5, 6];
        assert_eq!(
            xids.map(|xid| snapshot.sees(xid)),
            [true, false, true, false, true, false, false]
        );
    }
}
