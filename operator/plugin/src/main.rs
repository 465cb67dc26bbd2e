//! `kubectl tailrace`: shows pipelines, and steers them by editing their specs, as anyone could.

mod arguments;
mod change;
mod connection;
mod failure;
mod show;
mod text;
mod verify;
mod view;

use std::process::ExitCode;

use clap::Parser;

use crate::{
    arguments::{Arguments, Command, Offsets},
    change::Change,
    failure::Failure,
};

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    match run(Arguments::parse()).await {
        Ok(status) => ExitCode::from(status),
        Err(Failure::OutputClosed) => ExitCode::SUCCESS,
        Err(failure) => {
            eprintln!("error: {}", text::printable(&failure.to_string()));
            ExitCode::from(failure.exit_status())
        }
    }
}

/// Returns the exit status, if there is nothing more to say.
async fn run(Arguments { command, connection, output }: Arguments) -> Result<u8, Failure> {
    let cluster = connection.connect();
    let (change, target) = match command {
        Command::Status(request) => {
            return show::status(&cluster.await?, &request, output).await.map(|()| 0);
        }
        Command::Verify(request) => return verify::run(&cluster.await?, &request, output).await,
        Command::Completions { shell } => {
            return show::print(&arguments::completions(shell)).map(|()| 0);
        }
        Command::Offsets(Offsets::Show { name }) => {
            return show::offsets(&cluster.await?, &name, output).await.map(|()| 0);
        }
        Command::Suspend(target) => (Change::Suspend, target),
        Command::Resume(target) => (Change::Resume, target),
        Command::Offsets(Offsets::Set { target, position, consent }) => {
            (Change::ResetOffsets { position: Some(position), agreed: consent.yes }, target)
        }
        Command::Offsets(Offsets::Reset { target, consent }) => {
            (Change::ResetOffsets { position: None, agreed: consent.yes }, target)
        }
        Command::Snapshot { target, tables } => (Change::Snapshot { tables }, target),
    };
    change.make(&cluster.await?, &target, output).await.map(|()| 0)
}
