//! The topics that are not a table's. Each is prepared when it first has a record.

mod heartbeats;
mod schema_changes;
mod transactions;

use std::sync::Arc;

use tailrace_core::{Content, Destination, Records, Result, SideTopic};

pub(crate) use self::{
    heartbeats::Heartbeats, schema_changes::SchemaChanges, transactions::Transactions,
};
use crate::{
    Encoding,
    datum::{Datum, write_struct},
    framing::Frame,
    schema::Schema,
    syntax::Syntax,
};

/// A topic whose key is one string.
struct Topic {
    destination: Arc<Destination>,
    key: (Frame, Schema),
    value: (Frame, Schema),
}

impl Topic {
    async fn new(
        side: SideTopic,
        prefix: &str,
        key: Schema,
        value: Schema,
        encoding: &mut Encoding,
    ) -> Result<Self> {
        let (topic, content) = (side.name(prefix), Content::Side(side));
        Ok(Self {
            key: (encoding.frame(&topic, "key", &key).await?, key),
            value: (encoding.frame(&topic, "value", &value).await?, value),
            destination: Arc::new(Destination { topic, content, show_key: encoding.show_key() }),
        })
    }

    fn add<S: Syntax>(&self, syntax: S, key: &str, value: &[Datum<'_>], records: &mut Records) {
        let mut write = |syntax: S, (frame, schema): &(Frame, Schema), fields: &[Datum<'_>]| {
            records.write(|out| frame.around(out, |out| write_struct(syntax, out, schema, fields)))
        };
        let key = write(syntax.for_keys(), &self.key, &[Datum::text(key)]);
        let value = write(syntax, &self.value, value);
        records.add(&self.destination, Some(key), Some(value), None);
    }
}
