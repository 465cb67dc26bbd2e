//! The messages of `pgoutput`, in version 1 of its protocol, read in place.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use pgwire_replication::protocol::PG_EPOCH_MICROS;
use serde::{Deserialize, Serialize};
use tailrace_core::Result;

use crate::{Lsn, connection::malformed};

/// Identifies a table or a type.
pub(crate) type Oid = u32;

pub(crate) enum Message<'a> {
    Begin {
        commit: Lsn,
        committed: SystemTime,
        xid: u32,
    },
    /// The transaction was replicated from this origin, where it had this place.
    Upstream(String, Lsn),
    /// Comes before a table's first change, and again after DDL.
    Relation(Relation),
    /// Names a type that the next relation uses. The catalog says more.
    Type,
    Change(Oid, Change<'a>),
    Truncate(Vec<Oid>),
    Commit {
        end: Lsn,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Relation {
    pub(crate) oid: Oid,
    /// Its replica identity is FULL.
    pub(crate) has_old_rows: bool,
    pub(crate) attributes: Vec<Attribute>,
    /// Which of them are in any other replica identity.
    pub(crate) identity: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Attribute {
    pub(crate) name: String,
    #[serde(rename = "type")]
    pub(crate) kind: Oid,
    pub(crate) modifier: i32,
}

pub(crate) enum Change<'a> {
    Insert(Cells<'a>),
    /// Unless the replica identity is FULL, there is an old row only if the key has changed.
    Update {
        old: Option<Cells<'a>>,
        new: Cells<'a>,
    },
    Delete(Cells<'a>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Null,
    /// An update has left a value alone that is stored outside its row.
    Unchanged,
    Text(&'a str),
}

/// The values of a row, from the log or from a query.
#[derive(Clone)]
pub(crate) struct Cells<'a> {
    cursor: Cursor<'a>,
    left: u16,
    /// In the log, a letter comes before each.
    are_tagged: bool,
}

impl<'a> Message<'a> {
    #[inline]
    pub(crate) fn parse(bytes: &'a [u8]) -> Result<Self> {
        let mut cursor = Cursor(bytes);
        Ok(match cursor.byte()? {
            b'B' => {
                let (commit, micros) = (cursor.lsn()?, i64::from_be_bytes(cursor.array()?));
                let micros = micros.saturating_add(PG_EPOCH_MICROS).try_into().unwrap_or(0);
                let committed = UNIX_EPOCH + Duration::from_micros(micros);
                Self::Begin { commit, committed, xid: cursor.word()? }
            }
            b'C' => {
                let (_flags, _commit) = (cursor.byte()?, cursor.lsn()?);
                Self::Commit { end: cursor.lsn()? }
            }
            b'O' => {
                let lsn = cursor.lsn()?;
                Self::Upstream(cursor.name()?, lsn)
            }
            b'R' => Self::Relation(Relation::read(cursor)?),
            b'Y' => Self::Type,
            kind @ (b'I' | b'U' | b'D') => {
                Self::Change(cursor.word()?, Change::read(kind, cursor)?)
            }
            b'T' => {
                let (count, _options) = (cursor.word()?, cursor.byte()?);
                Self::Truncate((0..count).map(|_| cursor.word()).collect::<Result<_>>()?)
            }
            other => return Err(malformed(&format!("a message of kind {:?}", char::from(other)))),
        })
    }
}

impl Relation {
    fn read(mut cursor: Cursor<'_>) -> Result<Self> {
        let (oid, _schema, _table) = (cursor.word()?, cursor.name()?, cursor.name()?);
        let has_old_rows = cursor.byte()? == b'f';
        let (mut attributes, mut identity) = (Vec::new(), Vec::new());
        for index in 0..usize::from(u16::from_be_bytes(cursor.array()?)) {
            identity.extend((cursor.byte()? & 1 == 1 && !has_old_rows).then_some(index));
            let (name, kind) = (cursor.name()?, cursor.word()?);
            attributes.push(Attribute { name, kind, modifier: cursor.word()?.cast_signed() });
        }
        Ok(Self { oid, has_old_rows, attributes, identity })
    }
}

impl<'a> Change<'a> {
    #[inline]
    fn read(kind: u8, mut cursor: Cursor<'a>) -> Result<Self> {
        let (first, cells) = (cursor.byte()?, Cells::new(cursor, true)?);
        Ok(match (kind, first) {
            (b'I', b'N') => Self::Insert(cells),
            (b'U', b'N') => Self::Update { old: None, new: cells },
            (b'U', b'K' | b'O') => {
                let mut rest = cells.clone().skip_all()?;
                rest.byte()?;
                Self::Update { old: Some(cells), new: Cells::new(rest, true)? }
            }
            (b'D', b'K' | b'O') => Self::Delete(cells),
            _ => return Err(malformed("a change without its row")),
        })
    }
}

impl<'a> Cells<'a> {
    /// `body` is that of a DataRow.
    #[inline]
    pub(crate) fn of_row(body: &'a [u8]) -> Result<Self> {
        Self::new(Cursor(body), false)
    }

    #[inline]
    fn new(mut cursor: Cursor<'a>, are_tagged: bool) -> Result<Self> {
        Ok(Self { left: u16::from_be_bytes(cursor.array()?), cursor, are_tagged })
    }

    fn skip_all(mut self) -> Result<Cursor<'a>> {
        (0..self.left).try_for_each(|_| self.read().map(drop))?;
        Ok(self.cursor)
    }

    /// A cell's bytes, or else the cell.
    #[inline]
    fn read(&mut self) -> Result<Result<&'a [u8], Cell<'a>>> {
        Ok(match if self.are_tagged { self.cursor.byte()? } else { b't' } {
            b'n' => Err(Cell::Null),
            b'u' => Err(Cell::Unchanged),
            b't' => match self.cursor.word()? {
                u32::MAX => Err(Cell::Null),
                length => Ok(self.cursor.bytes(length as usize)?),
            },
            _ => return Err(malformed("a value that is not text")),
        })
    }
}

impl<'a> Iterator for Cells<'a> {
    type Item = Result<Cell<'a>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.left = self.left.checked_sub(1)?;
        Some(self.read().and_then(|read| match read {
            Ok(bytes) => text(bytes).map(Cell::Text),
            Err(cell) => Ok(cell),
        }))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left.into(), Some(self.left.into()))
    }
}

impl ExactSizeIterator for Cells<'_> {}

#[inline]
fn text(bytes: &[u8]) -> Result<&str> {
    str::from_utf8(bytes).map_err(|_| malformed("text that is not UTF-8"))
}

#[derive(Clone, Copy)]
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    #[inline]
    fn bytes(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).ok_or_else(|| malformed("a message that is cut short"))
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut array = [0; N];
        array.copy_from_slice(self.bytes(N)?);
        Ok(array)
    }

    #[inline]
    fn byte(&mut self) -> Result<u8> {
        self.array().map(u8::from_be_bytes)
    }

    #[inline]
    fn word(&mut self) -> Result<u32> {
        self.array().map(u32::from_be_bytes)
    }

    #[inline]
    fn lsn(&mut self) -> Result<Lsn> {
        self.array().map(u64::from_be_bytes).map(Lsn)
    }

    fn name(&mut self) -> Result<String> {
        let name = self.bytes(self.0.iter().take_while(|byte| **byte != 0).count())?;
        self.byte()?;
        text(name).map(str::to_owned)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const UPDATE: &[u8] = b"U\0\0\0\x07K\0\x02t\0\0\0\x011nN\0\x02t\0\0\0\x012u";

    fn cells(bytes: &[u8]) -> Result<Vec<Cell<'_>>> {
        match Message::parse(bytes)? {
            Message::Change(_, Change::Update { old, new }) => {
                old.into_iter().flatten().chain(new).collect()
            }
            _ => Ok(Vec::new()),
        }
    }

    #[test]
    fn an_update_is_read_whole_or_refused() {
        let expected = [Cell::Text("1"), Cell::Null, Cell::Text("2"), Cell::Unchanged];
        assert_eq!(cells(UPDATE).unwrap(), expected);
        for length in 0..UPDATE.len() {
            assert!(cells(&UPDATE[..length]).is_err(), "{length}");
        }
    }
}
