//! The character sets that need a table. So far only their ASCII half is converted.

use super::Decoded;

pub(super) struct Table;

impl Table {
    pub(super) fn of(_name: &str) -> Self {
        Self
    }

    pub(super) fn decode(&self, bytes: &[u8], text: &mut Decoded) {
        for &byte in bytes {
            text.push(byte.is_ascii().then_some(char::from(byte)));
        }
    }
}
