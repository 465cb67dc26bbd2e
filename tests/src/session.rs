//! A connection that stays open between statements.

use std::{
    io::{BufRead, BufReader, Read, Write},
    process::{Child, ChildStdin, ChildStdout, Command, Stdio},
};

/// Follows the statements of each call, so that their end can be told from a pause.
const DONE: &str = "-- done --";

/// A session. Dropping it closes the connection.
pub struct Session {
    client: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

impl Session {
    /// `client` must print each statement's rows as soon as it has them.
    pub(crate) fn open(mut client: Command) -> Self {
        client.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut client = client.spawn().expect("the client starts");
        let input = client.stdin.take().expect("standard input is piped");
        let output = BufReader::new(client.stdout.take().expect("standard output is piped"));
        Self { client, input, output }
    }

    /// Runs statements, which must succeed, and returns their rows.
    #[track_caller]
    pub fn sql(&mut self, statements: &str) -> String {
        match self.try_sql(statements) {
            Ok(rows) => rows,
            Err(error) => panic!("{error} in {statements:.500}"),
        }
    }

    /// Runs statements. A failure ends the session, and the error is the client's message.
    pub fn try_sql(&mut self, statements: &str) -> Result<String, String> {
        let statements = statements.trim_end().trim_end_matches(';');
        // A client that has failed stops reading, and says why below.
        _ = writeln!(self.input, "{statements};\nSELECT '{DONE}';");
        let mut rows = String::new();
        while self.output.read_line(&mut rows).is_ok_and(|length| length > 0) {
            if let Some(rows) = rows.strip_suffix('\n').and_then(|rows| rows.strip_suffix(DONE)) {
                return Ok(rows.into());
            }
        }
        let mut error = String::new();
        _ = self.client.stderr.as_mut().map(|stderr| stderr.read_to_string(&mut error));
        Err(error)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        _ = self.client.kill();
        _ = self.client.wait();
    }
}
