//! The `-f` argument.

use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct Files {
    /// Files that hold the CdcPipeline, and any Secrets and TidbCatalogs that it names; - is standard input
    #[arg(short = 'f', long = "filename", value_name = "FILE", required = true, num_args = 1..)]
    #[arg(value_hint = clap::ValueHint::FilePath)]
    pub(crate) paths: Vec<PathBuf>,
}
