//! TiCDC's protocols, each read into the same events. No I/O.

mod canal;
mod craft;
mod image;
mod json;
mod open;

use std::fmt;

use tailrace_core::{Error, Reason};
use tailrace_source_tidb::Tso;

pub use self::image::Image;

/// How a changefeed writes its messages.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "they are TiCDC's names")]
pub enum Protocol {
    CanalJson,
    OpenProtocol,
    Craft,
}

/// One thing that a message says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event<'a> {
    /// When it was committed, or the watermark.
    pub tso: Tso,
    /// Empty if it concerns none.
    pub database: &'a str,
    /// Likewise.
    pub table: &'a str,
    /// What happened.
    pub content: Content<'a>,
}

/// The kinds of event.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Content<'a> {
    /// The partition has had every earlier commit.
    Watermark,
    /// DDL.
    Statement(&'a str),
    /// A new row.
    Insert(Image<'a>),
    /// A row before and after. The first may leave out the columns that did not change.
    Update(Image<'a>, Image<'a>),
    /// A row that is gone.
    Delete(Image<'a>),
    /// An update that does not say what the row was.
    UpdateWithoutOld,
    /// A row that was too large, so that only its key was sent.
    KeyOnly,
}

/// Why a message cannot be read.
#[derive(Clone, Debug, PartialEq)]
pub enum Malformed {
    /// It is Canal-JSON without TiDB's extension.
    NoTimestamp,
    /// It is not of the protocol. The text says where it departs, and quotes nothing of it.
    Garbled(String),
}

impl From<&str> for Malformed {
    fn from(cause: &str) -> Self {
        Self::Garbled(cause.into())
    }
}

type Decoded<T = ()> = Result<T, Malformed>;
type Visit<'v> = &'v mut dyn FnMut(Event<'_>);

/// Reads messages, and keeps its buffers between them.
pub struct Decoder {
    protocol: Protocol,
    images: [image::Builder; 2],
}

impl Protocol {
    /// Every one.
    pub const ALL: [Self; 3] = [Self::CanalJson, Self::OpenProtocol, Self::Craft];
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl Decoder {
    /// A decoder of one protocol.
    pub fn new(protocol: Protocol) -> Self {
        Self { protocol, images: Default::default() }
    }

    /// Shows `visit` each event of a Kafka record.
    pub fn decode(&mut self, key: &[u8], value: &[u8], visit: Visit<'_>) -> Decoded {
        match self.protocol {
            Protocol::CanalJson => canal::decode(value, &mut self.images, visit),
            Protocol::OpenProtocol => open::decode(key, value, &mut self.images, visit),
            Protocol::Craft => craft::decode(value, &mut self.images, visit),
        }
    }

    /// Words a failure to decode this record.
    pub(crate) fn explain(&self, fault: Malformed, key: &[u8], value: &[u8]) -> Error {
        let Malformed::Garbled(cause) = fault else {
            return Error::new(Reason::SourceMisconfigured, "the message has no commit timestamp")
                .remedy("Create the changefeed with enable-tidb-extension=true, on a new topic");
        };
        let reads = |other: &Protocol| {
            !matches!(Self::new(*other).decode(key, value, &mut |_| ()), Err(Malformed::Garbled(_)))
        };
        match Protocol::ALL.into_iter().find(reads) {
            Some(other) => {
                let cause = format!("the message is {other}, not {}", self.protocol);
                Error::new(Reason::SourceMisconfigured, cause)
                    .remedy(format!("Set spec.source.tidb.ticdc.protocol to {other}"))
            }
            None => {
                let cause = format!("the message is not {}: {cause}", self.protocol);
                Error::new(Reason::NotUnderstood, cause).remedy(
                    "Check the changefeed's protocol, that it has no \
                     large-message-handle-compression, and that nothing else writes to the topic. \
                     Then give it a new topic",
                )
            }
        }
    }
}
