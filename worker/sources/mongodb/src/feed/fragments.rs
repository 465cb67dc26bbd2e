//! Joins an event that the server has split, because it is over 16 MB.

use mongodb::bson::{RawDocument, RawDocumentBuf, raw::cstr};

use crate::failure::{Exchange, Failure};

#[derive(Default)]
pub(super) struct Fragments {
    /// Each fragment has some of the event's top-level fields.
    fields: RawDocumentBuf,
    count: i32,
}

impl Fragments {
    /// Returns the event, once it is whole. One that was split keeps a `splitEvent`.
    pub(super) fn join(&mut self, document: &RawDocument) -> Exchange<Option<RawDocumentBuf>> {
        let (number, total) = match document.get_document("splitEvent") {
            Ok(split) => (split.get_i32("fragment")?, split.get_i32("of")?),
            Err(_) if !self.is_open() => return Ok(Some(document.to_owned())),
            Err(_) => return Err(Failure::malformed("a split event is cut short")),
        };
        self.count += 1;
        if number != self.count {
            return Err(Failure::malformed("the fragments of an event are out of order"));
        }
        for field in document {
            let (name, value) = field?;
            if !matches!(name.as_str(), "_id" | "splitEvent") {
                self.fields.append(name, value);
            }
        }
        if number == total {
            self.fields.append(cstr!("splitEvent"), true);
        }
        Ok((number == total).then(|| std::mem::take(self).fields))
    }

    /// Whether more of an event must follow.
    pub(super) fn is_open(&self) -> bool {
        self.count > 0
    }
}
