//! A committed write, and its place in the order of delivery.

use tailrace_source_tidb::Tso;
use tailrace_spill::Entry;
use tailrace_tidb_codec::PhysicalId;

/// In an entry's key, the commit and the start take eight bytes each, and one more follows each.
const START_AT: usize = 9;
const KEY_AT: usize = 18;

/// A row's value before and after a write. No row's value is empty, so that means no row.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Values<'a> {
    pub(crate) old: &'a [u8],
    pub(crate) new: &'a [u8],
}

/// What a transaction did to a key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Write<'a> {
    pub(crate) commit: Tso,
    /// With `commit`, it names the transaction: two can commit at one TSO.
    pub(crate) start: Tso,
    pub(crate) key: &'a [u8],
    pub(crate) values: Values<'a>,
}

impl<'a> Values<'a> {
    /// An entry whose value is `header`, and then these.
    pub(crate) fn entry(self, key: &[&[u8]], header: &[u8]) -> Entry {
        Entry::new(key, &[header, &(self.old.len() as u64).to_be_bytes(), self.old, self.new])
    }

    /// From what follows the header.
    pub(crate) fn read(bytes: &'a [u8]) -> Self {
        let (old, new) = bytes[8..].split_at(leading_number(bytes) as usize);
        Self { old, new }
    }
}

impl<'a> Write<'a> {
    /// Entries sort by commit. Within one, definitions come last, since its rows were written under
    /// the earlier ones. A transaction's deletes come first and its inserts last, so that a key is
    /// free before another row takes it.
    pub(crate) fn entry(self) -> Entry {
        let is_definition = PhysicalId::of_record(self.key).is_none();
        let stage = match self.values {
            Values { new: [], .. } => 0,
            Values { old: [], .. } => 2,
            _ => 1,
        };
        let [commit, start] = [self.commit, self.start].map(|tso| tso.number().to_be_bytes());
        self.values.entry(&[&commit, &[is_definition.into()], &start, &[stage], self.key], &[])
    }

    pub(crate) fn read(entry: &'a Entry) -> Self {
        let place = entry.key();
        Self {
            commit: commit_of(place),
            start: Tso::new(leading_number(&place[START_AT..])),
            key: &place[KEY_AT..],
            values: Values::read(entry.value()),
        }
    }
}

/// The commit of the write whose entry has this key.
pub(crate) fn commit_of(place: &[u8]) -> Tso {
    Tso::new(leading_number(place))
}

pub(crate) fn leading_number(bytes: &[u8]) -> u64 {
    u64::from_be_bytes(*bytes.first_chunk().expect("an entry is read as it was written"))
}
