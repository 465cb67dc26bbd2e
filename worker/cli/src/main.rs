//! The `tailrace` program: turns a CdcPipeline into a source, a sink and a store, and runs it.

mod assemble;
mod catalog;
mod check;
mod completions;
mod endpoints;
mod files;
mod help;
mod import;
mod manifest;
mod passwords;
mod pod;
mod release;
mod run;
mod secrets;
mod terminal;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use tailrace_core::{Error, Reason};
use tailrace_crds::worker::LOG_FORMAT_VARIABLE;
use tailrace_input::Problems;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

use crate::{
    files::Files,
    manifest::{CatalogManifest, Manifest},
    terminal::{LogFormat, Terminal},
};

/// Source, sink and their libraries' threads overlap well on this many; more only cost memory.
const MOST_THREADS: usize = 4;

/// Streams every committed change of a database into Kafka, another database, files or standard output.
///
/// Exit status: 0 done, 1 failed or differs, 2 invalid manifest or arguments.
#[derive(Parser)]
#[command(version, after_help = help::PROGRAM)]
struct Arguments {
    #[command(subcommand)]
    command: Command,

    /// How to write the log
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text", env = LOG_FORMAT_VARIABLE)]
    log_format: LogFormat,
}

#[derive(Subcommand)]
enum Command {
    /// Runs a CdcPipeline here, with no cluster
    #[command(after_help = help::RUN)]
    Run(run::Arguments),
    /// Tests the manifest, connections, grants and server settings, and writes no row
    #[command(after_help = help::CHECK)]
    Check(check::Arguments),
    /// Compares the source with what the sink holds, while both are being written
    #[command(after_help = help::VERIFY)]
    Verify(verify::Arguments),
    /// Does so in a pod, as `kubectl tailrace verify` does
    #[command(hide = true)]
    Verifier(verify::Arguments),
    /// Prints the manifests for a Debezium connector or a Flink SQL script
    #[command(after_help = help::IMPORT)]
    Import(import::Arguments),
    /// Lists and describes the databases and tables of a TidbCatalog
    #[command(after_help = help::CATALOG)]
    Catalog(catalog::Arguments),
    /// Gives up what a stopped CdcPipeline holds in its source, such as PostgreSQL's slot
    #[command(after_help = help::RELEASE)]
    Release(Files),
    /// Prints a script that completes commands and options in a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions(completions::Arguments),
    /// Releases a CdcPipeline in a pod, as the operator does
    #[command(hide = true)]
    Releaser(Files),
    /// Probes a TidbCatalog in a pod, as the operator does
    #[command(hide = true)]
    Prober(Files),
    /// Runs a CdcPipeline in a pod, as the operator does
    #[command(hide = true)]
    Worker(Files),
}

/// How to print an answer.
#[derive(Clone, Copy, clap::ValueEnum)]
enum Output {
    Text,
    Json,
}

/// Why the program ends badly.
enum Failure {
    Invalid(String),
    Failed(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Problems> for Failure {
    fn from(problems: Problems) -> Self {
        Self::Invalid(problems.to_string())
    }
}

fn main() -> ExitCode {
    let Arguments { command, log_format } = Arguments::parse();
    let terminal = Terminal::start_logging(log_format);
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS);
    let runtime = match tokio::runtime::Builder::new_multi_thread()
        .worker_threads(threads)
        .enable_all()
        .build()
    {
        Ok(runtime) => runtime,
        Err(error) => {
            tracing::error!("cannot start threads: {error}");
            return ExitCode::FAILURE;
        }
    };
    let outcome = runtime.block_on(execute(command, &terminal));
    // A call to a server that hangs must not hold up the exit.
    runtime.shutdown_background();
    match outcome {
        Ok(status) => ExitCode::from(status),
        Err(Failure::Invalid(problem)) => {
            match log_format {
                LogFormat::Text => eprintln!("{problem}"),
                LogFormat::Json => tracing::error!("{problem}"),
            }
            ExitCode::from(2)
        }
        Err(Failure::Failed(error)) => {
            tracing::error!("{error}");
            ExitCode::from(exit_status(&error))
        }
    }
}

fn exit_status(error: &Error) -> u8 {
    if matches!(error.reason(), Reason::InvalidSpec | Reason::SecretMissing) { 2 } else { 1 }
}

/// Returns the exit status, if there is nothing more to say.
async fn execute(command: Command, terminal: &Terminal) -> Result<u8, Failure> {
    match command {
        Command::Run(arguments) => {
            let manifest = Manifest::read(&arguments.files)?;
            run::run(&manifest, arguments, terminal, &stop_on_signal()).await?;
        }
        Command::Check(arguments) => return Ok(check::run(&arguments).await),
        Command::Verify(arguments) => {
            let manifest = Manifest::read(&arguments.files)?;
            return Ok(verify::run(&manifest, arguments, terminal, &stop_on_signal()).await?);
        }
        Command::Verifier(arguments) => {
            let stop = stop_on_signal();
            let manifest = Manifest::mounted(&arguments.files)?;
            return Ok(verify::run(&manifest, arguments, terminal, &stop).await?);
        }
        Command::Import(arguments) => return import::run(arguments).await,
        Command::Catalog(arguments) => catalog::run(arguments).await?,
        Command::Release(files) => release::run(&Manifest::read(&files)?).await?,
        Command::Completions(arguments) => completions::run(&arguments),
        Command::Releaser(files) => {
            let stop = stop_on_signal();
            let manifest = Manifest::mounted(&files)?;
            let Some(outcome) = stop.run_until_cancelled(release::run(&manifest)).await else {
                return Ok(1);
            };
            outcome?;
        }
        Command::Prober(files) => {
            let stop = stop_on_signal();
            let manifest = CatalogManifest::read(&files, None)?;
            catalog::prober::run(&manifest.catalog, &stop).await?;
        }
        Command::Worker(files) => {
            // A container's first process ignores SIGTERM until it has a handler, so that comes first.
            let stop = stop_on_signal();
            let manifest = Manifest::mounted(&files)?;
            pod::run(&manifest, &stop).await?;
        }
    }
    Ok(0)
}

fn stop_on_signal() -> CancellationToken {
    let stop = CancellationToken::new();
    for mut signal in
        [SignalKind::terminate(), SignalKind::interrupt()].into_iter().flat_map(signal)
    {
        let stop = stop.clone();
        tokio::spawn(async move {
            signal.recv().await;
            tracing::info!("stopping");
            stop.cancel();
        });
    }
    stop
}
