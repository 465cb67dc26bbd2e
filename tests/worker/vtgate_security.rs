//! vtgates that require a login or TLS.

use std::{
    fs::{self, Permissions},
    os::unix::fs::PermissionsExt,
    path::Path,
};

use serde_json::json;
use tailrace_tests::{Bed, Pipeline, Table, setting, summarize};
use tempfile::TempDir;

use crate::{NOTES, kafka_security::pem};

/// A vtgate with these flags, each naming a file with the given contents.
fn vtgate(bed: &Bed, mode: &[&str], files: &[(&str, String)]) -> (Pipeline, Table, TempDir) {
    // Vitess runs as another user.
    let directory = TempDir::new().unwrap();
    fs::set_permissions(&directory, Permissions::from_mode(0o755)).unwrap();
    let flag = |(flag, contents): &(&str, String)| {
        let path = Path::join(directory.path(), flag);
        fs::write(&path, contents).unwrap();
        format!("--{flag}={}", path.display())
    };
    let flags: Vec<_> = files.iter().map(flag).collect();
    let address = bed.add_vtgate(
        &flags.iter().map(String::as_str).chain(mode.iter().copied()).collect::<Vec<_>>(),
    );
    let table = bed.table(NOTES);
    let mut pipeline = Pipeline::of(&table);
    pipeline.set("spec.source", table.keyspace.source(&address));
    (pipeline, table, directory)
}

fn server_certificate() -> [(&'static str, String); 2] {
    [("grpc-cert", pem("broker.crt")), ("grpc-key", pem("broker.key"))]
}

fn set_secret(pipeline: &mut Pipeline, field: &str, value: &str) {
    let reference = pipeline.secret("stringData", value);
    pipeline.set(&format!("spec.source.vitess.{field}"), reference);
}

#[track_caller]
fn assert_streams(pipeline: &Pipeline, table: &Table) {
    pipeline.catch_up();
    table.sql("INSERT INTO $T VALUES (1, 'a'); DELETE FROM $T");
    assert_eq!(summarize(&pipeline.catch_up().records()), "c 1, d 1, tombstone 1");
}

#[test]
fn a_login_needs_the_right_password_which_no_log_shows() {
    let bed = Bed::shared();
    let users = json!([{"Username": "cdc", "Password": "right horse"}]).to_string();
    let (mut pipeline, table, _files) =
        vtgate(&bed, &["--grpc-auth-mode=static"], &[("grpc-auth-static-password-file", users)]);
    pipeline.try_catch_up().expect_failure("AccessDenied");

    set_secret(
        pipeline.set("spec.source.vitess.username", "cdc"),
        "passwordSecretRef",
        "wrong horse",
    );
    let mut verbose = pipeline.command();
    let exit = tailrace_tests::Worker::spawn(verbose.env("TAILRACE_LOG", "trace"))
        .wait()
        .expect_failure("AccessDenied");
    assert!(!exit.log.contains("horse"), "{}", exit.log);
    pipeline.assert_hints_at_newline("spec.source.vitess.passwordSecretRef", "right horse");

    set_secret(&mut pipeline, "passwordSecretRef", "right horse");
    assert_streams(&pipeline, &table);
}

#[test]
fn tls_checks_as_much_of_the_certificate_as_its_mode_says() {
    let bed = Bed::shared();
    let (mut pipeline, table, _files) = vtgate(&bed, &[], &server_certificate());
    set_secret(&mut pipeline, "tls.caSecretRef", &pem("stranger.crt"));
    pipeline.try_catch_up().expect_failure("AccessDenied");
    assert_streams(pipeline.set("spec.source.vitess.tls.mode", "Required"), &table);

    set_secret(&mut pipeline, "tls.caSecretRef", &pem("ca.crt"));
    assert_streams(pipeline.set("spec.source.vitess.tls.mode", "VerifyFull"), &table);

    assert_eq!(setting("VTGATE_HOST"), "127.0.0.1");
    pipeline
        .set("spec.source.vitess.host", "localhost")
        .try_catch_up()
        .expect_failure("AccessDenied");
    assert_streams(pipeline.set("spec.source.vitess.tls.mode", "VerifyCa"), &table);
}

#[test]
fn mutual_tls_needs_a_certificate_that_vtgate_trusts() {
    let bed = Bed::shared();
    let files = [&server_certificate()[..], &[("grpc-ca", pem("ca.crt"))]].concat();
    let (mut pipeline, table, _files) = vtgate(&bed, &[], &files);
    set_secret(&mut pipeline, "tls.caSecretRef", &pem("ca.crt"));
    pipeline.try_catch_up().expect_failure("AccessDenied");

    for client in ["stranger", "client"] {
        set_secret(&mut pipeline, "tls.certSecretRef", &pem(&format!("{client}.crt")));
        set_secret(&mut pipeline, "tls.keySecretRef", &pem(&format!("{client}.key")));
        if client == "stranger" {
            pipeline.try_catch_up().expect_failure("AccessDenied");
        }
    }
    assert_streams(&pipeline, &table);
}
