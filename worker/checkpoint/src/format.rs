//! One header line and one line of JSON. `docs/checkpoints.md` describes them.

use serde::{Serialize, de::DeserializeOwned};
use tailrace_core::{Error, Reason, Result};

const MAGIC: &str = "tailrace-checkpoint";
const VERSION: u32 = 1;

/// Writes a checkpoint, or a sink's ledger, in the current format.
///
/// # Panics
/// If it is not plain data that JSON can hold.
pub fn encode(checkpoint: &impl Serialize) -> Vec<u8> {
    let mut body = serde_json::to_vec(checkpoint).expect("a checkpoint is plain data");
    body.push(b'\n');
    let mut bytes =
        format!("{MAGIC} {VERSION} crc32:{:08x}\n", crc32fast::hash(&body)).into_bytes();
    bytes.append(&mut body);
    bytes
}

/// Reads what any version up to this one [encoded](encode).
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let line_end =
        bytes.iter().position(|byte| *byte == b'\n').ok_or_else(|| damaged("it has no header"))?;
    let (header, body) = (String::from_utf8_lossy(&bytes[..line_end]), &bytes[line_end + 1..]);
    let mut words = header.splitn(3, ' ');
    if words.next() != Some(MAGIC) {
        return Err(damaged("it has no header"));
    }
    match words.next().and_then(|version| version.parse::<u32>().ok()) {
        Some(VERSION) => {}
        Some(version) if version > VERSION => {
            let cause = format!(
                "the checkpoint has format {version}, and this program reads up to {VERSION}"
            );
            return Err(Error::new(Reason::CheckpointTooNew, cause)
                .remedy("Run the version of Tailrace that wrote it, or a later one"));
        }
        _ => return Err(damaged("its header has no version")),
    }
    if words.next() != Some(&format!("crc32:{:08x}", crc32fast::hash(body))) {
        return Err(damaged("its checksum does not match"));
    }
    serde_json::from_slice(body).map_err(damaged)
}

pub(crate) fn damaged(detail: impl std::fmt::Display) -> Error {
    Error::new(Reason::CheckpointDamaged, format!("the checkpoint is damaged: {detail}")).remedy(
        "Restore it from a backup. Or remove it: the pipeline then resumes from any other copy, \
         and from spec.start if there is none",
    )
}
