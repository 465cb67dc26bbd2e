//! `tailrace completions`.

use std::io::{self, Write};

use clap::{Command, CommandFactory};
use clap_complete::Shell;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The shell to complete in
    shell: Shell,
}

pub(crate) fn run(arguments: &Arguments) {
    // A reader that has gone, such as `head`, is no failure.
    _ = io::stdout().write_all(&script(arguments.shell));
}

fn script(shell: Shell) -> Vec<u8> {
    // The generators would offer the hidden commands too, which only the operator uses.
    let all = crate::Arguments::command();
    let mut offered = Command::new("tailrace")
        .version(env!("CARGO_PKG_VERSION"))
        .args(all.get_arguments())
        .subcommands(all.get_subcommands().filter(|command| !command.is_hide_set()));
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut offered, "tailrace", &mut script);
    script
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::*;

    #[test]
    fn each_shell_is_offered_the_options_and_none_of_the_operators_commands() {
        for shell in Shell::value_variants() {
            let script = String::from_utf8(script(*shell)).unwrap();
            assert!(script.contains("until-caught-up") && script.contains("log-format"), "{shell}");
            assert!(!script.contains("prober"), "{shell}");
        }
    }
}
