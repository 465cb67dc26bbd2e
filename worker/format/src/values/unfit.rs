//! The values that a column's form has no way to write.

use std::fmt;

/// Why a value cannot be written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unfit {
    Null,
    Unavailable,
    WrongType,
    NoTimeOfDay,
    BeyondNanos,
    RoundedKey,
    NoDigits,
    Nested,
}

impl Unfit {
    pub(crate) fn remedy(self) -> &'static str {
        match self {
            Self::Null | Self::WrongType => "Leave the column out with select in spec.tables",
            Self::Unavailable => {
                "Leave the column out with select in spec.tables, or write JSON without schemas"
            }
            Self::NoDigits => "Set format.decimals to String or Number",
            Self::Nested => {
                "Select it as CAST(… AS CHAR) in spec.tables, or write JSON without schemas"
            }
            Self::NoTimeOfDay | Self::BeyondNanos => "Set format.times to Adaptive or Microseconds",
            Self::RoundedKey => {
                "Go back to the default for its type in format.times, decimals or tinyInt1"
            }
        }
    }
}

/// It follows the name of the column.
impl fmt::Display for Unfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Null => "is NULL, which its schema does not allow",
            Self::Unavailable => "is missing from the log, and its schema has no way to say so",
            Self::WrongType => "holds a value that is not of its type",
            Self::NoTimeOfDay => "is negative, or 24 hours or more, and so is not a time of day",
            Self::BeyondNanos => "is outside the years 1677 to 2262, which nanoseconds can count",
            Self::NoDigits => "is NaN, infinite or over 153 digits long, and so has no bytes",
            Self::Nested => "has several dimensions, and its schema has one",
            Self::RoundedKey => "would be rounded, so two rows could get one key",
        })
    }
}
