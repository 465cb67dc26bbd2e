//! Damaged messages are refused or read, and never panic.

use tailrace_source_ticdc::{Decoder, Protocol};

use crate::{
    exercise::{exercise, inserts},
    told,
};

#[test]
fn a_message_is_read_by_its_own_protocol_alone_and_not_when_it_is_cut_short() {
    for (protocol, key, value) in inserts() {
        assert_eq!(told(protocol, &key, &value), ["7 d.t insert c=1"]);
        let refuses = |by, value| Decoder::new(by).decode(&key, value, &mut |_| ()).is_err();
        assert!(Protocol::ALL.into_iter().all(|other| other == protocol || refuses(other, &value)));
        assert!((0..value.len()).all(|length| refuses(protocol, &value[..length])), "{protocol}");
    }
}

#[test]
fn no_changed_byte_makes_a_decoder_panic() {
    for (protocol, key, value) in inserts() {
        assert!(exercise(protocol, &key, &value) > 0);
        for at in 0..value.len() {
            for byte in [0, 1, b'\\', b'-', 0x7f, 0x80, 0xff] {
                let mut damaged = value.clone();
                damaged[at] = byte;
                exercise(protocol, &key, &damaged);
            }
        }
    }
}
