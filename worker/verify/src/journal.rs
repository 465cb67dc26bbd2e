//! What happened to each key on one side, sorted by key and then by time.

use std::{collections::HashMap, time::UNIX_EPOCH};

use tailrace_core::{HeldRecord, Result};
use tailrace_spill::{Disk, Entry, Queue};

use crate::{
    image::{Draft, Image, Shape, Shapes},
    places::PlaceId,
};

const MEMORY: usize = 24 << 20;
/// After an entry's place and key: a NUL, and its serial number.
const KEY_TAIL: usize = 9;
const PLACE_BYTES: usize = 4;

/// What a change or a record does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Effect {
    /// The key has the draft's row.
    Put,
    /// It has none.
    Remove,
    /// No key has any.
    Empty,
}

/// Entries are numbered from 1, in the order of their arrival.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(crate) struct Serial(pub(crate) u64);

impl Serial {
    /// That of an entry which comes from an earlier journal.
    const CARRIED: Self = Self(0);
}

/// Where and when a record was written, in one word.
#[derive(Clone, Copy, Default)]
pub(crate) struct Spot(u64);

impl Spot {
    const PARTITION_BITS: u32 = 20;

    pub(crate) fn of(record: &HeldRecord) -> Self {
        let since = record.written.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        let millis = since.unwrap_or_default().as_millis() as u64;
        Self(millis << Self::PARTITION_BITS | u64::from(record.partition))
    }

    fn partition(self) -> u64 {
        self.0 % (1 << Self::PARTITION_BITS)
    }

    /// Whether a record here is older than one that was read before it. Only their times tell,
    /// if the key moved when its topic gained partitions.
    pub(crate) fn precedes(self, read_before: Self) -> bool {
        self.partition() != read_before.partition() && self.0 < read_before.0
    }
}

/// A place and a key, as the bytes by which they sort.
pub(crate) type RowKey = [u8];

pub(crate) fn place_of(row: &RowKey) -> PlaceId {
    PlaceId(row.first_chunk().map_or(0, |bytes| u32::from_be_bytes(*bytes)))
}

pub(crate) fn key_of(row: &RowKey) -> &[u8] {
    &row[PLACE_BYTES..]
}

/// What a key had from some entry on.
pub(crate) struct Version {
    pub(crate) serial: Serial,
    pub(crate) spot: Spot,
    pub(crate) image: Option<Image>,
}

impl Version {
    pub(crate) fn is_carried(&self) -> bool {
        self.serial == Serial::CARRIED
    }
}

pub(crate) struct Journal {
    queue: Queue,
    pub(crate) shapes: Shapes,
    latest: Serial,
    /// When each partition of a place was last emptied.
    emptied: HashMap<(PlaceId, u64), Serial>,
}

impl Journal {
    pub(crate) fn new(disk: &Disk) -> Self {
        let (shapes, latest, emptied) = Default::default();
        Self { queue: Queue::new(disk.clone(), MEMORY), shapes, latest, emptied }
    }

    pub(crate) fn latest(&self) -> Serial {
        self.latest
    }

    pub(crate) fn add(
        &mut self,
        place: PlaceId,
        spot: Spot,
        effect: Effect,
        draft: &Draft,
    ) -> Result<()> {
        self.latest.0 += 1;
        let key = [&place.0.to_be_bytes()[..], &draft.key, &[0], &self.latest.0.to_be_bytes()];
        let part = spot.0.to_le_bytes();
        match effect {
            Effect::Put => {
                let shape = self.shapes.learn(draft).0.to_le_bytes();
                self.queue.push(Entry::new(&key, &[&part, &shape, draft.cells()]))
            }
            Effect::Remove => self.queue.push(Entry::new(&key, &[&part])),
            Effect::Empty => {
                self.emptied.insert((place, spot.partition()), self.latest);
                Ok(())
            }
        }
    }

    /// Adds what a key had before this journal began.
    pub(crate) fn carry(&mut self, row: &RowKey, image: Option<&Image>) -> Result<()> {
        let words = image.into_iter().flat_map(|it| [&it.shape.0].into_iter().chain(&it.cells));
        let value =
            Vec::from_iter([&0, &0].into_iter().chain(words).flat_map(|word| word.to_le_bytes()));
        self.queue.push(Entry::new(&[row, &[0], &Serial::CARRIED.0.to_be_bytes()], &[&value]))
    }

    /// The least key that has entries left.
    pub(crate) fn next_row(&self) -> Option<&RowKey> {
        self.queue.peek().map(|key| &key[..key.len() - KEY_TAIL])
    }

    /// Takes the oldest entry of `row`, if that is the [next](Self::next_row).
    pub(crate) fn take(&mut self, row: &RowKey) -> Result<Option<Version>> {
        if self.next_row() != Some(row) {
            return Ok(None);
        }
        Ok(self.queue.pop()?.map(|entry| {
            let serial = Serial(entry.key().last_chunk().map_or(0, |it| u64::from_be_bytes(*it)));
            let (spot, row_words) = entry.value().split_first_chunk().unwrap_or((&[0; 8], &[]));
            let spot = Spot(u64::from_le_bytes(*spot));
            let mut words = row_words.as_chunks().0.iter().map(|it| u32::from_le_bytes(*it));
            let emptied = self.emptied.get(&(place_of(row), spot.partition()));
            let shape = words.next().filter(|_| emptied.is_none_or(|emptied| serial > *emptied));
            let image = shape.map(|shape| Image { shape: Shape(shape), cells: words.collect() });
            Version { serial, spot, image }
        }))
    }
}
