//! Finds each column in a record's value.

use super::datum::{Datum, word};

const FORMAT_2: u8 = 128;
/// Ids and offsets take four bytes, not one and two.
const BIG: u8 = 1;
const CHECKSUM: u8 = 2;
/// In a checksum's header: a second one follows.
const EXTRA_CHECKSUM: u8 = 8;

/// Where a column's value is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Place {
    Nowhere,
    Null,
    /// In format 2, where only the column's type says what the bytes are.
    Bare {
        start: usize,
        end: usize,
    },
    /// In format 1.
    Tagged {
        start: usize,
    },
    /// In the record's key.
    InHandle {
        start: usize,
    },
    Handle(i64),
}

impl Place {
    pub(super) fn fill(&mut self, fallback: Self) {
        if matches!(self, Self::Nowhere | Self::Null) {
            *self = fallback;
        }
    }
}

/// Each column's id and position, by id.
#[derive(Debug)]
pub(super) struct Positions(Box<[(i64, usize)]>);

impl Positions {
    pub(super) fn new(ids: impl Iterator<Item = i64>) -> Self {
        let mut positions: Box<[_]> = ids.zip(0..).collect();
        positions.sort_unstable();
        Self(positions)
    }

    /// An unknown id is that of a column that was dropped, or is not yet public.
    #[inline]
    fn set(&self, places: &mut [Place], id: i64, place: Place) -> Option<()> {
        let Ok(found) = self.0.binary_search_by_key(&id, |(id, _)| *id) else { return Some(()) };
        let earlier = std::mem::replace(&mut places[self.0[found].1], place);
        matches!(earlier, Place::Nowhere).then_some(())
    }
}

/// Leaves a place for each column in `places`.
pub(super) fn locate(
    value: &[u8],
    positions: &Positions,
    places: &mut Vec<Place>,
) -> Result<(), &'static str> {
    places.clear();
    places.resize(positions.0.len(), Place::Nowhere);
    let located = match *value {
        [] => return Err("a record has no value"),
        // Format 1, with every column omitted.
        [0] => Some(()),
        [..FORMAT_2, ..] => {
            return format_1(value, positions, places).ok_or("a row in format 1 is damaged");
        }
        [FORMAT_2, flags, ..] if flags & !CHECKSUM == 0 => {
            format_2::<1, 2>(value, positions, places)
        }
        [FORMAT_2, flags, ..] if flags & !CHECKSUM == BIG => {
            format_2::<4, 4>(value, positions, places)
        }
        _ => return Err("a row is in a format that is not known"),
    };
    located.ok_or("a row in format 2 is damaged")
}

/// Ids and values by turns.
fn format_1(value: &[u8], positions: &Positions, places: &mut [Place]) -> Option<()> {
    let mut rest = value;
    while !rest.is_empty() {
        let Datum::Integer(id) = Datum::take(&mut rest)? else { return None };
        let start = value.len() - rest.len();
        let place = match Datum::take(&mut rest)? {
            Datum::Null => Place::Null,
            _ => Place::Tagged { start },
        };
        positions.set(places, id, place)?;
    }
    Some(())
}

/// Two counts; the ids of the values and of the nulls; where each value ends; the values.
fn format_2<const ID: usize, const OFFSET: usize>(
    value: &[u8],
    positions: &Positions,
    places: &mut [Place],
) -> Option<()> {
    let (header, mut rest) = value.split_first_chunk::<6>()?;
    let (values, nulls) = (word(&header[2..4]), word(&header[4..]));
    let (ids, _) = rest.split_off(..values * ID)?.as_chunks::<ID>();
    let (null_ids, _) = rest.split_off(..nulls * ID)?.as_chunks::<ID>();
    let (ends, _) = rest.split_off(..values * OFFSET)?.as_chunks::<OFFSET>();

    let data = value.len() - rest.len();
    let mut start = data;
    for (id, end) in ids.iter().zip(ends) {
        let end = data.checked_add(word(end)).filter(|end| (start..=value.len()).contains(end))?;
        positions.set(places, word(id) as i64, Place::Bare { start, end })?;
        start = end;
    }
    for id in null_ids {
        positions.set(places, word(id) as i64, Place::Null)?;
    }
    let checksum_size = match header[1] & CHECKSUM {
        0 => 0,
        _ if value.get(start)? & EXTRA_CHECKSUM == 0 => 5,
        _ => 9,
    };
    (value.len() - start == checksum_size).then_some(())
}
