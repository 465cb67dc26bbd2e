//! Manifests and arguments that are refused.

use std::{
    fs,
    io::Write,
    process::{Command, Stdio},
};

use serde_json::{Value, json};
use tailrace_tests::{Bed, Pipeline, Worker, program};

/// With `value` at `path`, the run must end with status 2, name `field`, and store nothing.
#[track_caller]
fn refused(path: &str, value: Value, field: &str) {
    let bed = Bed::shared();
    let mut pipeline = Pipeline::new(bed.commerce().source(&bed.commerce().address()));
    let exit = pipeline.set(path, value).try_catch_up().expect_code(2, &[field]);
    assert_eq!(exit.stdout, "");
    assert!(!pipeline.checkpoint().exists());
}

#[test]
fn two_sources_or_none_are_refused() {
    refused("spec.source.mysql", json!({"host": "127.0.0.1", "username": "cdc"}), "spec.source");
    refused("spec.source", json!({}), "spec.source");
}

#[test]
fn two_sinks_or_none_are_refused() {
    refused("spec.sink.file", json!({"path": "output"}), "spec.sink");
    refused("spec.sink", json!({}), "spec.sink");
    refused("spec.sink", Value::Null, "spec.sink");
}

#[test]
fn a_port_out_of_range_is_refused() {
    refused("spec.source.vitess.port", json!(70000), "spec.source.vitess.port");
}

#[test]
fn position_mode_needs_a_position_that_is_a_vgtid() {
    refused("spec.start", json!({"mode": "Position"}), "spec.start.position");
    refused(
        "spec.start",
        json!({"mode": "Position", "position": "yesterday"}),
        "spec.start.position",
    );
}

#[test]
fn a_misspelt_field_or_value_is_refused() {
    refused("spec.source.vitess.keySpace", json!("commerce"), "spec.source.vitess.keySpace");
    refused("spec.source.vitess.tabletType", json!("MASTER"), "spec.source.vitess.tabletType");
    refused("spec.tables", json!([{"match": "orders"}]), "spec.tables[0].match");
    refused("spec.tables", json!([{"match": "comerce.orders"}]), "spec.tables[0].match");
}

#[test]
fn a_file_that_is_missing_or_holds_no_pipeline_is_refused_by_name() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("shop.yaml");
    let [file_name, state] =
        [&file, &directory.path().join("state")].map(|path| path.display().to_string());
    let run = || Worker::with_arguments(&["run", "-f", &file_name, "--state", &state]).wait();

    run().expect_code(2, &["shop.yaml"]);
    fs::write(&file, "spec: [unclosed").unwrap();
    run().expect_code(2, &["shop.yaml"]);
    fs::write(&file, "").unwrap();
    run().expect_code(2, &["CdcPipeline"]);
}

#[test]
fn a_manifest_on_standard_input_gets_its_line_and_a_suggestion() {
    let manifest = "apiVersion: tailrace.dev/v1alpha1\nkind: CdcPipeline\nmetadata: {name: shop}\n\
                    spec:\n  source: {mysql: {host: db, username: cdc}}\n  snik: {stdout: {}}\n";
    let mut command = Command::new(program());
    command.args(["check", "-f", "-"]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut check = command.spawn().unwrap();
    check.stdin.take().unwrap().write_all(manifest.as_bytes()).unwrap();
    let output = check.wait_with_output().unwrap();

    let findings = String::from_utf8(output.stdout).unwrap();
    let fault = "<stdin>:6: spec.snik: unknown field; did you mean sink?\n";
    assert!(findings.ends_with(fault) && output.status.code() == Some(2), "{findings}");
}

#[test]
fn wrong_arguments_are_refused() {
    Worker::with_arguments(&["run"]).wait().expect_code(2, &["FILE"]);
    Worker::with_arguments(&["run", "-f", "shop.yaml", "--forever"])
        .wait()
        .expect_code(2, &["--forever"]);
}
