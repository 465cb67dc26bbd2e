//! Writes a value in the form that was chosen for its column.

mod array;
mod decimal;
mod spatial;
mod temporal;
mod unfit;

use tailrace_core::{FAR_FUTURE, FAR_PAST, Value};

use self::temporal::{Calendar, day_or_far, millis_or_far, time_of_day, word_for_far};
pub(crate) use self::unfit::Unfit;
use crate::{Binaries, syntax::Syntax};

/// Stands for a value that the log left out.
pub const UNAVAILABLE: &str = "__debezium_unavailable_value";
/// A double tells apart all numbers of this many digits.
const DOUBLE_DIGITS: usize = 15;

/// What a column's values become.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    Boolean,
    /// An integer as a boolean.
    Flag,
    Integer,
    /// A 64-bit unsigned integer as a JSON number.
    Unsigned,
    /// The same as the bytes of a decimal.
    UnsignedBytes,
    Float,
    Double,
    Text,
    DecimalText,
    DecimalNumber,
    DecimalBytes,
    /// A struct of a scale and those bytes.
    ScaledBytes,
    Days,
    Millis,
    MillisOfDay,
    Nanos,
    IsoDate,
    IsoTime,
    IsoDateTime,
    Timestamp {
        digits: u8,
    },
    Binary(Binaries),
    Bits,
    Geometry {
        point: bool,
    },
    Vector,
}

/// A place for a value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    pub(crate) form: Form,
    /// Its values are arrays, whose elements have that form.
    pub(crate) is_array: bool,
    pub(crate) optional: bool,
    /// A schema says what it holds.
    pub(crate) described: bool,
}

impl Slot {
    #[inline]
    pub(crate) fn write(
        self,
        syntax: impl Syntax,
        out: &mut Vec<u8>,
        value: Value<'_>,
    ) -> Result<(), Unfit> {
        if matches!(value, Value::Null) {
            syntax.null(out);
            return if self.optional || !self.described { Ok(()) } else { Err(Unfit::Null) };
        }
        if self.optional {
            syntax.present(out);
        }
        match (self.form, value) {
            _ if self.is_array => return self.write_array(syntax, out, value),
            (Form::Integer, Value::Int(number)) => syntax.integer(out, number),
            (Form::Text, Value::Text(text)) => syntax.text(out, text),
            _ => return self.convert(syntax, out, value),
        }
        Ok(())
    }

