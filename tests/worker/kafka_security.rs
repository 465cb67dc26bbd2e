//! TLS, mutual TLS and SASL, with credentials from Secrets.

use std::{fs, path::Path, process::Command};

use serde_json::json;
use tailrace_tests::{Bed, Exit, Pipeline, Table, Worker, setting, summarize};

use crate::NOTES;

const WRONG_PASSWORD: &str = "not-the-password-7f3a";

pub(crate) fn pem(name: &str) -> String {
    fs::read_to_string(Path::new(&setting("KAFKA_CERTIFICATES")).join(name)).unwrap()
}

/// A pipeline with one row to deliver, through one of the broker's TLS listeners.
struct Attempt {
    bed: Bed,
    table: Table,
    pipeline: Pipeline,
}

impl Attempt {
    fn new(listener: &str, authority: &str) -> Self {
        let bed = Bed::shared();
        let table = bed.table(NOTES);
        let mut pipeline = Pipeline::of(&table);
        pipeline.start_at(&table.keyspace.vgtid()).to_kafka(&setting(listener));
        table.sql("INSERT INTO $T VALUES (1, 'a')");
        let authority = pipeline.secret("stringData", &pem(authority));
        pipeline.set("spec.sink.kafka.tls.caSecretRef", authority);
        Self { bed, table, pipeline }
    }

    fn set(&mut self, field: &str, value: impl Into<serde_json::Value>) -> &mut Self {
        self.pipeline.set(&format!("spec.sink.kafka.{field}"), value);
        self
    }

    /// Gives the certificate as `data`, in base64, as a Secret read from a cluster has it.
    fn present(&mut self, identity: &str) -> &mut Self {
        for (field, extension) in [("tls.certSecretRef", "crt"), ("tls.keySecretRef", "key")] {
            let file =
                Path::new(&setting("KAFKA_CERTIFICATES")).join(format!("{identity}.{extension}"));
            let encoded = Command::new("base64").arg("--wrap=0").arg(file).output().unwrap().stdout;
            let secret = self.pipeline.secret("data", str::from_utf8(&encoded).unwrap());
            self.set(field, secret);
        }
        self
    }

    fn log_in(&mut self, mechanism: &str, password: &str) -> &mut Self {
        let secret = self.pipeline.secret("stringData", password);
        let username = setting("KAFKA_USERNAME");
        self.set(
            "sasl",
            json!({"mechanism": mechanism, "username": username, "passwordSecretRef": secret}),
        )
    }

    /// Runs with all logging on. However the run ends, it must show no secret.
    #[track_caller]
    fn run(&self) -> Exit {
        let exit = Worker::spawn(
            self.pipeline.command().arg("--until-caught-up").env("TAILRACE_LOG", "trace"),
        )
        .wait();
        let checkpoint = fs::read_to_string(self.pipeline.checkpoint()).unwrap_or_default();
        let key_line = |name| pem(name).lines().nth(2).unwrap().to_owned();
        for secret in [
            setting("KAFKA_PASSWORD"),
            WRONG_PASSWORD.into(),
            key_line("client.key"),
            key_line("stranger.key"),
        ] {
            for shown in [&exit.stdout, &exit.log, &checkpoint] {
                assert!(!shown.contains(&secret), "a secret is shown in:\n{shown}");
            }
        }
        exit
    }

    #[track_caller]
    fn delivers(&self) {
        self.run().expect_success();
        assert_eq!(summarize(&self.bed.kafka().read(&self.pipeline.topic(&self.table))), "c 1");
    }

    #[track_caller]
    fn is_denied(&self) {
        self.run().expect_failure("AccessDenied");
        assert_eq!(self.bed.kafka().read(&self.pipeline.topic(&self.table)), []);
    }
}

#[test]
fn tls_works_with_the_brokers_authority() {
    Attempt::new("KAFKA_TLS", "ca.crt").delivers();
}

#[test]
fn a_broker_of_another_authority_is_refused_unless_nothing_is_to_be_verified() {
    let mut attempt = Attempt::new("KAFKA_TLS", "stranger.crt");
    attempt.is_denied();
    attempt.set("tls.mode", "VerifyCa").is_denied();
    attempt.set("tls.mode", "Required").delivers();
}

#[test]
fn a_broker_under_another_name_is_refused_unless_only_its_authority_is_to_be_verified() {
    let mut attempt = Attempt::new("KAFKA_TLS", "ca.crt");
    let port = setting("KAFKA_TLS").rsplit(':').next().unwrap().to_owned();
    attempt.set("bootstrapServers", vec![format!("localhost:{port}")]).is_denied();
    attempt.set("tls.mode", "VerifyCa").delivers();
}

#[test]
fn mutual_tls_needs_a_certificate_that_the_broker_trusts() {
    let mut attempt = Attempt::new("KAFKA_MUTUAL_TLS", "ca.crt");
    attempt.is_denied();
    attempt.present("stranger").is_denied();
    attempt.present("client").delivers();
}

#[track_caller]
fn needs_the_right_password(mechanism: &str) {
    let mut attempt = Attempt::new("KAFKA_SASL", "ca.crt");
    attempt.log_in(mechanism, WRONG_PASSWORD).is_denied();
    let right = setting("KAFKA_PASSWORD");
    attempt.pipeline.assert_hints_at_newline("spec.sink.kafka.sasl.passwordSecretRef", &right);
    attempt.log_in(mechanism, &right).delivers();
}

#[test]
fn sasl_plain_needs_the_right_password() {
    needs_the_right_password("Plain");
}

#[test]
fn scram_sha_256_needs_the_right_password() {
    needs_the_right_password("ScramSha256");
}

#[test]
fn scram_sha_512_needs_the_right_password() {
    needs_the_right_password("ScramSha512");
}

#[test]
fn a_secret_that_is_not_given_is_named() {
    let mut attempt = Attempt::new("KAFKA_SASL", "ca.crt");
    attempt.log_in("Plain", WRONG_PASSWORD).set("sasl.passwordSecretRef.name", "absent-secret");

    let exit = attempt.run();

    assert!(!exit.status.success() && exit.log.contains("absent-secret"), "{}", exit.log);
}
