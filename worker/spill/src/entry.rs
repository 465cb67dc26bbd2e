//! What a queue holds.

use std::{
    cmp::Ordering,
    hash::{Hash, Hasher},
};

/// The handle, its place in a heap that grows by doubling, and the allocator's share.
const OVERHEAD: usize = 64;

/// A key and a value, in one allocation. Entries compare by the bytes of their keys.
#[derive(Clone, Debug)]
pub struct Entry {
    pub(crate) bytes: Box<[u8]>,
    pub(crate) key_length: usize,
}

impl Entry {
    /// The key and the value are each their parts, joined.
    #[inline]
    pub fn new(key: &[&[u8]], value: &[&[u8]]) -> Self {
        let length = |parts: &[&[u8]]| parts.iter().map(|part| part.len()).sum::<usize>();
        let key_length = length(key);
        let mut bytes = Vec::with_capacity(key_length + length(value));
        key.iter().chain(value).for_each(|part| bytes.extend_from_slice(part));
        Self { bytes: bytes.into(), key_length }
    }

    /// The key.
    #[inline]
    pub fn key(&self) -> &[u8] {
        &self.bytes[..self.key_length]
    }

    /// The value.
    #[inline]
    pub fn value(&self) -> &[u8] {
        &self.bytes[self.key_length..]
    }

    /// The memory that holding it takes.
    #[inline]
    pub fn size(&self) -> usize {
        self.bytes.len() + OVERHEAD
    }
}

impl Ord for Entry {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(other.key())
    }
}

impl PartialOrd for Entry {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Entry {}

impl Hash for Entry {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}
