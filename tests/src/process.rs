//! Running a tool to its end.

use std::{
    io::Write,
    process::{Command, Stdio},
    thread,
};

/// Feeds `input` to the command, and returns what it prints. It must succeed.
#[track_caller]
pub(crate) fn output(command: &mut Command, input: &str) -> String {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = match command.spawn() {
        Ok(child) => child,
        Err(error) => {
            panic!("cannot run {command:?}: {error}. Run the tests with `make test-worker`")
        }
    };
    let mut stdin = child.stdin.take().expect("standard input is piped");
    let output = thread::scope(|scope| {
        // A tool that fails stops reading, and its exit status says so below.
        scope.spawn(move || stdin.write_all(input.as_bytes()));
        child.wait_with_output().expect("the tool's output is readable")
    });
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?} failed on {input:.500}\n{errors:.2000}");
    String::from_utf8_lossy(&output.stdout).into_owned()
}
