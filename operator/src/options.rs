//! The command line.

use std::net::SocketAddr;

use clap::{Args, Parser, builder::NonEmptyStringValueParser};

const EXAMPLES: &str = "\
Examples:
  # Act on all namespaces of the cluster in your kubeconfig
  tailrace-operator --worker-image tailrace:dev --http-address 127.0.0.1:8080

  # Act on two namespaces, as one of several replicas
  tailrace-operator --worker-image tailrace:dev --namespace shop,billing --lease tailrace";

/// Runs each CdcPipeline as a StatefulSet, and shows its position and lag on the resource.
#[derive(Parser)]
#[command(name = "tailrace-operator", version, after_help = EXAMPLES)]
pub(crate) struct Options {
    #[command(flatten)]
    pub(crate) workers: WorkerOptions,

    /// A namespace to watch; repeat it, or use commas, for several [default: all]
    #[arg(long = "namespace", value_name = "NAME", value_delimiter = ',', value_parser = NonEmptyStringValueParser::new())]
    pub(crate) namespaces: Vec<String>,

    /// Act only while holding the Lease of this name, in the operator's own namespace
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    pub(crate) lease: Option<String>,

    /// Where to serve /healthz, /readyz and /metrics
    #[arg(long, value_name = "ADDRESS", default_value = "0.0.0.0:8080")]
    pub(crate) http_address: SocketAddr,
}

/// What all workers have in common.
#[derive(Args, Clone)]
pub(crate) struct WorkerOptions {
    /// The image that workers run, which holds /usr/local/bin/tailrace
    #[arg(long = "worker-image", value_name = "IMAGE", value_parser = NonEmptyStringValueParser::new())]
    pub(crate) image: String,

    /// When nodes pull that image
    #[arg(
        long = "worker-image-pull-policy",
        value_name = "POLICY",
        default_value = "IfNotPresent",
        value_parser = ["Always", "IfNotPresent", "Never"]
    )]
    pub(crate) pull_policy: String,

    /// How the operator and its workers write their logs
    #[arg(long, value_name = "FORMAT", default_value = "text", value_parser = ["text", "json"])]
    pub(crate) log_format: String,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_examples_in_the_help_parse() {
        let calls = EXAMPLES.lines().filter(|line| line.starts_with("  tailrace-operator "));
        let parse = |call: &str| Options::try_parse_from(call.split_whitespace()).unwrap();
        let namespaces: Vec<_> = calls.map(|call| parse(call).namespaces).collect();
        assert_eq!(namespaces, [vec![], vec!["shop", "billing"]]);
    }
}
