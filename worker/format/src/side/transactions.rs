//! Where source transactions begin and end, and the place of each event in its own.

use std::{collections::BTreeMap, sync::Arc, time::SystemTime};

use tailrace_core::{Origin, Records, Result, SideTopic};

use super::Topic;
use crate::{
    Encoding,
    datum::Datum,
    schema::{Kind, Schema},
    syntax::Syntax,
};

#[derive(Default)]
pub(crate) struct Transactions {
    topic: Option<Topic>,
    open: Option<Transaction>,
}

struct Transaction {
    id: String,
    committed: SystemTime,
    events: i64,
    events_by_table: BTreeMap<Arc<str>, i64>,
    /// The events of the latest event's table.
    events_of_table: i64,
}

impl Transactions {
    pub(crate) fn block_schema() -> Schema {
        let fields = [
            ("id", Kind::String.required()),
            ("total_order", Kind::Int64.required()),
            ("data_collection_order", Kind::Int64.required()),
        ];
        Schema::record("event.block", fields).version(1).optional()
    }

    pub(crate) fn is_ready_for(&self, origin: &Origin<'_>) -> bool {
        origin.transaction.is_none() || self.topic.is_some()
    }

    pub(crate) async fn prepare(&mut self, prefix: &str, encoding: &mut Encoding) -> Result<()> {
        let id = ("id", Kind::String.required());
        let count =
            [("data_collection", Kind::String.required()), ("event_count", Kind::Int64.required())];
        let counts = Schema::record("event.collection", count).version(1).optional().array();
        let fields = [
            ("status", Kind::String.required()),
            id.clone(),
            ("event_count", Kind::Int64.optional()),
            ("data_collections", counts.optional()),
            ("ts_ms", Kind::Int64.required()),
        ];
        let name = |part| format!("io.debezium.connector.common.TransactionMetadata{part}");
        let key = Schema::record(name("Key"), [id]).version(1);
        let value = Schema::record(name("Value"), fields).version(1);
        self.topic = Some(Topic::new(SideTopic::Transactions, prefix, key, value, encoding).await?);
        Ok(())
    }

    /// Ends and begins transactions so that a change from `origin` can follow.
    #[inline]
    pub(crate) fn follow(&mut self, syntax: impl Syntax, origin: &Origin, records: &mut Records) {
        if self.open.as_ref().map(|open| open.id.as_str()) != origin.transaction {
            self.end(syntax, records);
            self.begin(syntax, origin, records);
        }
    }

    fn begin(&mut self, syntax: impl Syntax, origin: &Origin<'_>, records: &mut Records) {
        let (Some(topic), Some(id)) = (&self.topic, origin.transaction) else { return };
        let time = Datum::millis(origin.committed);
        let value = [Datum::text("BEGIN"), Datum::text(id), Datum::Null, Datum::Null, time];
        topic.add(syntax, id, &value, records);
        self.open = Some(Transaction {
            id: id.into(),
            committed: origin.committed,
            events: 0,
            events_by_table: BTreeMap::new(),
            events_of_table: 0,
        });
    }

    /// Ends the open transaction, if there is one.
    pub(crate) fn end(&mut self, syntax: impl Syntax, records: &mut Records) {
        let (Some(topic), Some(open)) = (&self.topic, self.open.take()) else { return };
        let counts = open.events_by_table.iter().map(|(table, events)| {
            Datum::List(vec![Datum::text(&**table), Datum::Integer(*events)])
        });
        let value = [
            Datum::text("END"),
            Datum::text(&open.id),
            Datum::Integer(open.events),
            Datum::List(counts.collect()),
            Datum::millis(open.committed),
        ];
        topic.add(syntax, &open.id, &value, records);
    }

    pub(crate) fn forget(&mut self) {
        self.open = None;
    }

    /// Counts an event of this table. The tombstone that follows a delete is none.
    #[inline]
    pub(crate) fn count(&mut self, table: &Arc<str>) {
        if let Some(open) = &mut self.open {
            let of_table = open.events_by_table.entry(Arc::clone(table)).or_default();
            *of_table += 1;
            (open.events, open.events_of_table) = (open.events + 1, *of_table);
        }
    }

    /// The `transaction` field of the event that was last counted.
    #[inline]
    pub(crate) fn write_block(&self, syntax: impl Syntax, out: &mut Vec<u8>) {
        let Some(open) = &self.open else { return syntax.null(out) };
        syntax.present(out);
        syntax.markup(out, br#"{"id":"#);
        syntax.text(out, &open.id);
        syntax.markup(out, br#","total_order":"#);
        syntax.integer(out, open.events);
        syntax.markup(out, br#","data_collection_order":"#);
        syntax.integer(out, open.events_of_table);
        syntax.markup(out, b"}");
    }
}
