//! The records of a change.

use std::{ops::Range, time::SystemTime};

use tailrace_core::{Change, Envelope, Error, Operation, Reason, Records, Result, Row};

use crate::{
    Settings, documents,
    schema::{Kind, Schema},
    side::Transactions,
    source_block::{SourceBlock, nanoseconds},
    syntax::{Syntax, label},
    table::Table,
};

/// The envelope's last fields, each with the nanoseconds in its unit.
const CLOCKS: [(&str, i64); 3] = [("ts_ms", 1_000_000), ("ts_us", 1_000), ("ts_ns", 1)];

type Key = Option<Range<usize>>;
type Header = Option<(&'static str, Range<usize>)>;

pub(crate) fn envelope_schema(namespace: &str, row: Schema, source: &Schema) -> Schema {
    let row = row.optional();
    let fields = [
        ("before", row.clone()),
        ("after", row),
        ("source", source.clone()),
        ("transaction", Transactions::block_schema()),
        ("op", Kind::String.required()),
    ];
    let clocks = CLOCKS.map(|(name, _)| (name, Kind::Int64.optional()));
    Schema::record(format!("{namespace}.Envelope"), fields.into_iter().chain(clocks)).version(2)
}

pub(crate) struct Events<S> {
    pub(crate) syntax: S,
    pub(crate) source: SourceBlock,
    pub(crate) transactions: Transactions,
    tombstones: bool,
    truncates: bool,
    flat: bool,
    envelope: Envelope,
    /// From after the operation to the end, or to the `transaction` of a document's event.
    ending: Vec<u8>,
}

/// What an envelope says of its change.
#[derive(Clone, Copy)]
struct Event<'a> {
    letter: u8,
    before: Option<Row<'a>>,
    after: Option<Row<'a>>,
    ordinal: u32,
}

impl<S: Syntax> Events<S> {
    pub(crate) fn new(syntax: S, settings: &Settings) -> Self {
        let Settings { tombstones, truncates, flat, .. } = *settings;
        let (source, transactions, ending) = Default::default();
        let envelope = settings.origin.envelope;
        Self { syntax, source, transactions, tombstones, truncates, flat, envelope, ending }
    }

    /// The events that follow were written now.
    pub(crate) fn read_clock(&mut self) {
        let (syntax, out, nanos) = (self.syntax, &mut self.ending, nanoseconds(SystemTime::now()));
        out.clear();
        let clocks = if self.envelope == Envelope::Rows { &CLOCKS } else { &CLOCKS[..1] };
        for (name, unit) in clocks {
            syntax.markup(out, &label(1, name));
            syntax.present(out);
            syntax.integer(out, nanos / unit);
        }
        if self.envelope == Envelope::Rows {
            syntax.markup(out, b"}");
        }
    }

    /// Whether the user has asked for no record of it.
    pub(crate) fn leaves_out(&self, change: &Change<'_>) -> bool {
        matches!(change.operation, Operation::Truncate) && !self.truncates
    }

    /// The source block must be filled for it.
    pub(crate) fn write(
        &mut self,
        table: &Table,
        change: &Change<'_>,
        records: &mut Records,
    ) -> Result<()> {
        let (syntax, ordinal) = (self.syntax, change.origin.ordinal);
        if self.flat {
            refuse_if_not_flat(table, change)?;
        }
        self.transactions.follow(syntax, &change.origin, records);
        let event = |letter, before, after| Event { letter, before, after, ordinal };
        match change.operation {
            Operation::Read(row) | Operation::Create(row) => {
                let letter =
                    if matches!(change.operation, Operation::Read(_)) { b'r' } else { b'c' };
                let key = table.write_key(syntax, records, row)?;
                self.add(table, records, event(letter, None, Some(row)), key, None)
            }
            Operation::Update { before, after } if table.same_key(before, after) => {
                let key = table.write_key(syntax, records, after)?;
                let before = table.schema.has_old_rows.then_some(before);
                self.add(table, records, event(b'u', before, Some(after)), key, None)
            }
            Operation::Update { before, after } => {
                let old = table.write_key(syntax, records, before)?;
                let header = Some(("__debezium.newkey", table.write_header(records, after)?));
                self.add(table, records, event(b'd', Some(before), None), old, header)?;
                let new = table.write_key(syntax, records, after)?;
                let header = Some(("__debezium.oldkey", table.write_header(records, before)?));
                self.add(table, records, event(b'c', None, Some(after)), new, header)
            }
            Operation::Delete(row) => {
                let key = table.write_key(syntax, records, row)?;
                self.add(table, records, event(b'd', Some(row), None), key, None)
            }
            Operation::Truncate => {
                let key = table.shape.truncate_key.as_ref();
                let key = key.map(|key| records.write(|out| out.extend_from_slice(key)));
                self.transactions.count(&table.collection);
                let value = self.write_value(table, records, event(b't', None, None))?;
                records.add_for_all_keys(&table.destination, key, value);
                Ok(())
            }
        }
    }

