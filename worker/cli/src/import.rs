//! `tailrace import`.

mod offsets_topic;

use std::{
    io::{self, Write},
    path::PathBuf,
};

use clap::ValueHint;
use tailrace_core::{Error, Reason};
use tailrace_import::{Import, Offsets, Request};
use tailrace_input::{Input, Problem};

use crate::Failure;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A connector as JSON, properties or a KafkaConnector, or a Flink SQL script; - is standard input.
    /// Add the worker's properties or its KafkaConnect for the brokers and converters
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,

    /// Kafka's brokers, in place of any that the files name
    #[arg(long, value_name = "HOST:PORT", value_delimiter = ',')]
    bootstrap_servers: Vec<String>,

    /// Takes over where the stopped connector left off: the answer to GET /connectors/NAME/offsets, a
    /// dump of the offsets topic, or a standalone worker's offsets file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    offsets: Option<PathBuf>,

    /// Does so from Kafka Connect's offsets topic: by default the one in the files, or connect-offsets
    #[arg(long, value_name = "TOPIC", conflicts_with = "offsets")]
    offsets_topic: Option<Option<String>>,
}

/// Returns the exit status.
pub(crate) async fn run(arguments: Arguments) -> Result<u8, Failure> {
    let Arguments { files, bootstrap_servers, offsets, offsets_topic } = arguments;
    let inputs = files.iter().map(|file| Input::read(file)).collect::<Result<Vec<_>, _>>();
    let takes_over = offsets.is_some() || offsets_topic.is_some();
    let request = Request { bootstrap_servers, takes_over };
    let mut import = Import::read(&inputs.map_err(invalid)?, &request).map_err(invalid)?;
    let offsets = match (offsets, offsets_topic) {
        (Some(file), _) => Some(Offsets::read(&file).map_err(invalid)?),
        (None, Some(topic)) => Some(offsets_topic::read(&import, topic.as_deref()).await?),
        (None, None) => None,
    };
    if let Some(offsets) = offsets {
        import.take_over(&offsets).map_err(invalid)?;
    }
    let output = import.output().map_err(invalid)?;
    let printed = io::stdout().write_all(output.manifests.as_bytes());
    _ = io::stderr().write_all(output.report.as_bytes());
    match printed {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            let cause = format!("cannot write the manifests: {error}");
            Err(Error::new(Reason::SinkRefused, cause).into())
        }
        _ => Ok(u8::from(!output.is_faithful)),
    }
}

fn invalid(problem: Problem) -> Failure {
    Failure::Invalid(problem.to_string())
}
