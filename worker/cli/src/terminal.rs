//! Standard error: the log, and on a terminal the progress of a snapshot or a comparison below it.

use std::{
    convert::Infallible,
    io::{self, IsTerminal, Write},
    mem::discriminant,
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tailrace_engine::Monitor;
use tailrace_verify::Stage;
use tokio::sync::watch;
use tracing_subscriber::EnvFilter;

const REDRAW: Duration = Duration::from_millis(250);
const LOG_INTERVAL: Duration = Duration::from_secs(10);
const BAR: &str = "Copying {wide_bar} {human_pos} of about {human_len} rows, {msg}";

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum LogFormat {
    Text,
    Json,
}

#[derive(Clone)]
pub(crate) struct Terminal {
    bar: ProgressBar,
}

impl Terminal {
    pub(crate) fn start_logging(format: LogFormat) -> Self {
        let style =
            ProgressStyle::with_template(BAR).unwrap_or_else(|_| ProgressStyle::default_bar());
        let terminal = Self { bar: ProgressBar::hidden().with_style(style) };
        let writer = terminal.clone();
        let log = tracing_subscriber::fmt()
            .with_env_filter(
                EnvFilter::try_from_env("TAILRACE_LOG")
                    .unwrap_or_else(|_| "error,kube=off,tailrace=info".into()),
            )
            .with_target(false)
            .with_writer(move || writer.clone());
        match format {
            LogFormat::Text => log.with_ansi(io::stderr().is_terminal()).init(),
            LogFormat::Json => log.json().flatten_event(true).init(),
        }
        terminal
    }

    /// Shows the bar whenever tables are being copied. It draws nothing unless on a terminal.
    pub(crate) async fn show_progress(&self, monitor: &Monitor) -> Infallible {
        if !io::stderr().is_terminal() {
            return std::future::pending().await;
        }
        loop {
            match monitor.status().summary.snapshot {
                Some(progress) => {
                    if self.bar.is_hidden() {
                        self.bar.reset();
                        self.bar.set_length(0);
                        self.bar.set_draw_target(ProgressDrawTarget::stderr());
                    }
                    // A shard that has finished leaves both figures, and only their difference stays true.
                    let length = self.bar.length().unwrap_or(0).max(progress.rows_estimated);
                    self.bar.set_length(length);
                    self.bar.set_position(
                        length - progress.rows_estimated.saturating_sub(progress.rows),
                    );
                    self.bar.set_message(format!("{} tables to go", progress.tables_remaining));
                }
                None => self.hide_progress(),
            }
            tokio::time::sleep(REDRAW).await;
        }
    }

    /// Shows how far a comparison has come: on a terminal in one line, and otherwise in the log.
    pub(crate) async fn show_stage(&self, stage: watch::Receiver<Stage>) -> Infallible {
        let is_terminal = io::stderr().is_terminal();
        if is_terminal {
            self.bar.set_style(ProgressStyle::default_spinner());
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        let mut logged = (discriminant(&Stage::default()), Instant::now());
        loop {
            let now = *stage.borrow();
            if is_terminal {
                self.bar.set_message(now.to_string());
                self.bar.tick();
            } else if logged.0 != discriminant(&now) || logged.1.elapsed() >= LOG_INTERVAL {
                logged = (discriminant(&now), Instant::now());
                tracing::info!("{now}");
            }
            tokio::time::sleep(REDRAW).await;
        }
    }

    pub(crate) fn hide_progress(&self) {
        self.bar.finish_and_clear();
        self.bar.set_draw_target(ProgressDrawTarget::hidden());
    }
}

impl Write for Terminal {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.bar.suspend(|| io::stderr().write_all(line)).map(|()| line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
