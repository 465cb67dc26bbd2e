//! `tailrace import`, and pipelines that take over from another reader.

mod flink;
mod inside_transaction;
mod offsets_topic;
mod takeover;

use std::{fs, path::Path};

use tailrace_tests::{Exit, Worker};
use tempfile::TempDir;

/// Runs `tailrace import`. An argument that begins with `./` is a file in `directory`.
fn import(directory: &Path, arguments: &[&str]) -> Exit {
    let in_directory = |argument: &&str| match argument.strip_prefix("./") {
        Some(name) => directory.join(name).display().to_string(),
        None => argument.to_string(),
    };
    let arguments = Vec::from_iter(["import"].iter().chain(arguments).map(in_directory));
    Worker::with_arguments(&Vec::from_iter(arguments.iter().map(String::as_str))).wait()
}

/// Runs `<name>.yaml` in `directory`, with a state of its own.
fn catch_up(directory: &Path, name: &str) {
    let [manifest, checkpoints] =
        ["yaml", "state"].map(|it| directory.join(format!("{name}.{it}")));
    let [manifest, checkpoints] = [&manifest, &checkpoints].map(|path| path.to_str().unwrap());
    let arguments = ["run", "-f", manifest, "--state", checkpoints, "--until-caught-up"];
    Worker::with_arguments(&arguments).wait().expect_success();
}

const CONNECTOR: &str = "name=shop
connector.class=io.debezium.connector.mysql.MySqlConnector
topic.prefix=shop
database.hostname=127.0.0.1
database.user=cdc
database.password=hunter2
";

fn with_connector(more: &str) -> TempDir {
    let directory = TempDir::new().unwrap();
    fs::write(directory.path().join("connector"), [CONNECTOR, more].concat()).unwrap();
    directory
}

#[test]
fn the_exit_status_tells_a_faithful_import_from_one_that_differs_and_from_bad_input() {
    let run = |more| import(with_connector(more).path(), &["./connector"]);
    let faithful = run("").expect_code(0, &["database.password", "to do"]);
    assert!(faithful.stdout.contains("kind: CdcPipeline") && !faithful.stdout.contains("suspend"));
    assert!(!(faithful.stdout + &faithful.log).contains("hunter2"));

    let differs = run("skipped.operations=d").expect_code(1, &["NOT give the same"]);
    assert!(differs.stdout.contains("suspend: true"));

    let invalid = run("snapshot.mod=never").expect_code(2, &["connector:7: ", "snapshot.mode?"]);
    assert_eq!(invalid.stdout, "");
}
