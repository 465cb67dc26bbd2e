//! The memcomparable form of a key, in which PD and TiKV give the bounds of regions.
//!
//! Bytes go in groups of eight, each followed by 255 less the number of zeros that filled it. The
//! last group is never full, so no encoded key is a prefix of another.

const GROUP: usize = 8;
const FULL: u8 = 0xff;

/// Encodes a raw key.
pub fn encode(raw: &[u8]) -> Vec<u8> {
    let (groups, rest) = raw.as_chunks::<GROUP>();
    let mut encoded = Vec::with_capacity((groups.len() + 1) * (GROUP + 1));
    for group in groups {
        encoded.extend(group);
        encoded.push(FULL);
    }
    let padding = GROUP - rest.len();
    encoded.extend(rest);
    encoded.extend(&[0; GROUP][..padding]);
    encoded.push(FULL - padding as u8);
    encoded
}

/// The raw key, if `encoded` is exactly one. The empty bound of the first or last region is not.
pub fn decode(mut encoded: &[u8]) -> Option<Vec<u8>> {
    take(&mut encoded).filter(|_| encoded.is_empty())
}

/// Decodes the string that `input` begins with.
pub(crate) fn take(input: &mut &[u8]) -> Option<Vec<u8>> {
    let mut raw = Vec::new();
    take_groups(input, |group| raw.extend(group)).map(|()| raw)
}

/// Passes on the pieces of the string that `input` begins with.
pub(crate) fn take_groups(input: &mut &[u8], mut piece: impl FnMut(&[u8])) -> Option<()> {
    loop {
        let (marker, group) = input.split_off(..=GROUP)?.split_last()?;
        let (bytes, padding) = group.split_at(GROUP.checked_sub(usize::from(FULL - marker))?);
        piece(bytes);
        if !padding.is_empty() {
            return padding.iter().all(|byte| *byte == 0).then_some(());
        }
    }
}

/// The sign is flipped so that integers sort as bytes.
pub(crate) fn encode_integer(number: i64) -> [u8; 8] {
    (number ^ i64::MIN).to_be_bytes()
}

pub(crate) fn decode_integer(bytes: [u8; 8]) -> i64 {
    i64::from_be_bytes(bytes) ^ i64::MIN
}
