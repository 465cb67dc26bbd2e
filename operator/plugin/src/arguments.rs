//! The command line.

use std::time::Duration;

use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use clap_complete::Shell;

use crate::connection::Connection;

const EXAMPLES: &str = "Examples:
  kubectl tailrace status -A                      every pipeline
  kubectl tailrace status shop --watch            its workers, shards and last error
  kubectl tailrace verify shop                    compare its source with its sink
  kubectl tailrace snapshot shop shop.orders      copy a table again
  kubectl tailrace offsets reset shop --dry-run   the fields to put in Git";

/// Shows and steers Tailrace's pipelines.
///
/// Exit status: 0 done, 1 failed or differs, 2 invalid arguments.
#[derive(Parser)]
#[command(name = "kubectl-tailrace", bin_name = "kubectl tailrace", version, after_help = EXAMPLES)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,

    /// How to print
    #[arg(short, long, global = true, value_name = "FORMAT", default_value = "text")]
    pub(crate) output: Output,

    #[command(flatten)]
    pub(crate) connection: Connection,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Output {
    Text,
    Json,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Lists the pipelines, or shows one with its workers and shards
    Status(StatusRequest),
    /// Stops the workers, and keeps the position
    Suspend(Target),
    /// Starts the workers again
    Resume(Target),
    /// Shows or changes the position
    #[command(subcommand)]
    Offsets(Offsets),
    /// Copies tables again while the others stream
    Snapshot {
        #[command(flatten)]
        target: Target,
        /// As database.table, where * stands for any text
        #[arg(required = true, value_name = "TABLE")]
        tables: Vec<String>,
    },
    /// Compares the source with what the sink holds, in a Job
    Verify(Comparison),
    /// Prints a script that completes `kubectl-tailrace` in a shell
    Completions {
        /// The shell that is to read it
        shell: Shell,
    },
}

#[derive(Subcommand)]
pub(crate) enum Offsets {
    /// Prints the position, in the form that `offsets set` takes
    Show {
        /// The pipeline
        name: String,
    },
    /// Goes on after a position, and copies nothing
    Set {
        #[command(flatten)]
        target: Target,
        /// In the form that `offsets show` prints, or a binlog's file:offset
        position: String,
        #[command(flatten)]
        consent: Consent,
    },
    /// Forgets the position, and begins again as spec.start says
    Reset {
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        consent: Consent,
    },
}

#[derive(Args)]
pub(crate) struct StatusRequest {
    /// The pipeline [default: all]
    pub(crate) name: Option<String>,

    /// List the pipelines of every namespace
    #[arg(short = 'A', long, conflicts_with = "name")]
    pub(crate) all_namespaces: bool,

    /// List only those with these labels
    #[arg(short = 'l', long, conflicts_with = "name")]
    pub(crate) selector: Option<String>,

    /// Print again after each change
    #[arg(short, long)]
    pub(crate) watch: bool,
}

#[derive(Args)]
pub(crate) struct Target {
    /// The pipeline
    pub(crate) name: String,

    /// Print the fields that would be set, and change nothing
    #[arg(long)]
    pub(crate) dry_run: bool,

    /// How long to wait for the change to take effect; 0 does not wait
    #[arg(long, value_name = "DURATION", default_value = "2m", value_parser = humantime::parse_duration)]
    pub(crate) timeout: Duration,
}

#[derive(Args)]
pub(crate) struct Consent {
    /// Do not ask first
    #[arg(short, long)]
    pub(crate) yes: bool,
}

#[derive(Args)]
pub(crate) struct Comparison {
    /// The pipeline
    pub(crate) name: String,

    /// Compare only this table, where * stands for any text; it may be repeated
    #[arg(long = "table", value_name = "DATABASE.TABLE")]
    tables: Vec<String>,

    /// The most keys to list for each kind of difference in a table [default: 20]
    #[arg(long, value_name = "COUNT")]
    max_keys: Option<u32>,

    /// How long a pipeline that is behind may stand still before what it lacks is reported
    /// [default: checkpoint.interval and 10s]
    #[arg(long, value_name = "DURATION")]
    wait: Option<humantime::Duration>,

    /// Print the Job, and do not start it
    #[arg(long)]
    pub(crate) dry_run: bool,

    /// How long to wait for the Job's pod to start
    #[arg(long, value_name = "DURATION", default_value = "2m", value_parser = humantime::parse_duration)]
    pub(crate) timeout: Duration,
}

impl Comparison {
    /// The same request, for `tailrace verify`.
    pub(crate) fn flags(&self, output: Output) -> Vec<String> {
        let flags = [
            (output == Output::Json).then(|| "--output=json".into()),
            self.max_keys.map(|count| format!("--max-keys={count}")),
            self.wait.map(|wait| format!("--wait={wait}")),
        ];
        // The kubelet would take $(NAME) for a variable.
        let tables =
            self.tables.iter().map(|table| format!("--table={}", table.replace('$', "$$")));
        flags.into_iter().flatten().chain(tables).collect()
    }
}

pub(crate) fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "kubectl-tailrace", &mut script);
    String::from_utf8_lossy(&script).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_example_is_a_valid_command() {
        for example in EXAMPLES.lines().skip(1) {
            let command = example.trim().split("  ").next().unwrap();
            let parsed = Arguments::try_parse_from(command.split(' ').skip(1));
            assert!(parsed.is_ok(), "{command}");
        }
    }

    #[test]
    fn each_shell_is_offered_the_commands() {
        for shell in Shell::value_variants() {
            assert!(completions(*shell).contains("verify"), "{shell}");
        }
    }
}
