//! How far each shard's schema tracker has come.
//!
//! With `--track-schema-versions`, a tablet describes rows by the last schema that it has recorded,
//! and records one only some time after the statement. Meanwhile it fails, or gives values under
//! the old columns, and goes on so for as long as that stream lasts.

use std::{
    collections::BTreeMap,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tailrace_core::{Result, Warned};
use tailrace_mysql_family::GtidSet;
use tokio::time::Instant;

use crate::{
    position::{Position, Shard},
    shard::Side,
    tablet::Tablets,
};

/// A tracker rests for 5 s after each error of its own.
const GRACE: Duration = Duration::from_secs(20);
const SHORTEST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

/// It outlasts a connection.
#[derive(Default)]
pub(crate) struct Trackers {
    shards: Mutex<BTreeMap<Shard, Known>>,
    pub(crate) warned: Warned,
}

#[derive(Default)]
struct Known {
    recorded: Option<GtidSet>,
    /// Where a description was last in doubt on each stream, and since when.
    doubts: BTreeMap<Side, (Position, Instant)>,
}

/// What to make of a description that is in doubt.
pub(crate) enum Prospect {
    /// A stream that is opened after this pause may know better.
    AskAgain(Duration),
    /// No tracker is known to be at work, so none will.
    Final,
    /// The tracker has had its time.
    Stuck,
}

impl Trackers {
    /// The position of the last schema that the shard is known to have recorded.
    pub(crate) fn recorded(&self, shard: &Shard) -> Option<GtidSet> {
        self.shards().get(shard)?.recorded.clone()
    }

    /// Asks the shard, about a description of the rows that follow `position`.
    pub(crate) async fn prospect(
        &self,
        tablets: &Tablets,
        side: Side,
        position: &Position,
    ) -> Result<Prospect> {
        let answer = tablets.last_recorded_schema(tablets.streamed).await;
        let shards = &mut *self.shards();
        let known = shards.entry(tablets.shard.clone()).or_default();
        known.doubts.retain(|other, (earlier, _)| *other != side || earlier == position);
        let (_, since) = known.doubts.entry(side).or_insert_with(|| {
            if !matches!(answer, Ok(None)) {
                tracing::info!(
                    "a table of {} has changed; waiting for its schema tracker",
                    tablets.name()
                );
            }
            (position.clone(), Instant::now())
        });
        let waited = since.elapsed();
        let again = Prospect::AskAgain(waited.clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
        Ok(match answer {
            Ok(None) => Prospect::Final,
            Ok(Some(recorded)) => {
                known.recorded = Some(recorded);
                let is_past = position.is_short_of(known.recorded.as_ref())?;
                if is_past || waited < GRACE { again } else { Prospect::Stuck }
            }
            Err(_) if waited < GRACE => again,
            Err(error) => {
                self.warned.warn(&format!(
                    "cannot read _vt.schema_version, so each change of schema may be waited out for {} s: {}",
                    GRACE.as_secs(),
                    error.message()
                ));
                Prospect::Final
            }
        })
    }

    fn shards(&self) -> MutexGuard<'_, BTreeMap<Shard, Known>> {
        self.shards.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
