//! The fields of a change event.

use mongodb::bson::{DateTime, RawBsonRef, RawDocument};
use tailrace_core::TableName;

use crate::{ResumeToken, failure::Exchange};

pub(super) struct Event<'a> {
    pub(super) token: &'a ResumeToken,
    pub(super) operation: &'a str,
    pub(super) wall_time: DateTime,
    /// Absent if it concerns no one collection.
    pub(super) collection: Option<TableName>,
    pub(super) renamed_to: Option<TableName>,
    /// The session's id, and the transaction's number within it.
    pub(super) transaction: Option<(&'a RawDocument, i64)>,
    pub(super) id: Option<RawBsonRef<'a>>,
    /// The `_id`, and any shard key.
    pub(super) key: Option<&'a RawDocument>,
    pub(super) before: Option<&'a RawDocument>,
    pub(super) after: Option<&'a RawDocument>,
    pub(super) update: Option<&'a RawDocument>,
    pub(super) was_split: bool,
}

impl<'a> Event<'a> {
    pub(super) fn read(token: &'a ResumeToken, fields: &'a RawDocument) -> Exchange<Self> {
        let mut event = Self {
            token,
            operation: "",
            wall_time: token.time().date_time(),
            collection: None,
            renamed_to: None,
            transaction: None,
            id: None,
            key: None,
            was_split: false,
            before: None,
            after: None,
            update: None,
        };
        let (mut session, mut number) = (None, None);
        for field in fields {
            let (name, value) = field?;
            match (name.as_str(), value) {
                ("operationType", RawBsonRef::String(operation)) => event.operation = operation,
                ("wallTime", RawBsonRef::DateTime(time)) => event.wall_time = time,
                ("ns", RawBsonRef::Document(name)) => event.collection = collection(name),
                ("to", RawBsonRef::Document(name)) => event.renamed_to = collection(name),
                ("documentKey", RawBsonRef::Document(key)) => {
                    (event.id, event.key) = (key.get("_id")?, Some(key))
                }
                ("splitEvent", _) => event.was_split = true,
                ("lsid", _) => session = value.as_document(),
                ("txnNumber", _) => number = value.as_i64(),
                ("fullDocumentBeforeChange", _) => event.before = value.as_document(),
                ("fullDocument", _) => event.after = value.as_document(),
                ("updateDescription", _) => event.update = value.as_document(),
                _ => {}
            }
        }
        Ok(Self { transaction: session.zip(number), ..event })
    }
}

fn collection(name: &RawDocument) -> Option<TableName> {
    Some(TableName::new(name.get_str("db").ok()?, name.get_str("coll").ok()?))
}
