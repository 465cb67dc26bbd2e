//! As much of Kafka's wire protocol as the proxy needs.
//!
//! A frame is a 4-byte length and a body. A request's body starts with the API key (2 bytes),
//! its version (2) and a correlation id (4). A reply's starts with the correlation id.

use std::{
    collections::HashMap,
    io::{self, Read},
    net::{SocketAddr, TcpStream},
    sync::{Mutex, MutexGuard, PoisonError},
};

const PRODUCE: [u8; 2] = [0, 0];
const METADATA: [u8; 2] = [0, 3];
const FIND_COORDINATOR: [u8; 2] = [0, 10];
const END_TXN: [u8; 2] = [0, 26];

/// What a reply says.
pub(super) enum Reply {
    /// Where brokers are.
    Addresses,
    /// That a transaction was committed.
    Committed,
    Other,
}

/// The replies of interest that one connection waits for, by correlation id.
#[derive(Default)]
pub(super) struct Conversation(Mutex<HashMap<Vec<u8>, Reply>>);

impl Conversation {
    pub(super) fn note_request(&self, frame: &[u8]) {
        let reply = match [frame[4], frame[5]] {
            METADATA | FIND_COORDINATOR => Reply::Addresses,
            END_TXN => {
                // The last field says commit or abort. From version 3, empty tags follow it.
                let tags = usize::from(frame[7] >= 3);
                if frame[frame.len() - 1 - tags] == 1 { Reply::Committed } else { return }
            }
            _ => return,
        };
        self.awaited().insert(frame[8..12].to_vec(), reply);
    }

    pub(super) fn classify_reply(&self, frame: &[u8]) -> Reply {
        match self.awaited().remove(&frame[4..8]) {
            // A throttle time and an error code follow; both are zero after a plain success.
            Some(Reply::Committed) if frame[8..].iter().take(7).any(|byte| *byte != 0) => {
                Reply::Other
            }
            reply => reply.unwrap_or(Reply::Other),
        }
    }

    fn awaited(&self) -> MutexGuard<'_, HashMap<Vec<u8>, Reply>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) fn is_produce(request: &[u8]) -> bool {
    request[4..6] == PRODUCE
}

pub(super) fn read_frame(mut from: &TcpStream) -> io::Result<Vec<u8>> {
    let mut length = [0; 4];
    from.read_exact(&mut length)?;
    let mut frame = length.to_vec();
    frame.resize(4 + u32::from_be_bytes(length) as usize, 0);
    from.read_exact(&mut frame[4..])?;
    Ok(frame)
}

/// Every version of the protocol writes a broker as its host, then its port in 4 bytes.
pub(super) fn readdress(frame: &mut [u8], broker: SocketAddr, proxy: SocketAddr) {
    let [old, new] = [broker, proxy].map(|address| {
        [address.ip().to_string().as_bytes(), &u32::from(address.port()).to_be_bytes()].concat()
    });
    assert_eq!(old.len(), new.len(), "the proxy's host is as long as the broker's");
    while let Some(at) = frame.windows(old.len()).position(|bytes| bytes == old) {
        frame[at..at + new.len()].copy_from_slice(&new);
    }
}
