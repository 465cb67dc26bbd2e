//! Reads JSON without a tree, and without copying text that has no escapes.

use std::{borrow::Cow, fmt, marker::PhantomData};

use serde::{
    Deserialize, Deserializer,
    de::{MapAccess, Visitor},
};

use super::{Decoded, Malformed};

/// serde's own message would quote a value, which may be a row's.
pub(super) fn parse<'a, T: Deserialize<'a>>(json: &'a [u8]) -> Decoded<T> {
    serde_json::from_slice(json).map_err(|error| {
        Malformed::Garbled(format!("its JSON departs from the protocol at byte {}", error.column()))
    })
}

#[derive(Default, Deserialize)]
pub(super) struct Text<'a>(#[serde(borrow)] pub(super) Cow<'a, str>);

/// An object's members, in their order.
pub(super) struct Members<'a, V>(pub(super) Vec<(Text<'a>, V)>);

impl<'de: 'a, 'a, V: Deserialize<'de>> Deserialize<'de> for Members<'a, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Gather(PhantomData))
    }
}

struct Gather<'a, V>(PhantomData<Members<'a, V>>);

impl<'de: 'a, 'a, V: Deserialize<'de>> Visitor<'de> for Gather<'a, V> {
    type Value = Members<'a, V>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<Self::Value, M::Error> {
        let mut members = Vec::with_capacity(16);
        while let Some(member) = map.next_entry()? {
            members.push(member);
        }
        Ok(Members(members))
    }
}
