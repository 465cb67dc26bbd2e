//! Events that hold changes.

use std::fmt;

use crate::cursor::Cursor;

/// Inserts, updates or deletes in one table, for a [`RowDecoder`](crate::RowDecoder).
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    /// The [`id`](crate::TableMap::id) of the table's map.
    pub table_id: u64,
    pub(crate) kind: Kind,
    /// How many columns the table has.
    pub(crate) width: usize,
    /// Which columns each row's first image has, and which its second.
    pub(crate) present: [&'a [u8]; 2],
    pub(crate) compressed: bool,
    pub(crate) data: &'a [u8],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Insert,
    Update,
    /// An update whose second image may have diffs in place of JSON documents.
    PartialUpdate,
    Delete,
}

impl Kind {
    pub(crate) fn is_update(self) -> bool {
        matches!(self, Self::Update | Self::PartialUpdate)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Encoding {
    /// Version 2 of the events, which has room for a partition's number and the like.
    pub(crate) extra: bool,
    pub(crate) compressed: bool,
}

impl<'a> Rows<'a> {
    pub(crate) fn read(mut body: Cursor<'a>, kind: Kind, encoding: Encoding) -> Option<Self> {
        let (table_id, _flags) = (body.uint(6)?, body.u16()?);
        if encoding.extra {
            let length = body.u16()?.checked_sub(2)?;
            body.take(length.into())?;
        }
        let width = usize::try_from(body.packed()?).ok()?;
        let first = body.take(width.div_ceil(8))?;
        let second = if kind.is_update() { body.take(width.div_ceil(8))? } else { first };
        Some(Self {
            table_id,
            kind,
            width,
            present: [first, second],
            compressed: encoding.compressed,
            data: body.0,
        })
    }
}

/// Leaves out the values.
impl fmt::Debug for Rows<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = f.debug_struct("Rows");
        rows.field("table_id", &self.table_id).field("kind", &self.kind).finish_non_exhaustive()
    }
}
