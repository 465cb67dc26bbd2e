//! Files in, manifests and report out.
#![cfg(test)]

mod connectors;
mod files;
mod flink;
mod offsets;
mod secrets;
mod tables;

use serde_json::Value;
use tailrace_import::{Import, Offsets, Output, Request};
use tailrace_input::Input;

const MYSQL: &str = "name=shop
connector.class=io.debezium.connector.mysql.MySqlConnector
topic.prefix=shop
database.hostname=db
database.user=cdc
";

struct Imported(Output);

impl Imported {
    fn documents(&self) -> Vec<Value> {
        let input = Input::from_bytes("output", self.0.manifests.as_bytes()).unwrap();
        input.documents().unwrap().iter().map(|document| document.value().clone()).collect()
    }

    /// That of the last document.
    fn spec(&self) -> Value {
        self.documents().pop().unwrap()["spec"].take()
    }

    /// The gravest that the option has.
    #[track_caller]
    fn verdict(&self, option: &str) -> &str {
        let is_about =
            |line: &&str| line.get(15..).is_some_and(|it| it.starts_with(&format!("{option} (")));
        let line = self.0.report.lines().rfind(is_about);
        line.unwrap_or_else(|| panic!("{option} is not in\n{}", self.0.report))[..15].trim()
    }
}

fn try_import(files: &[&[u8]], offsets: Option<&[u8]>) -> Result<Imported, String> {
    let run = || {
        let inputs = files.iter().map(|bytes| Input::from_bytes("file", bytes));
        let request = Request { takes_over: offsets.is_some(), ..Request::default() };
        let mut import = Import::read(&inputs.collect::<Result<Vec<_>, _>>()?, &request)?;
        if let Some(offsets) = offsets {
            import.take_over(&Offsets::from_bytes("offsets", offsets)?)?;
        }
        import.output()
    };
    run().map(Imported).map_err(|problem| problem.to_string())
}

#[track_caller]
fn import(text: &str) -> Imported {
    try_import(&[text.as_bytes()], None).unwrap()
}

#[track_caller]
fn refusal(text: &str) -> String {
    try_import(&[text.as_bytes()], None).err().unwrap_or_else(|| panic!("not refused: {text}"))
}

/// A MySQL connector with further options, or others.
#[track_caller]
fn mysql(more: &str) -> Imported {
    import(&[MYSQL, more].concat())
}

fn example(name: &str) -> String {
    std::fs::read_to_string(format!("{}/../../examples/import/{name}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}
