//! Passwords, TLS and client certificates.

use std::{
    fs::{self, Permissions},
    os::unix::fs::{MetadataExt, PermissionsExt, chown},
};

use serde_json::json;
use tailrace_tests::{
    Pipeline, Worker,
    postgres::{Database, Server},
    summarize, unique,
};

use super::{TABLE, own_database_with};
use crate::kafka_security::pem;

fn set_secret<'a>(pipeline: &'a mut Pipeline, field: &str, value: &str) -> &'a mut Pipeline {
    let reference = pipeline.secret("stringData", value);
    pipeline.set(&format!("spec.source.postgres.{field}"), reference)
}

/// Both the log's connection and a reader's must work.
#[track_caller]
fn assert_copies(pipeline: &mut Pipeline) {
    assert_eq!(summarize(&pipeline.lose_state().copy_in_chunks_of(10).catch_up().records()), "r 1");
}

/// Gives the server a certificate for its IP address, and this way to log in over TLS alone.
fn require_tls(database: &Database, method: &str) {
    let directory = &database.server.directory;
    let rules = format!("host all postgres all trust\nhostssl all all all {method}\n");
    for (name, text) in [
        ("server.crt", pem("broker.crt")),
        ("server.key", pem("broker.key")),
        ("ca.crt", pem("ca.crt")),
        ("pg_hba.conf", rules),
    ] {
        let path = directory.join(name);
        fs::write(&path, text).unwrap();
        fs::set_permissions(&path, Permissions::from_mode(0o600)).unwrap();
        chown(&path, Some(directory.metadata().unwrap().uid()), None).unwrap();
    }
    database.server.sql("ALTER SYSTEM SET ssl = on; ALTER SYSTEM SET ssl_ca_file = 'ca.crt'");
    database.server.control("restart");
}

#[test]
fn scram_and_md5_need_the_right_password_which_no_output_shows() {
    for encryption in ["scram-sha-256", "md5"] {
        let (database, role) = (Server::shared(15).database(), unique("r"));
        let (right, wrong) = ("right horse @:/#é", "wrong horse");
        database.administer(&format!(
            "{TABLE}; SET password_encryption = '{encryption}'; CREATE ROLE {role} LOGIN SUPERUSER PASSWORD '{right}'"
        ));
        let mut pipeline = database.pipeline();
        pipeline
            .set("spec.source.postgres.username", &*role)
            .set("spec.source.postgres.passwordSecretRef", None::<bool>);
        pipeline.try_catch_up().expect_code(1, &["AccessDenied: ", "passwordSecretRef"]);
        pipeline.assert_hints_at_newline("spec.source.postgres.passwordSecretRef", right);
        for (password, code, words) in [(wrong, 1, &["AccessDenied: ", &role][..]), (right, 0, &[])]
        {
            let mut verbose = set_secret(&mut pipeline, "passwordSecretRef", password).command();
            let exit =
                Worker::spawn(verbose.env("TAILRACE_LOG", "trace").arg("--until-caught-up")).wait();
            assert!(!exit.log.contains("horse"), "{}", exit.log);
            exit.expect_code(code, words);
        }
    }
}

#[test]
fn tls_checks_as_much_as_its_mode_says_and_binds_the_login() {
    Server::each_version(|version| {
        let database = own_database_with(version, &format!("{TABLE}; INSERT INTO t VALUES (1)"));
        let mut pipeline = database.pipeline();
        pipeline.set("spec.source.postgres.tls", json!({"mode": "Required"}));
        pipeline.try_catch_up().expect_code(1, &["AccessDenied: ", "has no TLS"]);
        require_tls(&database, "scram-sha-256");
        assert_copies(&mut pipeline);
        database.pipeline().try_catch_up().expect_code(1, &["AccessDenied: ", "pg_hba.conf"]);

        pipeline.set("spec.source.postgres.tls.mode", "VerifyFull");
        set_secret(&mut pipeline, "tls.caSecretRef", &pem("stranger.crt"))
            .try_catch_up()
            .expect_failure("AccessDenied");
        assert_copies(set_secret(&mut pipeline, "tls.caSecretRef", &pem("ca.crt")));
        pipeline
            .set("spec.source.postgres.host", "localhost")
            .try_catch_up()
            .expect_failure("AccessDenied");
        assert_copies(pipeline.set("spec.source.postgres.tls.mode", "VerifyCa"));
    });
}

#[test]
fn a_client_certificate_logs_in() {
    let database = own_database_with(18, &format!("{TABLE}; INSERT INTO t VALUES (1)"));
    database.server.sql("CREATE ROLE client LOGIN REPLICATION IN ROLE cdc");
    require_tls(&database, "cert");
    let mut pipeline = database.pipeline();
    pipeline
        .set("spec.source.postgres.username", "client")
        .set("spec.source.postgres.passwordSecretRef", None::<bool>);
    set_secret(&mut pipeline, "tls.caSecretRef", &pem("ca.crt"))
        .try_catch_up()
        .expect_failure("AccessDenied");
    set_secret(&mut pipeline, "tls.certSecretRef", &pem("client.crt"));
    assert_copies(set_secret(&mut pipeline, "tls.keySecretRef", &pem("client.key")));
}
