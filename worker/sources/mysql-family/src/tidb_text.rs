//! The text of two types as TiDB prints it, which its three ways of reading must agree on.

use crate::{Unreadable, parse_number};

/// A VECTOR as it is delivered, from text such as `[1.5,-2]`.
pub fn parse_vector(text: &[u8]) -> Result<Vec<u8>, Unreadable> {
    let list =
        text.strip_prefix(b"[").and_then(|rest| rest.strip_suffix(b"]")).ok_or(Unreadable)?;
    let mut floats = Vec::new();
    for number in list.split(|byte| *byte == b',').filter(|_| !list.is_empty()) {
        floats.extend(parse_number::<f32>(number.trim_ascii())?.to_le_bytes());
    }
    Ok(floats)
}

/// Writes the labels of a SET's `members`. Unlike MySQL, TiDB puts a comma after an empty one too.
#[inline]
pub fn write_tidb_set(
    mut members: u64,
    labels: &[String],
    mut write: impl FnMut(&str),
) -> Result<(), Unreadable> {
    while members != 0 {
        write(labels.get(members.trailing_zeros() as usize).ok_or(Unreadable)?);
        members &= members - 1;
        if members != 0 {
            write(",");
        }
    }
    Ok(())
}
