//! The encodings whose bytes sort as their values do.

use bytes::Bytes;

/// Groups of eight bytes, each followed by 255 less its padding.
pub fn bytes(raw: &[u8]) -> Vec<u8> {
    let mut encoded = Vec::with_capacity(raw.len() / 8 * 9 + 9);
    for start in (0..=raw.len()).step_by(8) {
        let group = &raw[start..raw.len().min(start + 8)];
        encoded.extend_from_slice(group);
        encoded.extend_from_slice(&[0; 8][group.len()..]);
        encoded.push(247 + group.len() as u8);
    }
    encoded
}

pub fn integer(value: i64) -> [u8; 8] {
    (value ^ i64::MIN).to_be_bytes()
}

/// A region's bound, which stays empty when it is unbounded.
pub fn bound(raw: &[u8]) -> Bytes {
    if raw.is_empty() { Bytes::new() } else { bytes(raw).into() }
}

/// Like TiKV, ignores whatever follows the last group.
pub fn decode_bound(encoded: &[u8]) -> Option<Bytes> {
    let mut raw = Vec::new();
    for group in encoded.chunks(9) {
        let length = usize::from(group.get(8)?.checked_sub(247)?);
        raw.extend_from_slice(&group[..length]);
        if length < 8 {
            return group[length..8].iter().all(|&byte| byte == 0).then(|| raw.into());
        }
    }
    encoded.is_empty().then(Bytes::new)
}
