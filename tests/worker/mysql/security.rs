//! Passwords, TLS and mutual TLS.

use tailrace_tests::{Database, Flavour, Pipeline, Server, Worker, setting, summarize, unique};

use super::TABLE;
use crate::kafka_security::pem;

fn set_secret<'a>(pipeline: &'a mut Pipeline, field: &str, value: &str) -> &'a mut Pipeline {
    let reference = pipeline.secret("stringData", value);
    pipeline.set(&format!("spec.source.mysql.{field}"), reference)
}

/// Runs `test` on servers that have a certificate for their IP address.
fn with_certificate(test: impl Fn(&Database) + Sync) {
    let directory = setting("KAFKA_CERTIFICATES");
    let flags = [("ca", "ca.crt"), ("cert", "broker.crt"), ("key", "broker.key")]
        .map(|(flag, file)| format!("--ssl-{flag}={directory}/{file}"));
    Server::each_added(&flags.each_ref().map(String::as_str), |server| {
        test(&server.database_with(&format!("{TABLE}; INSERT INTO t (id) VALUES (1)")));
    });
}

/// Both the log's connection and a reader's must work.
#[track_caller]
fn assert_copies(pipeline: &mut Pipeline) {
    assert_eq!(summarize(&pipeline.lose_state().copy_in_chunks_of(10).catch_up().records()), "r 1");
}

#[track_caller]
fn assert_denied(pipeline: &mut Pipeline) {
    pipeline.try_catch_up().expect_failure("AccessDenied");
}

#[test]
fn a_login_needs_the_right_password_which_no_output_shows() {
    Server::each_version(|server| {
        let (database, user) = (server.database_with(TABLE), unique("u"));
        let (right, wrong) = ("right horse @:/#é", "wrong horse");
        server.sql(&format!(
            "CREATE USER {user} IDENTIFIED BY '{right}'; GRANT SELECT, REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO {user}"
        ));
        let mut pipeline = database.pipeline();
        pipeline.set("spec.source.mysql.username", &*user).copy_in_chunks_of(10);
        pipeline.assert_hints_at_newline("spec.source.mysql.passwordSecretRef", right);

        let mut output = String::new();
        for (password, code, words) in
            [(wrong, 1, &["AccessDenied: ", &user][..]), (right, 0, &[]), (right, 0, &[])]
        {
            let mut verbose = set_secret(&mut pipeline, "passwordSecretRef", password).command();
            verbose.env("TAILRACE_LOG", "trace").arg("--until-caught-up");
            for exit in [
                Worker::spawn(&mut verbose).wait().expect_code(code, words),
                pipeline.check().expect_code(code, &[]),
            ] {
                output += &(exit.stdout + &exit.log);
            }
            // MariaDB logs this statement as it is written.
            server.sql(&format!("ALTER USER {user} IDENTIFIED BY '{right}'"));
        }
        output += &std::fs::read_to_string(pipeline.checkpoint()).unwrap();
        assert!(!output.contains("horse"), "{output}");
    });
}

#[test]
fn tls_checks_as_much_of_the_certificate_as_its_mode_says() {
    with_certificate(|database| {
        database.sql("ALTER USER cdc REQUIRE SSL");
        let mut pipeline = database.pipeline();
        let mode = "spec.source.mysql.tls.mode";
        assert_denied(&mut pipeline);

        assert_denied(set_secret(&mut pipeline, "tls.caSecretRef", &pem("stranger.crt")));
        assert_denied(pipeline.set(mode, "VerifyCa"));
        assert_copies(pipeline.set(mode, "Required"));

        assert_copies(
            set_secret(&mut pipeline, "tls.caSecretRef", &pem("ca.crt")).set(mode, "VerifyFull"),
        );
        assert_denied(pipeline.set("spec.source.mysql.host", "localhost"));
        assert_copies(pipeline.set(mode, "VerifyCa"));
    });
}

#[test]
fn mutual_tls_needs_a_certificate_that_the_server_trusts() {
    with_certificate(|database| {
        database.sql("ALTER USER cdc REQUIRE X509");
        let mut pipeline = database.pipeline();
        assert_denied(set_secret(&mut pipeline, "tls.caSecretRef", &pem("ca.crt")));

        for (client, outcome) in
            [("stranger", assert_denied as fn(&mut Pipeline)), ("client", assert_copies)]
        {
            set_secret(&mut pipeline, "tls.certSecretRef", &pem(&format!("{client}.crt")));
            outcome(set_secret(&mut pipeline, "tls.keySecretRef", &pem(&format!("{client}.key"))));
        }
    });
}

#[test]
fn a_pipeline_that_requires_tls_does_not_go_on_without_it() {
    let server = Server::shared(Flavour::Mariadb10);
    assert_eq!(server.value("SELECT @@have_ssl"), "DISABLED");
    let mut pipeline = server.database_with(TABLE).pipeline();
    pipeline.set("spec.source.mysql.tls.mode", "Required").try_catch_up().expect_code(1, &["TLS"]);
}
