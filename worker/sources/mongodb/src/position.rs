//! Places in the oplog.

use std::{cmp::Ordering, fmt, str::FromStr};

use base64_simd::STANDARD;
use mongodb::bson::{Binary, DateTime, Document, RawDocument, Timestamp, doc, spec::BinarySubtype};
use serde::{Deserialize, Serialize};

/// A token's first byte says that a cluster time follows.
const TIME_TAG: &str = "82";
/// The tag, the time, and the few bytes that every token has after them.
const SHORTEST_TOKEN: usize = 28;

/// A time on the deployment's logical clock. The changes of one transaction share theirs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ClusterTime(u64);

impl ClusterTime {
    pub(crate) fn start_of(second: u32) -> Self {
        Timestamp { time: second, increment: 0 }.into()
    }

    pub(crate) fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }

    pub(crate) fn previous(self) -> Self {
        Self(self.0.saturating_sub(1))
    }

    /// The start of its second, which is all that it says of the wall clock.
    pub(crate) fn date_time(self) -> DateTime {
        DateTime::from_millis(i64::from(self.timestamp().time) * 1000)
    }

    pub(crate) fn timestamp(self) -> Timestamp {
        Timestamp { time: (self.0 >> 32) as u32, increment: self.0 as u32 }
    }
}

impl From<Timestamp> for ClusterTime {
    fn from(Timestamp { time, increment }: Timestamp) -> Self {
        Self(u64::from(time) << 32 | u64::from(increment))
    }
}

/// A change stream's resume token. Its text is the token's `_data`, by which tokens sort as their
/// events do.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct ResumeToken {
    time: ClusterTime,
    hex: String,
    /// The kinds of the numbers in the event's `_id`, without which the server cannot read some
    /// tokens. A checkpoint has them after a colon, in base64.
    type_bits: Vec<u8>,
}

impl ResumeToken {
    /// Reads the token in a field of the server's.
    pub(crate) fn in_field(document: &RawDocument, field: &str) -> Option<Self> {
        let token = document.get_document(field).ok()?;
        let type_bits = token.get("_typeBits").ok()?.and_then(|bits| bits.as_binary());
        let type_bits = type_bits.map(|bits| bits.bytes.into()).unwrap_or_default();
        Some(Self { type_bits, ..token.get_str("_data").ok()?.parse().ok()? })
    }

    pub(crate) fn to_document(&self) -> Document {
        let mut token = doc! {"_data": &self.hex};
        if !self.type_bits.is_empty() {
            let bytes = self.type_bits.clone();
            token.insert("_typeBits", Binary { subtype: BinarySubtype::Generic, bytes });
        }
        token
    }

    pub(crate) fn time(&self) -> ClusterTime {
        self.time
    }
}

impl PartialEq for ResumeToken {
    fn eq(&self, other: &Self) -> bool {
        self.hex == other.hex
    }
}

impl PartialOrd for ResumeToken {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.hex.partial_cmp(&other.hex)
    }
}

impl FromStr for ResumeToken {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_hex = text.len() >= SHORTEST_TOKEN
            && text.len().is_multiple_of(2)
            && text.bytes().all(|byte| byte.is_ascii_hexdigit());
        let time = text.strip_prefix(TIME_TAG).filter(|_| is_hex);
        let time = time.and_then(|rest| u64::from_str_radix(&rest[..16], 16).ok()).ok_or(
            "is not a resume token. Give the hexadecimal text of its _data, which begins with 82",
        )?;
        Ok(Self { time: ClusterTime(time), hex: text.to_ascii_uppercase(), type_bits: Vec::new() })
    }
}

impl TryFrom<String> for ResumeToken {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let (hex, type_bits) = text.split_once(':').unwrap_or((&text, ""));
        match (hex.parse(), STANDARD.decode_to_vec(type_bits)) {
            (Ok(token), Ok(type_bits)) => Ok(Self { type_bits, ..token }),
            _ => Err(format!("{text:?} is not a resume token")),
        }
    }
}

impl From<ResumeToken> for String {
    fn from(token: ResumeToken) -> Self {
        match token.type_bits.is_empty() {
            true => token.hex,
            false => format!("{}:{}", token.hex, STANDARD.encode_to_string(&token.type_bits)),
        }
    }
}

impl fmt::Display for ResumeToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.hex)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_gives_its_time_and_other_text_is_refused() {
        let token: ResumeToken = "826b2d3e5e000003762b0429296e1404".parse().unwrap();
        assert_eq!(token.time().timestamp(), Timestamp { time: 0x6b2d_3e5e, increment: 0x376 });
        assert_eq!(token.to_string(), "826B2D3E5E000003762B0429296E1404");
        for text in ["", "82", "0/16B3748", "836B2D3E5E000003762B0429296E1404", &"82é".repeat(9)] {
            assert!(text.parse::<ResumeToken>().is_err(), "{text}");
        }
    }
}
