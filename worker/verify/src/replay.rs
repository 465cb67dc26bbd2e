//! Reads what the sink holds into a journal.

use std::sync::Arc;

use tailrace_core::{Coverage, Held, Holdings, Result, TableSchema};
use tokio::sync::{mpsc, watch};
use tokio_util::task::AbortOnDropHandle;

use crate::{
    Form, Stage,
    journal::{Journal, Spot},
    places::PlaceId,
    records::{Reading, RecordReader},
    rows::RowReader,
};

const PARTS_IN_FLIGHT: usize = 2;

pub(crate) struct Replay {
    holdings: Arc<dyn Holdings>,
    rows: RowReader,
    records: Option<RecordReader>,
}

/// What came of reading one place.
pub(crate) struct Replayed {
    pub(crate) coverage: Coverage,
    /// The records that are not change events in the pipeline's format, or have no key.
    pub(crate) unreadable: u64,
}

impl Replay {
    pub(crate) fn new(holdings: Arc<dyn Holdings>, form: Form) -> Self {
        let records = match form {
            Form::Rows => None,
            Form::Records(settings, encoding) => {
                Some(RecordReader::new(encoding, settings.flat, settings.origin.envelope))
            }
        };
        Self { holdings, rows: RowReader::default(), records }
    }

    pub(crate) async fn read(
        &mut self,
        place: PlaceId,
        table: Arc<TableSchema>,
        journal: &mut Journal,
        stage: &watch::Sender<Stage>,
    ) -> Result<Replayed> {
        let (holdings, (sender, mut parts)) =
            (Arc::clone(&self.holdings), mpsc::channel(PARTS_IN_FLIGHT));
        let reading = tokio::spawn(async move { holdings.read(&table, sender).await });
        let (reading, mut unreadable) = (AbortOnDropHandle::new(reading), 0);
        while let Some(part) = parts.recv().await {
            match (part, &mut self.records) {
                (Held::Rows(batch), _) => batch.changes().try_for_each(|change| {
                    let apply =
                        |effect, draft: &mut _| journal.add(place, Spot::default(), effect, draft);
                    self.rows.read(change.table, change.operation, apply)
                })?,
                (Held::Records(records), Some(reader)) => {
                    for record in records {
                        match reader.read(&record.key, &record.value).await? {
                            Reading::Change(effect) => {
                                journal.add(place, Spot::of(&record), effect, &reader.draft)?;
                            }
                            Reading::Keyless | Reading::Unreadable => unreadable += 1,
                        }
                    }
                }
                (Held::Records(records), None) => unreadable += records.len() as u64,
            }
            stage.send_replace(Stage::Reading { records: journal.latest().0 });
            tokio::task::yield_now().await;
        }
        let coverage =
            reading.await.unwrap_or_else(|it| std::panic::resume_unwind(it.into_panic()))?;
        Ok(Replayed { coverage, unreadable })
    }
}
