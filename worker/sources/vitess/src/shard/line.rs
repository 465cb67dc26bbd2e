//! One of a shard's two streams, while it is open.

use std::{future::pending, mem, time::Duration};

use tailrace_core::Result;
use tailrace_mysql_family::GtidSet;
use tokio::time::Instant;

use crate::{
    feed::Feed,
    vtgate::{Events, HEARTBEAT, Stream},
};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Side {
    Log,
    Copy,
}

pub(super) struct Line {
    pub(super) stream: Stream,
    pub(super) feed: Feed,
    /// How far the schema tracker was known to have come when it was opened.
    pub(super) recorded: Option<GtidSet>,
    silent: Duration,
    heard: Instant,
}

impl Line {
    pub(super) fn new(stream: Stream, recorded: Option<GtidSet>) -> Self {
        let (feed, silent) = Default::default();
        Self { stream, feed, recorded, silent, heard: Instant::now() }
    }

    /// Notes a response, and returns for how long there have been only heartbeats.
    pub(super) fn hear(&mut self, is_news: bool) -> Duration {
        // Heartbeats pile up while a stream waits its turn, so they are timed and not counted.
        let gap = mem::replace(&mut self.heard, Instant::now()).elapsed().min(HEARTBEAT);
        self.silent = if is_news { Duration::ZERO } else { self.silent + gap };
        self.silent
    }
}

pub(super) async fn next(line: Option<&mut Line>) -> Result<Events> {
    match line {
        Some(line) => line.stream.next().await,
        None => pending().await,
    }
}
