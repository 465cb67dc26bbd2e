//! Cuts what a server sends into messages.

use std::io;

use bytes::{Buf, Bytes, BytesMut};
use postgres_protocol::message::backend::Header;
use tailrace_core::Result;
use tokio::io::{AsyncRead, AsyncReadExt};

use super::malformed;

const READ_BYTES: usize = 128 << 10;
/// The tag and the length.
const HEADER: usize = 5;

pub(crate) struct Frames<R> {
    stream: R,
    buffer: BytesMut,
}

impl<R: AsyncRead + Unpin> Frames<R> {
    pub(super) fn new(stream: R) -> Self {
        Self { stream, buffer: BytesMut::new() }
    }

    /// The tag and the body of the next message, if all of it has arrived.
    #[inline]
    pub(crate) fn take(&mut self) -> Result<Option<(u8, Bytes)>> {
        let Some((tag, length)) = self.next_header()? else { return Ok(None) };
        if self.buffer.len() < length {
            return Ok(None);
        }
        let mut body = self.buffer.split_to(length).freeze();
        body.advance(HEADER);
        Ok(Some((tag, body)))
    }

    /// Whether [`take`](Self::take) has a message, or a failure.
    pub(crate) fn has_next(&self) -> bool {
        let is_whole = |(_, length)| self.buffer.len() >= length;
        self.next_header().map_or(true, |header| header.is_some_and(is_whole))
    }

    /// Waits for more bytes. Safe to cancel.
    pub(crate) async fn fill(&mut self) -> io::Result<()> {
        if self.buffer.capacity() - self.buffer.len() < READ_BYTES / 4 {
            self.buffer.reserve(READ_BYTES);
        }
        match self.stream.read_buf(&mut self.buffer).await? {
            0 => Err(io::Error::other("it closed the connection")),
            _ => Ok(()),
        }
    }

    #[inline]
    fn next_header(&self) -> Result<Option<(u8, usize)>> {
        let header = Header::parse(&self.buffer).map_err(|_| malformed("a message's length"))?;
        Ok(header.map(|header| (header.tag(), 1 + header.len().unsigned_abs() as usize)))
    }
}
