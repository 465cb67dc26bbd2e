//! The command line.

use std::net::SocketAddr;

use clap::{Args, Parser, builder::NonEmptyStringValueParser};

/// Runs each CdcPipeline as a StatefulSet, and shows its position and lag on the resource.
#[derive(Parser)]
#[command(name = "tailrace-operator", version)]
pub(crate) struct Options {
    #[command(flatten)]
    pub(crate) worker_image: WorkerImage,

    /// The one namespace to watch [default: all]
    #[arg(long, value_parser = NonEmptyStringValueParser::new())]
    pub(crate) namespace: Option<String>,

    /// Where to serve /healthz and /readyz
    #[arg(long, value_name = "ADDRESS", default_value = "0.0.0.0:8080")]
    pub(crate) health_address: SocketAddr,
}

#[derive(Args)]
pub(crate) struct WorkerImage {
    /// The image that workers run, which holds /usr/local/bin/tailrace
    #[arg(long = "worker-image", value_name = "IMAGE", value_parser = NonEmptyStringValueParser::new())]
    pub(crate) reference: String,

    /// When nodes pull that image
    #[arg(
        long = "worker-image-pull-policy",
        value_name = "POLICY",
        default_value = "IfNotPresent",
        value_parser = ["Always", "IfNotPresent", "Never"]
    )]
    pub(crate) pull_policy: String,
}
