//! Sizes and lengths of time, written as Kubernetes users write them.
//!
//! Whatever the schema's pattern admits must parse: the operator could not list pipelines if
//! one of them did not.

use std::{borrow::Cow, fmt, time::Duration};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use crate::form;

/// A number of bytes, such as `128Mi`.
#[derive(Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[serde(try_from = "String", into = "String")]
pub struct ByteSize(u64);

const SIZE_UNITS: [(&str, u32); 4] = [("Ti", 40), ("Gi", 30), ("Mi", 20), ("Ki", 10)];

impl ByteSize {
    /// A size of `count` MiB.
    pub const fn mebibytes(count: u64) -> Self {
        Self(count << 20)
    }

    /// The size in bytes.
    pub fn bytes(self) -> u64 {
        self.0
    }
}

impl TryFrom<String> for ByteSize {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        SIZE_UNITS
            .iter()
            .find_map(|(unit, shift)| {
                let count: u64 = text.strip_suffix(unit)?.parse().ok()?;
                (1..1_000_000).contains(&count).then(|| Self(count << shift))
            })
            .ok_or_else(|| {
                format!("{text:?} is not a size: write a whole number and Ki, Mi, Gi or Ti")
            })
    }
}

impl fmt::Display for ByteSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let largest = SIZE_UNITS.into_iter().find(|(_, shift)| self.0.trailing_zeros() >= *shift);
        let (unit, shift) = largest.unwrap_or_default();
        write!(f, "{}{unit}", self.0 >> shift)
    }
}

impl From<ByteSize> for String {
    fn from(size: ByteSize) -> Self {
        size.to_string()
    }
}

impl JsonSchema for ByteSize {
    fn schema_name() -> Cow<'static, str> {
        "ByteSize".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "maxLength": 8, "pattern": form::SIZE})
    }
}

/// A length of time above zero, such as `10s` or `1m30s`.
#[derive(Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(try_from = "String", into = "String")]
pub struct Interval {
    length: Duration,
    text: String,
}

impl Interval {
    /// An interval of `count` seconds.
    pub fn seconds(count: u64) -> Self {
        let length = Duration::from_secs(count);
        Self { length, text: humantime::format_duration(length).to_string().replace(' ', "") }
    }

    /// The interval's length.
    pub fn duration(&self) -> Duration {
        self.length
    }
}

impl TryFrom<String> for Interval {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match humantime::parse_duration(&text) {
            Ok(length) if !length.is_zero() => Ok(Self { length, text }),
            _ => {
                Err(format!("{text:?} is not a length of time: write it like 500ms, 10s or 1h30m"))
            }
        }
    }
}

impl From<Interval> for String {
    fn from(interval: Interval) -> Self {
        interval.text
    }
}

impl JsonSchema for Interval {
    fn schema_name() -> Cow<'static, str> {
        "Interval".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "pattern": form::DURATION})
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_is_written_in_its_largest_whole_unit() {
        let rewrite = |text: &str| ByteSize::try_from(text.to_owned()).unwrap().to_string();
        assert_eq!(rewrite("1024Mi"), "1Gi");
        assert_eq!(rewrite("1536Ki"), "1536Ki");
        assert_eq!(rewrite("999999Ti"), "999999Ti");
    }

    #[test]
    fn an_interval_may_have_several_parts() {
        let length = |text: &str| Interval::try_from(text.to_owned()).unwrap().duration();
        assert_eq!(length("1m30s"), Duration::from_secs(90));
        assert_eq!(length("1s0m250ms"), Duration::from_millis(1250));
        assert_eq!(String::from(Interval::seconds(300)), "5m");
    }
}
