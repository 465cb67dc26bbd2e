//! MySQL's packets, lent out from one buffer.

use std::{ops::Range, time::Duration};

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    time::{Instant, timeout_at},
};

use crate::{
    Exchange, Failure,
    patience::{SILENCE_LIMIT, silent, within},
};

const HEADER: usize = 4;
/// A longer packet is sent as frames of this length, and a last one that is shorter.
const FULL_FRAME: usize = 0xff_ffff;
/// No server sends more, plus an event's header.
const LARGEST_PACKET: usize = (1 << 30) + 1024;
const BUFFER: usize = 256 << 10;

pub(crate) trait Socket: AsyncRead + AsyncWrite + Send + Sync + Unpin {}
impl<S: AsyncRead + AsyncWrite + Send + Sync + Unpin> Socket for S {}

pub(crate) struct Packets {
    socket: Box<dyn Socket>,
    buffer: Vec<u8>,
    /// Where the bytes that are not yet taken begin.
    start: usize,
    /// The number of the next frame that is sent.
    sequence: u8,
    /// Kept across a cancelled wait, or frequent interruptions would hide a dead connection.
    waiting_since: Option<Instant>,
    pub(crate) silence_limit: Duration,
}

impl Packets {
    pub(crate) fn new(socket: impl Socket + 'static) -> Self {
        Self {
            socket: Box::new(socket),
            buffer: Vec::new(),
            start: 0,
            sequence: 0,
            waiting_since: None,
            silence_limit: SILENCE_LIMIT,
        }
    }

    /// Goes on with the same exchange over what `wrap` makes of the socket. Anything that came
    /// before it is discarded.
    pub(crate) async fn wrap<S: Socket + 'static, W: Future<Output = Exchange<S>>>(
        self,
        wrap: impl FnOnce(Box<dyn Socket>) -> W,
    ) -> Exchange<Self> {
        Ok(Self { sequence: self.sequence, ..Self::new(wrap(self.socket).await?) })
    }

    /// Begins an exchange.
    pub(crate) async fn request(&mut self, packet: &[u8]) -> Exchange<()> {
        self.sequence = 0;
        self.reply(packet).await
    }

    pub(crate) async fn reply(&mut self, packet: &[u8]) -> Exchange<()> {
        let mut frames = Vec::with_capacity(packet.len() + HEADER);
        let ending = packet.len().is_multiple_of(FULL_FRAME).then_some(&[][..]);
        for frame in packet.chunks(FULL_FRAME).chain(ending) {
            frames.extend_from_slice(&(frame.len() as u32).to_le_bytes()[..3]);
            frames.push(self.sequence);
            frames.extend_from_slice(frame);
            self.sequence = self.sequence.wrapping_add(1);
        }
        within(SILENCE_LIMIT, async {
            self.socket.write_all(&frames).await?;
            self.socket.flush().await
        })
        .await
    }

    /// How many more bytes it takes, at least, to complete the next packet.
    #[inline]
    fn missing(&self) -> usize {
        let mut end = self.start;
        loop {
            let Some(length) = self.frame_length(end) else {
                return end + HEADER - self.buffer.len();
            };
            end += HEADER + length;
            if length < FULL_FRAME {
                return end.saturating_sub(self.buffer.len());
            }
        }
    }

    #[inline]
    fn frame_length(&self, at: usize) -> Option<usize> {
        let header = self.buffer.get(at..)?.first_chunk::<HEADER>()?;
        Some(u32::from_le_bytes(*header) as usize & FULL_FRAME)
    }

    #[inline]
    pub(crate) fn has_packet(&self) -> bool {
        self.missing() == 0
    }

    /// Waits until a whole packet is in the buffer. Safe to cancel.
    pub(crate) async fn fill(&mut self) -> Exchange<()> {
        while let missing @ 1.. = self.missing() {
            self.buffer.drain(..std::mem::take(&mut self.start));
            let needed = self.buffer.len() + missing;
            if needed > LARGEST_PACKET {
                return Err(Failure::Oversized);
            }
            self.buffer.shrink_to(needed.max(4 * BUFFER));
            self.buffer.reserve_exact(needed.max(BUFFER) - self.buffer.len());
            let deadline =
                *self.waiting_since.get_or_insert_with(Instant::now) + self.silence_limit;
            let read = timeout_at(deadline, self.socket.read_buf(&mut self.buffer)).await;
            if read.map_err(|_| silent(self.silence_limit))?? == 0 {
                return Err(Failure::broken("it closed the connection"));
            }
            self.waiting_since = None;
        }
        Ok(())
    }

    /// The next packet, which must be in the buffer. An error packet becomes a failure.
    #[inline]
    pub(crate) fn take(&mut self) -> Exchange<&[u8]> {
        let mut packet = self.take_frame();
        let mut last_length = packet.len();
        while last_length == FULL_FRAME {
            let frame = self.take_frame();
            last_length = frame.len();
            self.buffer.copy_within(frame, packet.end);
            packet.end += last_length;
        }
        match &self.buffer[packet] {
            [0xff, low, high, rest @ ..] => {
                let message =
                    if let [b'#', _, _, _, _, _, message @ ..] = rest { message } else { rest };
                let message = String::from_utf8_lossy(message).into_owned();
                Err(Failure::Refused { code: u16::from_le_bytes([*low, *high]), message })
            }
            packet => Ok(packet),
        }
    }

    #[inline]
    fn take_frame(&mut self) -> Range<usize> {
        let length = self.frame_length(self.start).expect("a packet is awaited before it is taken");
        self.sequence = self.buffer[self.start + HEADER - 1].wrapping_add(1);
        let frame = self.start + HEADER..self.start + HEADER + length;
        self.start = frame.end;
        frame
    }

    pub(crate) async fn next(&mut self) -> Exchange<&[u8]> {
        self.fill().await?;
        self.take()
    }
}

#[cfg(test)]
mod tests {
    use tokio::{io::duplex, time::timeout};

    use super::*;

    #[tokio::test]
    async fn a_packet_of_any_length_arrives_whole_and_its_memory_is_given_back() {
        let lengths = [0, 1, BUFFER, FULL_FRAME - 1, FULL_FRAME, 2 * FULL_FRAME + 7, 3];
        let packet = |length: usize| {
            let mut packet = (0..251).collect::<Vec<u8>>().repeat(length / 251 + 1);
            packet.truncate(length);
            packet
        };
        let (near, far) = duplex(100_003);
        let (mut near, mut far) = (Packets::new(near), Packets::new(far));
        for length in lengths {
            let packet = packet(length);
            let (sent, received) = tokio::join!(far.request(&packet), near.next());
            sent.unwrap();
            assert!(received.unwrap() == packet, "{length}");
        }
        assert!(near.buffer.capacity() <= 4 * BUFFER);
    }

    #[tokio::test(start_paused = true)]
    async fn silence_is_noticed_however_often_the_wait_is_interrupted() {
        let (near, _far) = duplex(8);
        let (mut near, began) = (Packets::new(near), Instant::now());
        while timeout(SILENCE_LIMIT / 7, near.fill()).await.is_err() {}
        assert_eq!(began.elapsed(), SILENCE_LIMIT);
    }
}