    /// What Debezium writes for a value that an old row lacks: null where that is allowed.
    pub(crate) fn blank(self) -> Value<'static> {
        use Form::*;
        match self.form {
            _ if self.optional => Value::Null,
            _ if self.is_array => Value::Text("[]"),
            Boolean => Value::Bool(false),
            Unsigned | UnsignedBytes => Value::UInt(0),
            Float => Value::Float(0.0),
            Double => Value::Double(0.0),
            Text => Value::Text(""),
            DecimalText | DecimalNumber | DecimalBytes | ScaledBytes => Value::Text("0"),
            Binary(_) | Bits | Vector => Value::Bytes(&[]),
            Geometry { .. } => Value::Bytes(&spatial::ORIGIN),
            Flag
            | Integer
            | Days
            | Millis
            | MillisOfDay
            | Nanos
            | IsoDate
            | IsoTime
            | IsoDateTime
            | Timestamp { .. } => Value::Int(0),
        }
    }

    fn write_array(
        self,
        syntax: impl Syntax,
        out: &mut Vec<u8>,
        value: Value,
    ) -> Result<(), Unfit> {
        let element = Self { is_array: false, optional: true, ..self };
        match value {
            Value::Text(json) => array::write_array(syntax, out, element, json),
            Value::Unavailable => array::write_unavailable(syntax, out, element),
            _ => Err(Unfit::WrongType),
        }
    }

    fn convert(self, syntax: impl Syntax, out: &mut Vec<u8>, value: Value) -> Result<(), Unfit> {
        match (self.form, value) {
            (Form::Boolean, Value::Bool(value)) => syntax.boolean(out, value),
            (Form::Flag, Value::Int(number)) => syntax.boolean(out, number != 0),
            (Form::Flag, Value::UInt(number)) => syntax.boolean(out, number != 0),
            (Form::Integer, Value::UInt(number)) => {
                syntax.integer(out, number.try_into().map_err(|_| Unfit::WrongType)?)
            }
            (Form::Unsigned, Value::UInt(number)) => {
                syntax.digits(out, itoa::Buffer::new().format(number)).ok_or(Unfit::WrongType)?
            }
            (Form::UnsignedBytes, Value::UInt(number)) => {
                syntax.bytes(out, decimal::shortest(&i128::from(number).to_be_bytes()))
            }
            (Form::Float, Value::Float(number)) => syntax.float(out, number),
            (Form::Double, Value::Double(number)) => syntax.double(out, number),
            (Form::DecimalText, Value::Text(digits)) => {
                syntax.text(out, decimal::special(digits).map_or(digits, |(word, _)| word))
            }
            (Form::DecimalNumber, Value::Text(digits)) => match decimal::special(digits) {
                Some((_, number)) => syntax.double(out, number),
                None => syntax.digits(out, digits).ok_or(Unfit::WrongType)?,
            },
            (Form::DecimalBytes, Value::Text(digits)) => decimal::write_bytes(syntax, out, digits)?,
            (Form::ScaledBytes, Value::Text(digits)) => decimal::write_scaled(syntax, out, digits)?,
            (Form::Days, Value::Int(days)) => syntax.integer(out, day_or_far(days)),
            (Form::Millis, Value::Int(micros)) => syntax.integer(out, millis_or_far(micros)),
            (Form::Nanos, Value::Int(far @ (FAR_PAST | FAR_FUTURE))) => syntax.integer(out, far),
            (
                Form::IsoDate | Form::IsoDateTime | Form::Timestamp { .. },
                Value::Int(far @ (FAR_PAST | FAR_FUTURE)),
            ) => syntax.text(out, word_for_far(far)),
            (Form::MillisOfDay, Value::Int(micros)) => {
                syntax.integer(out, time_of_day(micros)? / 1000)
            }
            (Form::Nanos, Value::Int(micros)) => {
                syntax.integer(out, micros.checked_mul(1000).ok_or(Unfit::BeyondNanos)?)
            }
            (Form::IsoDate, Value::Int(days)) => {
                write_utc(syntax, out, Calendar::of_day(days).date())
            }
            (Form::IsoTime, Value::Int(micros)) => {
                write_utc(syntax, out, Calendar::at(time_of_day(micros)?).time())
            }
            (Form::IsoDateTime, Value::Int(micros)) => {
                write_utc(syntax, out, Calendar::at(micros).date_and_time())
            }
            (Form::Timestamp { digits }, Value::Int(micros)) => {
                write_utc(syntax, out, Calendar::at(micros).with_digits(digits))
            }
            (Form::Binary(mode), Value::Bytes(bytes)) => write_binary(syntax, out, mode, bytes),
            (Form::Bits, Value::Bytes(bytes)) => syntax.bytes(out, bytes),
            (Form::Geometry { point }, Value::Bytes(bytes)) => {
                spatial::write_geometry(syntax, out, bytes, point, self.described)?
            }
            (Form::Vector, Value::Bytes(bytes)) => {
                syntax.array(out, bytes.as_chunks().0, |out, element| {
                    syntax.float(out, f32::from_le_bytes(*element))
                })
            }
            (Form::Binary(mode), Value::Unavailable) => {
                write_binary(syntax, out, mode, UNAVAILABLE.as_bytes())
            }
            (Form::Text | Form::DecimalText, Value::Unavailable) => syntax.text(out, UNAVAILABLE),
            // The marker would contradict the schema, and null would be taken for the value.
            (_, Value::Unavailable) if self.described => return Err(Unfit::Unavailable),
            (Form::Bits, Value::Unavailable) => syntax.bytes(out, UNAVAILABLE.as_bytes()),
            (_, Value::Unavailable) => syntax.text(out, UNAVAILABLE),
            _ => return Err(Unfit::WrongType),
        }
        Ok(())
    }

    /// Whether another value could be read as the same, which would make two rows one.
    #[inline]
    pub(crate) fn rounds(self, value: Value<'_>) -> bool {
        match (self.form, value) {
            (Form::Flag, Value::Int(number)) => !matches!(number, 0 | 1),
            (Form::Flag, Value::UInt(number)) => number > 1,
            (Form::Millis, Value::Int(FAR_PAST | FAR_FUTURE)) => false,
            (Form::Millis | Form::MillisOfDay, Value::Int(micros)) => micros % 1000 != 0,
            (Form::DecimalNumber, Value::Text(digits)) if self.described => {
                let significant = digits.trim_matches(['-', '.', '0']);
                significant.bytes().filter(u8::is_ascii_digit).count() > DOUBLE_DIGITS
            }
            _ => false,
        }
    }
}

#[inline]
fn write_utc(syntax: impl Syntax, out: &mut Vec<u8>, text: &[u8]) {
    syntax.plain_text(out, text.len() + 1, |out| {
        out.extend_from_slice(text);
        out.push(b'Z');
    });
}

fn write_binary(syntax: impl Syntax, out: &mut Vec<u8>, mode: Binaries, bytes: &[u8]) {
    let alphabet = match mode {
        Binaries::Bytes => return syntax.bytes(out, bytes),
        Binaries::Base64 => base64_simd::STANDARD,
        Binaries::Base64UrlSafe => base64_simd::URL_SAFE,
        Binaries::Hex => {
            let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
            return syntax.plain_text(out, 2 * bytes.len(), |out| {
                out.extend(bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 0xf)]))
            });
        }
    };
    syntax.plain_text(out, alphabet.encoded_length(bytes.len()), |out| {
        alphabet.encode_append(bytes, out)
    });
}
