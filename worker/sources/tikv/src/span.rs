//! Ranges of keys.

use std::ops::Range;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use tailrace_tidb_codec::key;

/// A key as TiDB writes it, which is what requests and events carry. Checkpoints hold it in base64.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key(pub(crate) Vec<u8>);

/// A key as TiKV stores it, which is what the bounds of regions are. The two sort alike.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Bound(pub(crate) Vec<u8>);

/// The keys from `start` up to `end`.
pub(crate) type Span = Range<Key>;

pub(crate) fn span(keys: Range<Vec<u8>>) -> Span {
    Key(keys.start)..Key(keys.end)
}

impl Key {
    pub(crate) fn bound(&self) -> Bound {
        Bound(key::encode(&self.0))
    }

    /// The least key that is greater than `key`.
    pub(crate) fn after(key: &[u8]) -> Self {
        Self([key, &[0]].concat())
    }
}

impl Bound {
    pub(crate) fn key(&self) -> Option<Key> {
        key::decode(&self.0).map(Key)
    }
}

impl Serialize for Key {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&base64_simd::STANDARD.encode_to_string(&self.0))
    }
}

impl<'de> Deserialize<'de> for Key {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = base64_simd::STANDARD.decode_to_vec(String::deserialize(deserializer)?);
        bytes.map(Self).map_err(|_| de::Error::custom("a key is not base64"))
    }
}
