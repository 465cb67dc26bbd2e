//! Asks the server what the log does not say: how far it goes, and which tables there are.

use std::{
    convert::Infallible,
    future::pending,
    sync::Arc,
    time::{Duration, SystemTime},
};

use tailrace_core::Result;
use tokio::{
    sync::mpsc,
    time::{Instant, sleep},
};
use tokio_util::{sync::CancellationToken, task::AbortOnDropHandle};

use crate::{Lsn, catalog::Survey, publisher::Publisher, server::Server};

const PROBE_INTERVAL: Duration = Duration::from_secs(1);
const SURVEY_INTERVAL: Duration = Duration::from_secs(2);
/// Surveys of many tables are rarer, so that they keep a connection busy a hundredth of the time.
const REST_FACTOR: u32 = 100;
const LONGEST_REST: Duration = Duration::from_secs(60);

const PROBE: &str = "SELECT pg_current_wal_flush_lsn(),
    (SELECT active_pid FROM pg_replication_slots WHERE slot_name = $1)";

/// Each holds for a reader that has passed its mark.
pub(crate) enum News {
    /// Nothing is left that was committed before this time.
    Probe(Lsn, SystemTime),
    Survey(Lsn, Survey),
}

pub(crate) struct Watcher {
    news: mpsc::Receiver<Result<News>>,
    _task: AbortOnDropHandle<()>,
}

impl Watcher {
    /// `reader` is the server's process that sends the log, whose `lifeline` is cut at a failure.
    /// `known` is the latest survey.
    pub(crate) fn start(
        server: Arc<Server>,
        publisher: Publisher,
        reader: i32,
        lifeline: CancellationToken,
        known: Survey,
    ) -> Self {
        let (sender, news) = mpsc::channel(1);
        let task = tokio::spawn(async move {
            let Err(error) = tokio::select! {
                failed = probe(&server, reader, &sender) => failed,
                failed = survey(&server, publisher, known, &sender) => failed,
            };
            lifeline.cancel();
            _ = sender.send(Err(error)).await;
        });
        Self { news, _task: AbortOnDropHandle::new(task) }
    }

    /// Safe to cancel.
    pub(crate) async fn next(&mut self) -> Result<News> {
        match self.news.recv().await {
            Some(news) => news,
            // The process is ending.
            None => pending().await,
        }
    }
}

async fn probe(
    server: &Server,
    reader: i32,
    news: &mpsc::Sender<Result<News>>,
) -> Result<Infallible> {
    loop {
        let asked = SystemTime::now();
        let mut row = server.query_one(PROBE, &[&server.settings.slot]).await?;
        let end = row.take()?;
        if row.optional()? != Some(reader) {
            return Err(server.peer().broken("it no longer sends this worker the log"));
        }
        // It must not wait for a reader that is held up.
        _ = news.try_send(Ok(News::Probe(end, asked)));
        sleep(PROBE_INTERVAL).await;
    }
}

async fn survey(
    server: &Server,
    mut publisher: Publisher,
    mut known: Survey,
    news: &mpsc::Sender<Result<News>>,
) -> Result<Infallible> {
    let mut rest = SURVEY_INTERVAL;
    loop {
        sleep(rest).await;
        let began = Instant::now();
        let survey = publisher.survey(server).await?;
        rest = SURVEY_INTERVAL;
        if !survey.repeats(&known) {
            known = survey.clone();
            _ = news.send(Ok(News::Survey(server.mark().await?, survey))).await;
        } else if survey.withheld.is_empty() {
            rest = (began.elapsed() * REST_FACTOR).clamp(SURVEY_INTERVAL, LONGEST_REST);
        }
    }
}