    #[inline]
    fn add(
        &mut self,
        table: &Table,
        records: &mut Records,
        event: Event<'_>,
        key: Key,
        header: Header,
    ) -> Result<()> {
        self.transactions.count(&table.collection);
        let is_delete = event.after.is_none();
        if !(is_delete && self.flat) {
            let value = self.write_value(table, records, event)?;
            records.add(&table.destination, key.clone(), Some(value), header.clone());
        }
        if is_delete && key.is_some() && (self.tombstones || self.flat) {
            records.add(&table.destination, key, None, header);
        }
        Ok(())
    }

    #[inline]
    fn write_value(
        &self,
        table: &Table,
        records: &mut Records,
        event: Event<'_>,
    ) -> Result<Range<usize>> {
        records.try_write(|out| {
            table.shape.value_frame.around(out, |out| match event.after {
                _ if self.envelope == Envelope::Documents => {
                    self.write_document_envelope(out, event);
                    Ok(())
                }
                Some(row) if self.flat => table.write_row(self.syntax, out, row),
                _ => self.write_envelope(table, out, event),
            })
        })
    }

    fn write_document_envelope(&self, out: &mut Vec<u8>, event: Event<'_>) {
        let syntax = self.syntax;
        syntax.markup(out, br#"{"before":"#);
        documents::write_document(syntax, out, event.before);
        syntax.markup(out, br#","after":"#);
        documents::write_document(syntax, out, event.after);
        syntax.markup(out, br#","updateDescription":"#);
        documents::write_update(syntax, out, event.after.filter(|_| event.before.is_some()));
        syntax.markup(out, br#","source":"#);
        self.source.write(syntax, out, event.ordinal);
        syntax.markup(out, br#","op":"#);
        syntax.present(out);
        syntax.plain_text(out, 1, |out| out.push(event.letter));
        out.extend_from_slice(&self.ending);
        syntax.markup(out, br#","transaction":"#);
        self.transactions.write_block(syntax, out);
        syntax.markup(out, b"}");
    }

    fn write_envelope(&self, table: &Table, out: &mut Vec<u8>, event: Event<'_>) -> Result<()> {
        let syntax = self.syntax;
        let write_image = |out: &mut Vec<u8>, image| match image {
            Some(row) => {
                syntax.present(out);
                table.write_row(syntax, out, row)
            }
            None => {
                syntax.null(out);
                Ok(())
            }
        };
        syntax.markup(out, br#"{"before":"#);
        match event.before {
            Some(key) if !table.schema.has_old_rows => {
                syntax.present(out);
                table.write_key_as_row(syntax, out, key)?;
            }
            whole => write_image(out, whole)?,
        }
        syntax.markup(out, br#","after":"#);
        write_image(out, event.after)?;
        syntax.markup(out, br#","source":"#);
        self.source.write(syntax, out, event.ordinal);
        syntax.markup(out, br#","transaction":"#);
        self.transactions.write_block(syntax, out);
        syntax.markup(out, br#","op":"#);
        syntax.plain_text(out, 1, |out| out.push(event.letter));
        out.extend_from_slice(&self.ending);
        Ok(())
    }
}

/// A row alone can only replace the row with its key.
fn refuse_if_not_flat(table: &Table, change: &Change<'_>) -> Result<()> {
    let (what, remedy) = match change.operation {
        Operation::Truncate => (
            "that a table was emptied, dropped or is copied again",
            "Set format.truncateEvents to false, and remove the table's old rows from the consumers yourself",
        ),
        Operation::Update { .. } | Operation::Delete(_) if !table.has_key() => (
            "which row was updated or deleted in a table without a key",
            "Give the table a key in spec.tables, or turn format.flat off",
        ),
        _ => return Ok(()),
    };
    let error = Error::new(Reason::NotUnderstood, format!("the flat form cannot say {what}"));
    Err(error.remedy(remedy).at(&table.schema.name))
}
