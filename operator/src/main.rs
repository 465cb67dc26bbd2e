//! Runs each CdcPipeline and TidbCatalog as a StatefulSet, and folds its pods' reports into its status.
//!
//! [`intent`], [`render`], [`plan`], [`status`], [`catalog`] and [`news`] are pure. [`cluster`] does all
//! reading and writing, and [`controller`] joins the two.

mod catalog;
mod cluster;
mod controller;
mod edits;
mod endpoints;
#[cfg(test)]
mod fixtures;
mod gateway;
mod intent;
mod leadership;
mod metrics;
mod names;
mod news;
mod observed;
mod options;
mod plan;
mod process;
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
    let levels = env::var("TAILRACE_LOG").unwrap_or_default();
    let log = tracing_subscriber::fmt()
        // The library's span would repeat the pipeline's name, at length, on every line.
        .with_env_filter(EnvFilter::new(format!("info,kube_runtime::controller=warn,{levels}")))
        .with_target(false)
        .with_writer(io::stderr);
    match options.workers.log_format.as_str() {
        "json" => log.json().flatten_event(true).with_span_list(false).init(),
        _ => log.with_ansi(io::stderr().is_terminal()).init(),
    }
    match process::run(options).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!("{error}");
            ExitCode::FAILURE
        }
    }
}
