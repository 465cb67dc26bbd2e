//! One connection, for queries or for the log. Every value travels as text.
//!
//! `tokio-postgres` cannot replicate, and the libraries that can either need PostgreSQL 14 or read
//! certificates only from files. So this joins the protocol layers of two of them.

mod answer;
mod endpoint;
mod failure;
mod frames;
mod login;

use std::{io, time::Duration};

use bytes::{Bytes, BytesMut};
use postgres_protocol::{IsNull, message::frontend};
use tailrace_core::Result;
use tokio::{
    io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadHalf, WriteHalf},
    time::timeout,
};

pub(crate) use self::{
    answer::{Answer, array_literal},
    endpoint::Endpoint,
    failure::{Peer, malformed},
    frames::Frames,
};

/// A connection that owes an answer and is silent for this long is dead.
const SILENCE_LIMIT: Duration = Duration::from_secs(20);

pub(crate) trait Stream: AsyncRead + AsyncWrite + Send + Sync + Unpin {}
impl<S: AsyncRead + AsyncWrite + Send + Sync + Unpin> Stream for S {}

pub(crate) type Input = Frames<ReadHalf<Box<dyn Stream>>>;
pub(crate) type Output = WriteHalf<Box<dyn Stream>>;

pub(crate) struct Connection {
    input: Input,
    output: Output,
    pub(crate) peer: Peer,
    /// The server's process.
    pub(crate) pid: i32,
    /// How long the server may be silent.
    pub(crate) patience: Duration,
}

impl Connection {
    fn new(stream: Box<dyn Stream>, peer: Peer) -> Self {
        let (input, output) = tokio::io::split(stream);
        Self { input: Frames::new(input), output, peer, pid: 0, patience: SILENCE_LIMIT }
    }

    /// Runs statements that have no parameters, and returns all their rows.
    pub(crate) async fn run(&mut self, statements: &str) -> Result<Vec<Answer>> {
        self.send(|out| frontend::query(statements, out)).await?;
        self.rows().await
    }

    /// Runs one statement, and returns its rows.
    pub(crate) async fn query(&mut self, sql: &str, parameters: &[&str]) -> Result<Vec<Answer>> {
        self.start(sql, parameters).await?;
        self.rows().await
    }

    /// The same for a statement that has one row.
    pub(crate) async fn query_one(&mut self, sql: &str, parameters: &[&str]) -> Result<Answer> {
        Answer::only(self.query(sql, parameters).await?)
    }

    /// Starts a statement, whose rows must then be read with [`next_row`](Self::next_row).
    pub(crate) async fn start(&mut self, sql: &str, parameters: &[&str]) -> Result<()> {
        self.send(|out| {
            let write = |text: &&str, out: &mut BytesMut| {
                out.extend_from_slice(text.as_bytes());
                Ok(IsNull::No)
            };
            frontend::parse("", sql, [], out)?;
            frontend::bind("", "", [], parameters, write, [], out)
                .map_err(|_| io::Error::other("a parameter is too long"))?;
            frontend::execute("", 0, out)?;
            frontend::sync(out);
            Ok(())
        })
        .await
    }

    /// The body of the next row's message. After `None` the connection is free again.
    #[inline]
    pub(crate) async fn next_row(&mut self) -> Result<Option<Bytes>> {
        loop {
            match self.receive().await? {
                (b'D', row) => return Ok(Some(row)),
                (b'Z', _) => return Ok(None),
                _ => {}
            }
        }
    }

    /// Runs a command that turns the connection into two streams.
    pub(crate) async fn into_streams(mut self, command: &str) -> Result<(Input, Output)> {
        self.send(|out| frontend::query(command, out)).await?;
        while self.receive().await?.0 != b'W' {}
        Ok((self.input, self.output))
    }

    /// Says goodbye, which keeps a complaint out of the server's log.
    pub(crate) async fn close(mut self) {
        let goodbye = |out: &mut BytesMut| {
            frontend::terminate(out);
            Ok(())
        };
        _ = self.send(goodbye).await;
    }

    async fn rows(&mut self) -> Result<Vec<Answer>> {
        let mut rows = Vec::new();
        while let Some(row) = self.next_row().await? {
            rows.push(Answer::read(&row)?);
        }
        Ok(rows)
    }

    async fn send(&mut self, write: impl FnOnce(&mut BytesMut) -> io::Result<()>) -> Result<()> {
        let mut message = BytesMut::new();
        write(&mut message).map_err(|error| self.peer.broken(error))?;
        let sent = async {
            self.output.write_all(&message).await?;
            self.output.flush().await
        };
        let sent =
            timeout(self.patience, sent).await.map_err(|_| self.peer.silent(self.patience))?;
        sent.map_err(|error| self.peer.broken(error))
    }

    /// The next message. An error leaves the connection ready for another statement, if it is open.
    #[inline]
    async fn receive(&mut self) -> Result<(u8, Bytes)> {
        let (tag, body) = self.next_frame().await?;
        if tag != b'E' {
            return Ok((tag, body));
        }
        while self.next_frame().await.is_ok_and(|(tag, _)| tag != b'Z') {}
        Err(self.peer.refusal(&body))
    }

    #[inline]
    async fn next_frame(&mut self) -> Result<(u8, Bytes)> {
        loop {
            if let Some(frame) = self.input.take()? {
                return Ok(frame);
            }
            let filled = timeout(self.patience, self.input.fill()).await;
            let filled = filled.map_err(|_| self.peer.silent(self.patience))?;
            filled.map_err(|error| self.peer.broken(error))?;
        }
    }
}
