//! `tailrace verify`.

use std::{
    env,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use tailrace_core::{Result, Seat};
use tailrace_crds::worker::FILES_DIRECTORY;
use tailrace_verify::Stage;
use tokio::{sync::watch, time::timeout};
use tokio_util::sync::CancellationToken;

use crate::{
    Output,
    assemble::{Assembly, Request},
    files::Files,
    manifest::Manifest,
    secrets::Secrets,
    terminal::Terminal,
};

/// What is not given up by then, the server drops by itself.
const RELEASE_LIMIT: Duration = Duration::from_secs(8);

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    pub(crate) files: Files,

    /// Compare only this table, where * stands for any text; it may be repeated
    #[arg(long = "table", value_name = "DATABASE.TABLE")]
    tables: Vec<String>,

    /// How to print the outcome
    #[arg(short, long, value_name = "FORMAT", default_value = "text")]
    output: Output,

    /// The most keys to list for each kind of difference in a table
    #[arg(long, value_name = "COUNT", default_value_t = 20, value_parser = clap::value_parser!(u32).range(..=100_000))]
    max_keys: u32,

    /// How long a pipeline that is behind may stand still before what it lacks is reported
    /// [default: checkpoint.interval and 10s]
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration)]
    wait: Option<Duration>,

    /// Sort in this directory [default: TMPDIR, or /tmp]
    #[arg(long, value_name = "DIR")]
    scratch: Option<PathBuf>,
}

/// Prints the outcome, and returns the exit status.
pub(crate) async fn run(
    manifest: &Manifest,
    arguments: Arguments,
    terminal: &Terminal,
    stop: &CancellationToken,
) -> Result<u8> {
    compare(manifest, arguments, terminal, stop).await.map_err(|fault| manifest.explain(fault))
}

async fn compare(
    Manifest { pipeline, catalogs, secrets, .. }: &Manifest,
    arguments: Arguments,
    terminal: &Terminal,
    stop: &CancellationToken,
) -> Result<u8> {
    let files_root = matches!(secrets, Secrets::Mounted).then(|| Path::new(FILES_DIRECTORY));
    let assembly = Assembly { pipeline, catalogs, secrets, seat: Seat::ONLY, files_root };
    let request = Request {
        tables: arguments.tables,
        scratch: arguments.scratch.unwrap_or_else(env::temp_dir),
        patience: arguments.wait,
        most_keys: arguments.max_keys as usize,
    };
    let Some(verification) = stop.run_until_cancelled(assembly.verification(request)).await else {
        return Ok(1);
    };
    let verification = verification?;

    let (source, stage) = (Arc::clone(&verification.source), watch::Sender::new(Stage::default()));
    let outcome = tokio::select! {
        outcome = stop.run_until_cancelled(verification.run(&stage)) => outcome,
        never = terminal.show_stage(stage.subscribe()) => match never {},
    };
    terminal.hide_progress();
    if let Ok(Err(fault)) = timeout(RELEASE_LIMIT, source.release()).await {
        tracing::debug!("{fault}");
    }
    let Some(report) = outcome.transpose()? else { return Ok(1) };
    let printed = match arguments.output {
        Output::Text => report.to_string(),
        Output::Json => {
            serde_json::to_string_pretty(&report).expect("a report is plain data") + "\n"
        }
    };
    // A reader that has gone, such as `head`, does not change the verdict.
    _ = io::stdout().write_all(printed.as_bytes());
    Ok(u8::from(!report.ok))
}
