//! The identifier of one transaction.

use std::fmt;

use super::{GtidSet, MAX_NUMBER, Origin, parse_tag};

/// A transaction of MySQL, written like `3e11fa47-71ca-11e1-9e33-c80aa9429562:7`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gtid {
    /// The UUID of the server that first committed it.
    pub server: u128,
    /// In lower case; empty if it has none.
    pub tag: String,
    /// Its number, from 1.
    pub number: u64,
}

impl Gtid {
    /// `None` unless MySQL could have given this tag and number.
    pub fn new(server: u128, tag: &str, number: u64) -> Option<Self> {
        let tag = if tag.is_empty() { String::new() } else { parse_tag(tag).ok()? };
        (1..=MAX_NUMBER).contains(&number).then_some(Self { server, tag, number })
    }

    /// Allocates only for a tag.
    fn origin(&self) -> Origin {
        Origin { server: self.server, tag: self.tag.clone() }
    }
}

impl GtidSet {
    /// Adds one transaction.
    pub fn add(&mut self, gtid: &Gtid) {
        let (origin, end) = (gtid.origin(), gtid.number.saturating_add(1));
        match self.intervals.get_mut(&origin).and_then(|intervals| intervals.last_mut()) {
            Some(last) if last.end == gtid.number => last.end = end,
            _ => self.insert(&origin, gtid.number..end),
        }
    }
}

impl fmt::Display for Gtid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_uuid(self.server, f)?;
        if !self.tag.is_empty() {
            write!(f, ":{}", self.tag)?;
        }
        f.write_str(":")?;
        f.write_str(itoa::Buffer::new().format(self.number))
    }
}

pub(super) fn write_uuid(uuid: u128, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    const PLACES: [usize; 16] = [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34];
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    let mut text = [b'-'; 36];
    for (place, byte) in PLACES.into_iter().zip(uuid.to_be_bytes()) {
        text[place] = DIGITS[usize::from(byte >> 4)];
        text[place + 1] = DIGITS[usize::from(byte & 15)];
    }
    f.write_str(str::from_utf8(&text).map_err(|_| fmt::Error)?)
}
