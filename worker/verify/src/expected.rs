//! What the sink would hold if it had been given the follower's changes.

use std::mem;

use tailrace_core::{
    Batch, Changes, ColumnType, Encoder, Error, Operation, Reason, Result, Row, TableSchema,
};
use tailrace_format::{Encoding, Settings};
use tailrace_spill::Disk;

use crate::{
    Form,
    image::Draft,
    journal::{Effect, Journal, Serial, Spot},
    places::Places,
    records::{Notebook, Reading, RecordReader},
    rows::RowReader,
};

pub(crate) struct Expected {
    pub(crate) places: Places,
    pub(crate) journal: Journal,
    /// The last entry before the mark, once there is a mark.
    pub(crate) mark: Option<Serial>,
    writer: Writer,
    skips_floats: bool,
}

enum Writer {
    Rows(RowReader),
    Records(Box<dyn Encoder>, Box<RecordReader>),
}

impl Expected {
    pub(crate) fn new(places: Places, disk: &Disk, form: &Form, skips_floats: bool) -> Self {
        let writer = match form {
            Form::Rows => Writer::Rows(RowReader::default()),
            Form::Records(settings, encoding) => {
                let notebook = Notebook::default();
                // The encoding decides how some types are written, so it must be the sink's.
                let same = || match encoding {
                    Encoding::Json => Encoding::Json,
                    Encoding::JsonWithSchema => Encoding::JsonWithSchema,
                    Encoding::Avro(_) => Encoding::Avro(Box::new(notebook.clone())),
                };
                let reader = RecordReader::new(same(), false, settings.origin.envelope);
                let whole = Settings {
                    flat: false,
                    tombstones: false,
                    truncates: true,
                    ..settings.clone()
                };
                Writer::Records(tailrace_format::encoder(whole, same()), Box::new(reader))
            }
        };
        Self { places, journal: Journal::new(disk), mark: None, writer, skips_floats }
    }

    /// The indexes of the columns whose values cannot be expected to be the sink's.
    pub(crate) fn skipped(&self, table: &TableSchema) -> Vec<usize> {
        let columns = table.columns.iter().enumerate().filter(|(_, column)| {
            column.declared.varies || self.skips_floats && column.kind == ColumnType::Float
        });
        columns.map(|(index, _)| index).collect()
    }

    pub(crate) async fn add(&mut self, batch: &Batch) -> Result<()> {
        let mut changes = batch.changes();
        while let Some((table, run)) = changes.next_run() {
            let skipped = self.skipped(table);
            let (id, place) = self.places.of(table)?;
            let has =
                |wanted: fn(Operation<Row<'_>>) -> bool| run.clone().any(|it| wanted(it.operation));
            let is_emptied = has(|operation| matches!(operation, Operation::Truncate));
            let is_copied = has(|operation| matches!(operation, Operation::Read(_)));
            // Nothing tells a merged table's rows from those of the others.
            place.is_upset |= is_emptied && table.route.merges;
            place.is_upset |= self.mark.is_some() && (is_emptied || is_copied);
            if place.is_keyless() {
                continue;
            }
            let journal = &mut self.journal;
            let apply = |effect, draft: &mut Draft| {
                skipped.iter().for_each(|index| draft.blank(*index));
                journal.add(id, Spot::default(), effect, draft)
            };
            self.writer.write(table, run, apply).await?;
        }
        Ok(())
    }

    /// Takes the journal and its mark. The next has its mark at its start.
    pub(crate) fn turn_page(&mut self, disk: &Disk) -> (Journal, Serial) {
        let journal = mem::replace(&mut self.journal, Journal::new(disk));
        self.journal.shapes.extend(&journal.shapes);
        (journal, self.mark.replace(Serial::default()).unwrap_or_default())
    }
}

impl Writer {
    async fn write(
        &mut self,
        table: &TableSchema,
        mut run: Changes<'_>,
        mut apply: impl FnMut(Effect, &mut Draft) -> Result<()>,
    ) -> Result<()> {
        let (encoder, reader) = match self {
            Self::Rows(reader) => {
                return run.try_for_each(|change| reader.read(table, change.operation, &mut apply));
            }
            Self::Records(encoder, reader) => (encoder, reader),
        };
        while let Some(records) = encoder.encode(&mut run).await? {
            for record in records.iter() {
                let [key, value] = [record.key, record.value].map(Option::unwrap_or_default);
                match reader.read(key, value).await? {
                    Reading::Change(effect) => apply(effect, &mut reader.draft)?,
                    Reading::Keyless => {}
                    Reading::Unreadable => {
                        let cause = format!("an event of {} cannot be read back", table.name);
                        return Err(Error::new(Reason::NotUnderstood, cause)
                            .remedy("Leave the table out of spec.tables for the comparison"));
                    }
                }
            }
        }
        Ok(())
    }
}
