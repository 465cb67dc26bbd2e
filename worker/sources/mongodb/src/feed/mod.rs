//! Keeps a change stream open, and reads one page ahead.
//!
//! It uses the driver's plain cursor. Its change stream would resume by itself and unseen, and
//! does not show where the server's batches end.

mod fragments;
mod request;
mod stream;

use std::{
    future::pending,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use mongodb::bson::RawDocumentBuf;
use tailrace_core::{Backlog, Result};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

pub(crate) use self::request::{Opening, probe};
use self::stream::Stream;
use crate::{ResumeToken, position::ClusterTime, scope::Scope, server::Server};

/// The events of one reply.
pub(crate) struct Page {
    /// Whole events, each with its token.
    pub(crate) events: Vec<(ResumeToken, RawDocumentBuf)>,
    /// Where to resume after them.
    pub(crate) token: ResumeToken,
    /// No later page has an event of this time or before.
    pub(crate) through: ClusterTime,
    /// Present if the server had no more to give.
    pub(crate) backlog: Option<Backlog>,
}

pub(crate) struct Feed {
    pages: mpsc::Receiver<Result<Page>>,
    is_awaited: Arc<AtomicBool>,
    _task: AbortOnDropHandle<()>,
}

impl Feed {
    /// Returns the token at which it begins too. `head` is the server's, from before this call.
    pub(crate) async fn open(
        server: &Arc<Server>,
        scope: &Scope,
        opening: Opening,
        head: ClusterTime,
    ) -> Result<(Self, ResumeToken)> {
        let is_awaited = Arc::new(AtomicBool::new(true));
        let stream = Stream::open(server, scope, opening, head, Arc::clone(&is_awaited)).await?;
        let token = stream.first.clone();
        let (sender, pages) = mpsc::channel(1);
        let _task = AbortOnDropHandle::new(tokio::spawn(stream.run(sender)));
        Ok((Self { pages, is_awaited, _task }, token))
    }

    /// Says whether the reader waits for the stream to pass some time.
    pub(crate) fn set_awaited(&self, is_awaited: bool) {
        self.is_awaited.store(is_awaited, Ordering::Relaxed);
    }

    /// Safe to cancel.
    pub(crate) async fn next(&mut self) -> Result<Page> {
        match self.pages.recv().await {
            Some(page) => page,
            // The process is ending.
            None => pending().await,
        }
    }
}
