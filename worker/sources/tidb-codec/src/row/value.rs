//! The value that a query gives for a datum.

use tailrace_core::{Batch, Value};
use tailrace_mysql_family::{
    Blemish, Charset, ColumnDefinition, JsonNormalizer, SqlType, Unreadable, days_since_epoch,
    push_date, push_text, write_decimal, write_tidb_set,
};

use super::{datum::Datum, json};
use crate::{decimal, key};

const MICROS_PER_SECOND: i64 = 1_000_000;
const LONGEST_TIME: u64 = 839 * 3600 * 1_000_000_000;

#[derive(Debug, Default)]
pub(super) struct Buffers {
    bytes: Vec<u8>,
    printed: String,
    normalizer: JsonNormalizer,
}

type Pushed = Result<Option<Blemish>, Unreadable>;

#[inline]
pub(super) fn push(
    datum: Datum<'_>,
    column: &ColumnDefinition,
    batch: &mut Batch,
    buffers: &mut Buffers,
) -> Pushed {
    match (datum, &column.kind) {
        (Datum::Null, _) => batch.push(Value::Null),
        (Datum::Integer(number), _) => return push_integer(number, column, batch),
        (Datum::Bytes(bytes), kind) => return push_string(bytes, kind, batch),
        (Datum::Comparable(mut groups), kind) => {
            buffers.bytes.clear();
            key::take_groups(&mut groups, |piece| buffers.bytes.extend(piece)).ok_or(Unreadable)?;
            return push_string(&buffers.bytes, kind, batch);
        }
        (Datum::Float(number), SqlType::Float) if (number as f32).is_finite() => {
            batch.push(Value::Float(number as f32));
        }
        (Datum::Float(number), SqlType::Double) if number.is_finite() => {
            batch.push(Value::Double(number));
        }
        (
            Datum::Decimal { precision, scale, digits },
            &SqlType::Decimal { precision: p, scale: s },
        ) => {
            batch.push_text_with(|out| {
                let start = out.len();
                write_decimal(digits, precision, scale, out).ok_or(Unreadable)?;
                match (precision, scale) == (p, s) {
                    true => Ok(()),
                    false => decimal::fit(out, start, p, s).ok_or(Unreadable),
                }
            })?;
        }
        (Datum::Json(document), SqlType::Json) => {
            let Buffers { printed, normalizer, .. } = buffers;
            printed.clear();
            json::print(document, printed).ok_or(Unreadable)?;
            batch.push_text_with(|out| normalizer.normalize(printed, out)).or(Err(Unreadable))?;
        }
        (Datum::Vector(floats), SqlType::Vector) => batch.push(Value::Bytes(floats)),
        _ => return Err(Unreadable),
    }
    Ok(None)
}

#[inline]
fn push_string(bytes: &[u8], kind: &SqlType, batch: &mut Batch) -> Pushed {
    match kind {
        // TiDB stores GBK as UTF-8, and takes latin1 and ASCII for UTF-8 without converting them.
        SqlType::Char { .. } | SqlType::VarChar { .. } | SqlType::Text { .. } => {
            Ok(push_text(batch, bytes, Charset::UTF8))
        }
        // A BINARY is padded when it is written, never when it is read.
        SqlType::Binary { .. } | SqlType::VarBinary { .. } | SqlType::Blob { .. } => {
            batch.push(Value::Bytes(bytes));
            Ok(None)
        }
        _ => Err(Unreadable),
    }
}

#[inline]
fn push_integer(signed: i64, column: &ColumnDefinition, batch: &mut Batch) -> Pushed {
    let number = signed.cast_unsigned();
    let fits = |bits: usize| bits >= 64 || number >> bits == 0;
    let little_endian = number.to_le_bytes();
    let value = match column.kind {
        SqlType::Integer { bytes, unsigned: true, .. } if fits(usize::from(bytes) * 8) => {
            Value::UInt(number)
        }
        SqlType::Integer { bytes, unsigned: false, .. }
            if matches!(signed >> (bytes * 8 - 1), 0 | -1) =>
        {
            Value::Int(signed)
        }
        SqlType::Year if matches!(signed, 0 | 1901..=2155) => Value::Int(signed),
        SqlType::Time { .. } if signed.unsigned_abs() < LONGEST_TIME && signed % 1000 == 0 => {
            Value::Int(signed / 1000)
        }
        SqlType::Date => return Ok(push_date(batch, unpack(number)?.0, column.nullable)),
        SqlType::DateTime { .. } | SqlType::Timestamp { .. } => {
            let (days, time) = unpack(number)?;
            let micros = days.map(|days| days * 86_400 * MICROS_PER_SECOND + time);
            return Ok(push_date(batch, micros, column.nullable));
        }
        SqlType::Bit { bits: 1 } if fits(1) => Value::Bool(number == 1),
        SqlType::Bit { bits } if fits(bits.into()) => {
            Value::Bytes(&little_endian[..usize::from(bits).div_ceil(8)])
        }
        // What a lax `sql_mode` stores for a label that the column does not have.
        SqlType::Enum { .. } if number == 0 => Value::Text(""),
        SqlType::Enum { ref labels, .. } => {
            let label = usize::try_from(number - 1).ok().and_then(|index| labels.get(index));
            Value::Text(label.ok_or(Unreadable)?)
        }
        SqlType::Set { ref labels, .. } if fits(labels.len()) => {
            let write = |out: &mut String| write_tidb_set(number, labels, |it| out.push_str(it));
            return batch.push_text_with(write).map(|()| None);
        }
        _ => return Err(Unreadable),
    };
    batch.push(value);
    Ok(None)
}

/// The days since the epoch, if the date exists, and the microseconds since midnight.
#[inline]
fn unpack(packed: u64) -> Result<(Option<i64>, i64), Unreadable> {
    let field = |shift: u32, bits: u32| (packed >> shift & ((1 << bits) - 1)).cast_signed();
    let (year, month, day) = (field(46, 18) / 13, field(46, 18) % 13, field(41, 5));
    let (hour, minute, second, micros) = (field(36, 5), field(30, 6), field(24, 6), field(0, 24));
    if year > 9999 || hour > 23 || minute > 59 || second > 59 || micros >= MICROS_PER_SECOND {
        return Err(Unreadable);
    }
    let time = (hour * 3600 + minute * 60 + second) * MICROS_PER_SECOND + micros;
    Ok((days_since_epoch(year as u16, month as u8, day as u8), time))
}
