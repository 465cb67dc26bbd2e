//! A document as a row of [`DocumentColumn`](tailrace_core::DocumentColumn)s.

use mongodb::bson::{self, RawBsonRef, RawDocument, raw::CStr};
use tailrace_core::{Batch, Error, Reason, Result, RowId, Value};

use crate::json::Style;

/// Adds a row. `update` is the `updateDescription` of the event that leaves it.
pub(crate) fn push(
    batch: &mut Batch,
    id: RawBsonRef<'_>,
    document: Option<&RawDocument>,
    update: Option<&RawDocument>,
) -> Result<RowId> {
    // A replacement may spell an equal `_id` differently, as 1 for 1.0, which is another key.
    let id = document.and_then(|document| document.get("_id").ok()?).unwrap_or(id);
    push_values(batch, id, document, update).map_err(|fault| {
        let mut shown = String::new();
        _ = Style::KEY.write(&mut shown, id);
        let cause = format!("the document with _id {shown:.200} is not valid BSON: {}", fault.kind);
        Error::new(Reason::NotUnderstood, cause)
            .remedy("Correct or delete the document, and name its collection in spec.resnapshot")
    })?;
    Ok(batch.end_row())
}

fn push_values(
    batch: &mut Batch,
    id: RawBsonRef<'_>,
    document: Option<&RawDocument>,
    update: Option<&RawDocument>,
) -> bson::error::Result<()> {
    batch.push_text_with(|out| Style::KEY.write(out, id))?;
    match document {
        Some(document) => {
            batch.push_text_with(|out| Style::DOCUMENT.write(out, document.into()))?
        }
        None => batch.push(Value::Unavailable),
    }
    let Some(update) = update else {
        (0..3).for_each(|_| batch.push(Value::Null));
        return Ok(());
    };
    let updated = update.get_document("updatedFields")?;
    batch.push_text_with(|out| Style::UPDATED_FIELDS.write(out, updated.into()))?;
    let items = |field| update.get_array(field).into_iter().flatten();
    batch.push_text_with(|out| {
        items("removedFields").try_for_each(|path| {
            out.extend([terminable(path?.as_str().unwrap_or_default())?, "\0"]);
            bson::error::Result::Ok(())
        })
    })?;
    batch.push_text_with(|out| {
        items("truncatedArrays").try_for_each(|array| {
            if let Some(array) = array?.as_document() {
                let (path, size) = (array.get_str("field")?, array.get_i32("newSize")?);
                out.extend([terminable(path)?, "\0", itoa::Buffer::new().format(size), "\0"]);
            }
            Ok(())
        })
    })
}

/// A NUL ends each path in a list. No field's name holds one, so a path that does is damaged.
fn terminable(path: &str) -> bson::error::Result<&str> {
    <&CStr>::try_from(path).map(CStr::as_str)
}

#[cfg(test)]
mod tests {
    use mongodb::bson::rawdoc;

    use super::*;

    #[test]
    fn a_path_that_holds_a_nul_is_refused() {
        for update in [
            rawdoc! {"updatedFields": {}, "removedFields": ["a\0b"]},
            rawdoc! {"updatedFields": {}, "truncatedArrays": [{"field": "a\0b", "newSize": 1}]},
        ] {
            let pushed = push(&mut Batch::default(), RawBsonRef::Int32(7), None, Some(&update));
            assert_eq!(pushed.unwrap_err().reason(), Reason::NotUnderstood);
        }
    }
}
