//! What is stored opens again, whole, and what is damaged is refused.

#![cfg(test)]

use std::fs;

use tailrace_checkpoint::{DirectoryStore, decode, encode};
use tailrace_core::{
    Checkpoint, CheckpointStore, Epoch, Occasion, Reason, Revision, Seat, SourceId, UnitId,
};

/// Never change a sample: users have files like it.
const VERSION_1: &[u8] = include_bytes!("samples/version-1");

fn empty() -> Checkpoint {
    Checkpoint::empty(SourceId("vitess/commerce".into()))
}

fn reason(bytes: &[u8]) -> Reason {
    decode::<Checkpoint>(bytes).unwrap_err().reason()
}

#[test]
fn a_checkpoint_of_version_1_opens_whole() {
    let checkpoint: Checkpoint = decode(VERSION_1).unwrap();
    assert_eq!(checkpoint.source, empty().source);
    assert_eq!(checkpoint.claims[1].seat, Seat { ordinal: 1, count: 2 });
    assert_eq!(
        checkpoint.units[&UnitId("80-".into())].revision,
        Revision { epoch: Epoch(7), sequence: 1204 }
    );
    assert_eq!(encode(&checkpoint), VERSION_1);
}

#[test]
fn any_flipped_bit_or_missing_end_is_noticed() {
    let version = "tailrace-checkpoint ".len();
    for index in 0..VERSION_1.len() {
        assert_eq!(reason(&VERSION_1[..index]), Reason::CheckpointDamaged, "cut at {index}");
        for bit in (0..8).filter(|_| index != version) {
            let mut bytes = VERSION_1.to_vec();
            bytes[index] ^= 1 << bit;
            assert_eq!(reason(&bytes), Reason::CheckpointDamaged, "bit {bit} of byte {index}");
        }
    }
}

#[test]
fn a_later_version_is_refused_as_such() {
    assert_eq!(reason(b"tailrace-checkpoint 2 blake3:00\n\x00\x01"), Reason::CheckpointTooNew);
}

#[tokio::test]
async fn a_directory_keeps_its_checkpoint_through_a_write_that_was_cut_short() {
    let directory = tempfile::tempdir().unwrap();
    let saved: Checkpoint = decode(VERSION_1).unwrap();
    let store = DirectoryStore::open(directory.path()).unwrap();
    store.save(&saved, &saved.claims[0], Occasion::Routine).await.unwrap();
    assert_eq!(
        DirectoryStore::open(directory.path()).unwrap_err().reason(),
        Reason::DirectoryInUse
    );
    drop(store);
    fs::write(directory.path().join("checkpoint.new"), &VERSION_1[..50]).unwrap();

    let mut loaded = empty();
    DirectoryStore::open(directory.path()).unwrap().load(&mut loaded).await.unwrap();
    assert_eq!(loaded, saved);
}

#[tokio::test]
async fn a_replaced_worker_cannot_save() {
    let directory = tempfile::tempdir().unwrap();
    let store = DirectoryStore::open(directory.path()).unwrap();
    let mut held = empty();
    let old = held.next_claim(Seat::ONLY, 9);
    held.add_claim(old);
    let new = held.next_claim(Seat::ONLY, 1);
    held.add_claim(new);
    store.save(&held, &new, Occasion::Routine).await.unwrap();
    assert_eq!(
        store.save(&empty(), &old, Occasion::Routine).await.unwrap_err().reason(),
        Reason::Replaced
    );
}
