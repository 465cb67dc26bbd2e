//! A document's `_id`.

use base64_simd::STANDARD;
use mongodb::bson::{Bson, RawBson, RawBsonRef, RawDocumentBuf, rawdoc};
use serde::{Deserialize, Serialize};

use crate::failure::Exchange;

/// In a checkpoint it is the BSON of `{_id: …}`, in base64.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Key(pub(super) RawBson);

impl Key {
    pub(crate) fn new(id: RawBsonRef<'_>) -> Self {
        Self(id.into())
    }

    pub(super) fn to_bson(&self) -> Exchange<Bson> {
        Ok(self.0.clone().try_into()?)
    }
}

impl From<Key> for String {
    fn from(Key(id): Key) -> Self {
        STANDARD.encode_to_string(rawdoc! {"_id": id}.as_bytes())
    }
}

impl TryFrom<String> for Key {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let read = || {
            let document = RawDocumentBuf::from_bytes(STANDARD.decode_to_vec(text).ok()?).ok()?;
            document.get("_id").ok()?.map(Self::new)
        };
        read().ok_or("an _id is not BSON in base64")
    }
}
