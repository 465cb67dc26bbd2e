//! A standalone worker's offsets file: a `HashMap<byte[], byte[]>` in Java's serialisation.

pub(super) const MAGIC: &[u8] = b"\xac\xed\x00\x05";

/// A new object of a new class, its name, and then what is the same in every map: the class's
/// version, flags and two fields.
const MAP: &[u8] = b"\x73\x72\x00\x11java.util.HashMap";
const MAP_CLASS_BYTES: usize = 38;
/// The values of those fields, the header of a block of data, and the number of buckets.
const BEFORE_SIZE_BYTES: usize = 14;

const NULL: u8 = 0x70;
const KNOWN_CLASS: u8 = 0x71;
const NEW_CLASS: u8 = 0x72;
const ARRAY: u8 = 0x75;
const END: u8 = 0x78;
/// The name `[B`, the class's version and flags, no fields and no parent.
const ARRAY_CLASS_BYTES: usize = 17;

/// Its keys and values. A null is empty.
pub(super) fn byte_map(file: &[u8]) -> Option<Vec<(&[u8], &[u8])>> {
    let mut rest = file.strip_prefix(MAGIC)?.strip_prefix(MAP)?;
    rest.split_off(..MAP_CLASS_BYTES + BEFORE_SIZE_BYTES)?;
    let entry = |rest: &mut _| Some((array(rest)?, array(rest)?));
    let entries = (0..length(&mut rest)?).map(|_| entry(&mut rest)).collect::<Option<_>>()?;
    (rest == [END]).then_some(entries)
}

fn array<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let class_bytes = match *rest.split_off_first()? {
        NULL => return Some(&[]),
        ARRAY => match *rest.split_off_first()? {
            NEW_CLASS => ARRAY_CLASS_BYTES,
            KNOWN_CLASS => size_of::<u32>(),
            _ => return None,
        },
        _ => return None,
    };
    rest.split_off(..class_bytes)?;
    let length = length(rest)?;
    rest.split_off(..length)
}

fn length(rest: &mut &[u8]) -> Option<usize> {
    u32::from_be_bytes(rest.split_off(..4)?.try_into().ok()?).try_into().ok()
}
