//! Runs each CdcPipeline as a StatefulSet, and folds the workers' reports into its status.
//!
//! [`intent`], [`render`], [`plan`] and [`status`] are pure. [`cluster`] does all reading and
//! writing, and [`controller`] joins the two.

mod cluster;
mod controller;
#[cfg(test)]
mod fixtures;
mod gateway;
mod health;
mod intent;
mod names;
mod observed;
mod options;
mod plan;
mod render;
mod status;

use std::{
    env,
    io::{self, IsTerminal},
    process::ExitCode,
};

use clap::Parser;
use tracing_subscriber::EnvFilter;

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let options = options::Options::parse();
    let levels = env::var("RUST_LOG").unwrap_or_default();
    tracing_subscriber::fmt()
        // The library's span would repeat the pipeline's name, at length, on every line.
        .with_env_filter(EnvFilter::new(format!("info,kube_runtime::controller=warn,{levels}")))
        .with_target(false)
        .with_ansi(io::stderr().is_terminal())
        .with_writer(io::stderr)
        .init();
    match controller::run(options).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!("{error}");
            ExitCode::FAILURE
        }
    }
}
