//! The examples that end each command's help.

pub(crate) const PROGRAM: &str = "\
Examples:
  # Test a pipeline, then run it
  tailrace check -f pipeline.yaml
  tailrace run -f pipeline.yaml --state state

  # See a command's options and examples
  tailrace help run";

pub(crate) const RUN: &str = "\
Examples:
  # Stream until Ctrl-C, and resume from there the next time
  tailrace run -f pipeline.yaml --state state

  # Deliver what has been committed so far, and exit
  tailrace run -f pipeline.yaml secret.yaml --state state --until-caught-up

  # Read the manifest from a pipe, and serve metrics
  kubectl kustomize . | tailrace run -f - --state state --http-address 127.0.0.1:8080";

pub(crate) const CHECK: &str = "\
Examples:
  # Print each fault, with its fix
  tailrace check -f pipeline.yaml secret.yaml

  # Check a pipeline of a cluster from here, for a script
  kubectl get cdc/shop secret/db -o yaml | tailrace check -f - -o json";

pub(crate) const VERIFY: &str = "\
Examples:
  # Compare, while the pipeline runs
  tailrace verify -f pipeline.yaml secret.yaml

  # One table
  tailrace verify -f pipeline.yaml --table shop.orders

  # For a script
  tailrace verify -f pipeline.yaml -o json --max-keys 1000";

pub(crate) const IMPORT: &str = "\
The manifests go to standard output, and what became of each option to standard error.

Exit status: 0 done, 2 invalid input or arguments, and 1 if the offsets topic cannot be read or an \
unsupported option would change topics, keys or values. Such a pipeline is printed suspended.

Examples:
  # A Debezium connector, and a Flink SQL script
  tailrace import connector.json > pipeline.yaml
  tailrace import job.sql > pipeline.yaml

  # Take over where a stopped connector left off
  curl -s connect:8083/connectors/shop/offsets | tailrace import shop.json --offsets -
  tailrace import worker.properties shop.properties --offsets-topic";

pub(crate) const CATALOG: &str = "\
Examples:
  tailrace catalog databases -f catalog.yaml -f secret.yaml
  tailrace catalog tables shop -f catalog.yaml
  tailrace catalog describe shop.orders -f catalog.yaml";

pub(crate) const DATABASES: &str = "\
Examples:
  # Ask one of several catalogs in a file
  tailrace catalog databases -f catalogs.yaml --name staging";

pub(crate) const TABLES: &str = "\
Examples:
  # The tables of one database
  tailrace catalog tables shop -f catalog.yaml

  # Those that a pattern of spec.tables would match
  tailrace catalog tables 'shop_*.orders_*' -f catalog.yaml";

pub(crate) const DESCRIBE: &str = "\
Examples:
  tailrace catalog describe shop.orders -f catalog.yaml -o json";

pub(crate) const RELEASE: &str = "\
Examples:
  # Let the source discard its log. The pipeline cannot resume afterwards
  tailrace release -f pipeline.yaml secret.yaml";

pub(crate) const COMPLETIONS: &str = "\
Examples:
  tailrace completions bash > ~/.local/share/bash-completion/completions/tailrace
  tailrace completions zsh > ~/.zfunc/_tailrace
  tailrace completions fish > ~/.config/fish/completions/tailrace.fish";

#[cfg(test)]
mod tests {
    use clap::{Command, CommandFactory, error::ErrorKind};

    use crate::Arguments;

    /// The words of each call of `tailrace` in a help text.
    fn calls(help: &str) -> Vec<Vec<&str>> {
        let lines = help.lines().filter(|line| line.starts_with("  ") && !line.starts_with("  #"));
        let commands = lines.flat_map(|line| line.split(['|', '>', '<'])).map(str::trim);
        let words = |call| str::split_whitespace(call).map(|it| it.trim_matches('\'')).collect();
        commands.filter(|call| call.starts_with("tailrace ")).map(words).collect()
    }

    fn assert_examples(command: &Command) {
        let name = command.get_name();
        let help = command.get_after_help().or(command.get_after_long_help());
        let help = help.map(ToString::to_string).unwrap_or_default();
        assert!(calls(&help).iter().any(|call| call.contains(&name)), "{name} has no example");
        for call in calls(&help) {
            if let Err(error) = Arguments::command().try_get_matches_from(&call) {
                assert_eq!(error.kind(), ErrorKind::DisplayHelp, "{call:?}: {error}");
            }
        }
        command.get_subcommands().filter(|it| !it.is_hide_set()).for_each(assert_examples);
    }

    #[test]
    fn every_command_has_examples_that_parse() {
        assert_examples(&Arguments::command());
    }
}
