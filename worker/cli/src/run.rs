//! `tailrace run`.

use std::{future::pending, net::SocketAddr, path::PathBuf, sync::Arc, time::Duration};

use tailrace_checkpoint::{DirectoryStore, MemoryStore};
use tailrace_core::{CheckpointStore, Result, Seat, Warned};
use tailrace_crds::Delivery;
use tailrace_engine::{Ending, Engine, Resets, Settings, State};
use tokio_util::sync::CancellationToken;

use crate::{
    Failure,
    assemble::{Assembly, delivery},
    endpoints::{Endpoints, Metrics},
    files::Files,
    manifest::Manifest,
    terminal::Terminal,
};

/// A job that is expected to end must not retry for ever.
const JOB_PATIENCE: Duration = Duration::from_secs(60);
const CAVEAT_LOOK: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    pub(crate) files: Files,

    /// Keep the checkpoint in this directory, and resume from it
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    state: Option<PathBuf>,

    /// Exit once everything committed before the start is delivered
    #[arg(long)]
    until_caught_up: bool,

    /// Fail after retrying a fault for this long [default: 60s with --until-caught-up, else never]
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration)]
    give_up_after: Option<Duration>,

    /// Serve /metrics, /healthz and /readyz here, such as 127.0.0.1:8080
    #[arg(long, value_name = "ADDRESS")]
    http_address: Option<SocketAddr>,
}

pub(crate) async fn run(
    manifest: &Manifest,
    arguments: Arguments,
    terminal: &Terminal,
    stop: &CancellationToken,
) -> Result<(), Failure> {
    let Manifest { pipeline, catalogs, secrets, .. } = manifest;
    let endpoints = match arguments.http_address {
        Some(address) => Some(Endpoints::bind(&[address]).await?),
        None => None,
    };
    let assembly = Assembly { pipeline, catalogs, secrets, seat: Seat::ONLY, files_root: None };
    let explain = |fault| manifest.explain(fault);
    let parts = assembly
        .build(|| {
            Ok(match &arguments.state {
                Some(directory) => {
                    Arc::new(DirectoryStore::open(directory)?) as Arc<dyn CheckpointStore>
                }
                None => Arc::new(MemoryStore),
            })
        })
        .map_err(explain)?;
    if arguments.state.is_none() && delivery(pipeline) == Delivery::AtLeastOnce {
        tracing::warn!(
            "without --state no position is kept, and the next run begins at spec.start again"
        );
    }
    if pipeline.spec.suspend {
        tracing::warn!("spec.suspend applies on a cluster only; running");
    }

    let settings = Settings {
        seat: Seat::ONLY,
        interval: pipeline.spec.checkpoint.interval.duration(),
        until_caught_up: arguments.until_caught_up,
        give_up_after: arguments
            .give_up_after
            .or(arguments.until_caught_up.then_some(JOB_PATIENCE)),
        seed: fastrand::u64(..),
    };
    let requested = pipeline.spec.reset_offsets.as_ref().map(|request| request.token.clone());
    let mut engine = Engine::new(settings, Resets { requested, resource: None });
    let (monitor, probed) = (engine.monitor(), engine.monitor());
    let serving = async {
        let is_flowing = move || probed.status().state == State::Flowing;
        match endpoints {
            Some(endpoints) => {
                endpoints.serve(Some(Metrics::of(pipeline, monitor.clone())), is_flowing).await
            }
            None => pending().await,
        }
    };
    let warned = Warned::default();
    let log_caveats = || monitor.status().summary.caveats.iter().for_each(|text| warned.warn(text));
    let watch_caveats = async {
        loop {
            tokio::time::sleep(CAVEAT_LOOK).await;
            log_caveats();
        }
    };
    let ending = tokio::select! {
        ending = engine.run(parts, stop) => ending,
        never = terminal.show_progress(&monitor) => match never {},
        never = watch_caveats => never,
        never = serving => match never {},
    };
    terminal.hide_progress();
    log_caveats();
    let done = match ending.map_err(explain)? {
        Ending::Stopped => "stopped",
        Ending::CaughtUp => "caught up",
        Ending::Completed => "completed",
    };
    match monitor.status().summary.position {
        Some(position) => tracing::info!("{done} at {position}"),
        None => tracing::info!("{done}"),
    }
    Ok(())
}
