//! A stored value, before its column gives it a meaning.

use tailrace_mysql_family::{SqlType, decimal_size};

use super::json;
use crate::key;

const NULL: u8 = 0;
const COMPARABLE_BYTES: u8 = 1;
const COUNTED_BYTES: u8 = 2;
const INT: u8 = 3;
const UINT: u8 = 4;
const FLOAT: u8 = 5;
const DECIMAL: u8 = 6;
const DURATION: u8 = 7;
const VARINT: u8 = 8;
const UVARINT: u8 = 9;
const JSON: u8 = 10;
const VECTOR: u8 = 20;

#[derive(Clone, Copy)]
pub(super) enum Datum<'a> {
    Null,
    /// Its 64 bits. As in TiDB, the column decides whether they have a sign.
    Integer(i64),
    Float(f64),
    Bytes(&'a [u8]),
    /// Bytes in the form of [`key::encode`].
    Comparable(&'a [u8]),
    Decimal {
        precision: u8,
        scale: u8,
        digits: &'a [u8],
    },
    /// With its type in the first byte.
    Json(&'a [u8]),
    /// Little-endian floats.
    Vector(&'a [u8]),
}

impl<'a> Datum<'a> {
    /// Takes one that begins with a tag, as in row format 1 and in a handle.
    #[inline]
    pub(super) fn take(input: &mut &'a [u8]) -> Option<Self> {
        Some(match *input.split_off_first()? {
            NULL => Self::Null,
            COMPARABLE_BYTES => {
                let all = *input;
                key::take_groups(input, |_| ())?;
                Self::Comparable(&all[..all.len() - input.len()])
            }
            COUNTED_BYTES => {
                let length = usize::try_from(varint(input)?).ok()?;
                Self::Bytes(input.split_off(..length)?)
            }
            INT | DURATION => Self::Integer(key::decode_integer(fixed(input)?)),
            UINT => Self::Integer(i64::from_be_bytes(fixed(input)?)),
            VARINT => Self::Integer(varint(input)?),
            UVARINT => Self::Integer(uvarint(input)?.cast_signed()),
            FLOAT => float(input)?,
            DECIMAL => decimal(input)?,
            JSON => Self::Json(input.split_off(..json::size(input)?)?),
            VECTOR => vector(input)?,
            _ => return None,
        })
    }

    /// Reads one of row format 2.
    #[inline]
    pub(super) fn bare(mut bytes: &'a [u8], kind: &SqlType) -> Option<Self> {
        let datum = match kind {
            SqlType::Integer { unsigned: false, .. } | SqlType::Year | SqlType::Time { .. } => {
                let unused = 64 - 8 * bytes.len().clamp(1, 8);
                return Some(Self::Integer(unsigned(bytes)? << unused >> unused));
            }
            SqlType::Integer { .. }
            | SqlType::Bit { .. }
            | SqlType::Date
            | SqlType::DateTime { .. }
            | SqlType::Timestamp { .. }
            | SqlType::Enum { .. }
            | SqlType::Set { .. } => return unsigned(bytes).map(Self::Integer),
            SqlType::Float | SqlType::Double => float(&mut bytes)?,
            SqlType::Decimal { .. } => decimal(&mut bytes)?,
            SqlType::Vector => vector(&mut bytes)?,
            SqlType::Json => Self::Json(bytes.split_off(..json::size(bytes)?)?),
            _ => return Some(Self::Bytes(bytes)),
        };
        bytes.is_empty().then_some(datum)
    }
}

#[inline]
fn unsigned(bytes: &[u8]) -> Option<i64> {
    Some(match *bytes {
        [a] => a.into(),
        [a, b] => u16::from_le_bytes([a, b]).into(),
        [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
        _ => i64::from_le_bytes(bytes.try_into().ok()?),
    })
}

/// So that floats sort as bytes, a positive one has its first bit set and a negative one is inverted.
fn float<'a>(input: &mut &[u8]) -> Option<Datum<'a>> {
    let bits = i64::from_be_bytes(fixed(input)?);
    let bits = if bits < 0 { bits ^ i64::MIN } else { !bits };
    Some(Datum::Float(f64::from_bits(bits.cast_unsigned())))
}

fn decimal<'a>(input: &mut &'a [u8]) -> Option<Datum<'a>> {
    let [precision, scale] = fixed(input)?;
    let digits = input.split_off(..decimal_size(precision, scale)?)?;
    Some(Datum::Decimal { precision, scale, digits })
}

fn vector<'a>(input: &mut &'a [u8]) -> Option<Datum<'a>> {
    let count = usize::try_from(u32::from_le_bytes(fixed(input)?)).ok()?;
    input.split_off(..count.checked_mul(4)?).map(Datum::Vector)
}

#[inline]
pub(super) fn fixed<const SIZE: usize>(input: &mut &[u8]) -> Option<[u8; SIZE]> {
    let (bytes, rest) = input.split_first_chunk()?;
    *input = rest;
    Some(*bytes)
}

/// The sign is in the lowest bit.
#[inline]
fn varint(input: &mut &[u8]) -> Option<i64> {
    let folded = uvarint(input)?;
    Some((folded >> 1).cast_signed() ^ -(folded & 1).cast_signed())
}

/// Seven bits at a time, lowest first.
#[inline]
pub(super) fn uvarint(input: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = *input.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return (shift < 63 || byte <= 1).then_some(number);
        }
    }
    None
}

/// A little-endian count or offset.
#[inline]
pub(super) fn word(bytes: &[u8]) -> usize {
    bytes.iter().rev().fold(0, |word, byte| word << 8 | usize::from(*byte))
}
