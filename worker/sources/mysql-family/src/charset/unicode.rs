//! The encodings of Unicode, which need no table.
//!
//! `utf8mb3` is read as all of UTF-8, since TiDB can be set to keep four-byte characters in it.

use super::Decoded;

pub(super) fn utf8(bytes: &[u8], text: &mut Decoded) {
    if let Some(valid) =
        encoding_rs::UTF_8.decode_without_bom_handling_and_without_replacement(bytes)
    {
        return text.out.push_str(&valid);
    }
    for chunk in bytes.utf8_chunks() {
        text.out.push_str(chunk.valid());
        if !chunk.invalid().is_empty() {
            text.push(None);
        }
    }
}

pub(super) fn utf16(bytes: &[u8], unit: impl Fn([u8; 2]) -> u16, text: &mut Decoded) {
    let (units, rest) = bytes.as_chunks();
    for character in char::decode_utf16(units.iter().copied().map(unit)) {
        text.push(character.ok());
    }
    if !rest.is_empty() {
        text.push(None);
    }
}

/// Big-endian code points of `WIDTH` bytes.
pub(super) fn fixed_width<const WIDTH: usize>(bytes: &[u8], text: &mut Decoded) {
    let (units, rest) = bytes.as_chunks::<WIDTH>();
    for unit in units {
        text.push(char::from_u32(unit.iter().fold(0, |code, &byte| code << 8 | u32::from(byte))));
    }
    if !rest.is_empty() {
        text.push(None);
    }
}
