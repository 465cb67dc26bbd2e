//! The schema registry: refusals, logins, TLS and outages.

use serde_json::{Value, json};
use tailrace_tests::{Behaviour, Exit, Registry, Worker};

use super::avro::Setup;
use crate::{kafka_security::pem, mysql::TABLE};

const PASSWORD: &str = "open:sesame 7f3a";
/// `cdc:` and the password, in base64.
const BASIC: &str = "Y2RjOm9wZW46c2VzYW1lIDdmM2E=";
const TOKEN: &str = "token-51c9";

impl Setup {
    fn with_a_row() -> Self {
        let setup = Self::new(TABLE);
        setup.database.sql("INSERT INTO t VALUES (1, 'a')");
        setup
    }

    fn delivered(&self) -> usize {
        self.framed(&self.topic("t"))[1].len()
    }

    fn set(&mut self, field: &str, value: impl Into<Value>) -> &mut Self {
        self.pipeline.set(&format!("spec.format.schemaRegistry.{field}"), value);
        self
    }

    fn set_secret(&mut self, field: &str, value: &str) -> &mut Self {
        let secret = self.pipeline.secret("stringData", value);
        self.set(field, secret)
    }

    fn move_to(&mut self, registry: Registry) -> &mut Self {
        self.registry = registry;
        self.set("url", self.registry.url.clone())
    }

    /// Runs with all logging on. However the run ends, it must show no secret.
    #[track_caller]
    fn run(&self) -> Exit {
        let mut command = self.pipeline.command();
        let exit =
            Worker::spawn(command.arg("--until-caught-up").env("TAILRACE_LOG", "trace")).wait();
        for secret in [PASSWORD, BASIC, TOKEN] {
            assert!(!exit.log.contains(secret), "{secret} is in the log");
        }
        exit
    }

    /// The exit status of `tailrace check`, and its line about the registry.
    #[track_caller]
    fn checked(&self) -> (i32, String) {
        let exit = self.pipeline.check();
        let line = exit.stdout.lines().find(|line| line.contains("  schema registry  "));
        (exit.status.code().unwrap(), line.unwrap_or_else(|| panic!("{}", exit.stdout)).into())
    }
}

#[test]
fn a_rejected_schema_stops_the_pipeline_with_the_registrys_reason_and_loses_nothing() {
    let setup = Setup::with_a_row();
    setup.run().expect_success();
    setup.database.sql("ALTER TABLE t ADD grade INT NOT NULL; INSERT INTO t VALUES (2, 'b', 3)");

    let subject = format!("{}-value", setup.topic("t"));
    let words = [
        "SchemaRejected: ",
        &subject,
        "READER_FIELD_MISSING_DEFAULT_VALUE",
        "grade",
        "compatibility level",
    ];
    for _ in 0..2 {
        setup.run().expect_code(1, &words);
    }
    assert_eq!(setup.delivered(), 1);

    setup.registry.allow_any_change();
    setup.run().expect_success();
    assert_eq!(setup.delivered(), 2);
}

#[test]
fn only_the_right_password_is_let_in() {
    let mut setup = Setup::with_a_row();
    setup.registry.require(&format!("Basic {BASIC}"));
    setup.run().expect_code(1, &["AccessDenied: ", "401"]);
    setup
        .set("username", "cdc")
        .set_secret("passwordSecretRef", TOKEN)
        .run()
        .expect_failure("AccessDenied");
    let (status, line) = setup.checked();
    assert!(status == 1 && line.contains("AccessDenied") && !line.contains(TOKEN), "{line}");
    let path = "spec.format.schemaRegistry.passwordSecretRef";
    setup.pipeline.assert_hints_at_newline(path, PASSWORD);

    setup.set_secret("passwordSecretRef", PASSWORD).run().expect_success();
    assert_eq!(setup.delivered(), 1);
}

#[test]
fn only_the_right_token_is_let_in() {
    let mut setup = Setup::with_a_row();
    setup.registry.require(&format!("Bearer {TOKEN}"));
    setup.set_secret("bearerTokenSecretRef", PASSWORD).run().expect_failure("AccessDenied");
    let two_lines = format!("{TOKEN}\nmore");
    setup
        .set_secret("bearerTokenSecretRef", &two_lines)
        .run()
        .expect_code(2, &["bearerTokenSecretRef"]);

    setup.set_secret("bearerTokenSecretRef", &format!("{TOKEN}\n")).run().expect_success();
    assert_eq!(setup.delivered(), 1);
}

#[test]
fn credentials_that_the_registry_repeats_or_that_are_in_the_url_are_not_shown() {
    let mut setup = Setup::with_a_row();
    let echo = json!({"error_code": 401, "message": format!("Basic {BASIC} is not {PASSWORD}")});
    setup.registry.behave(Behaviour::Answer(401, echo.to_string()));
    setup.set("username", "cdc").set_secret("passwordSecretRef", PASSWORD);
    setup.run().expect_code(1, &["Basic [hidden] is not [hidden]"]);

    let url = setup.registry.url.replace("//", &format!("//cdc:{TOKEN}@"));
    setup.set("url", url).run().expect_code(2, &["spec.format.schemaRegistry.url"]);
}

#[test]
fn over_tls_the_registry_must_be_trusted_and_have_its_name() {
    let mut setup = Setup::with_a_row();
    let untrusted = ["AccessDenied: ", "certificate verify failed"];
    setup.move_to(Registry::start_with_tls(false)).run().expect_code(1, &untrusted);
    setup.set_secret("tls.caSecretRef", &pem("stranger.crt")).run().expect_code(1, &untrusted);
    setup.set_secret("tls.caSecretRef", &pem("ca.crt")).run().expect_success();
    assert_eq!(setup.delivered(), 1);

    let other_name = setup.registry.url.replace("127.0.0.1", "localhost");
    setup.set("url", other_name).run().expect_code(1, &untrusted);
    setup.set("tls.mode", "VerifyCa").run().expect_success();
}

#[test]
fn a_registry_that_asks_for_a_certificate_takes_only_a_trusted_one() {
    let mut setup = Setup::with_a_row();
    setup.move_to(Registry::start_with_tls(true)).set_secret("tls.caSecretRef", &pem("ca.crt"));
    setup.run().expect_failure("AccessDenied");
    let mut run_as = |name: &str| {
        setup.set_secret("tls.certSecretRef", &pem(&format!("{name}.crt")));
        setup.set_secret("tls.keySecretRef", &pem(&format!("{name}.key"))).run()
    };
    run_as("stranger").expect_failure("AccessDenied");
    run_as("client").expect_success();
    assert_eq!(setup.delivered(), 1);
}

#[test]
fn an_outage_is_waited_out_and_each_row_and_transaction_arrives_once() {
    let mut setup = Setup::with_a_row();
    let mut worker = setup.pipeline.set("spec.format.transactionEvents", true).spawn();
    worker.until("it delivered", |_| setup.delivered() == 1);
    let busy = json!({"error_code": 50003, "message": "Error while forwarding"}).to_string();
    let outages = [
        (Behaviour::Answer(500, busy), "Error while forwarding"),
        (Behaviour::Answer(429, String::new()), "429 Too Many Requests"),
        (Behaviour::HangUp, "connection closed"),
        (Behaviour::Ignore, "no answer in 15 s"),
    ];
    for (round, (behaviour, words)) in (2..).zip(outages) {
        setup.registry.behave(behaviour);
        // The first row needs no new schema, so the failure comes inside the transaction.
        setup.database.sql(&format!(
            "CREATE TABLE t{round} LIKE t; BEGIN; INSERT INTO t VALUES ({round}, 'b');
             INSERT INTO t{round} VALUES (1, 'c'); COMMIT"
        ));
        worker.until(words, |worker| {
            worker
                .log()
                .lines()
                .any(|line| line.contains("RegistryUnreachable: ") && line.contains(words))
        });
        setup.registry.behave(Behaviour::Serve);
        let topic = setup.topic(&format!("t{round}"));
        worker.until("it delivered", |_| setup.framed(&topic)[1].len() == 1);
        assert_eq!(setup.delivered(), round);
    }
    worker.terminate().expect_success();
    assert_eq!(setup.framed(&format!("{}.transaction", setup.pipeline.name()))[1].len(), 2 * 5);
}

#[test]
fn a_redirect_and_a_proxy_from_the_environment_are_not_followed() {
    let (setup, elsewhere) = (Setup::with_a_row(), Registry::start());
    setup.registry.behave(Behaviour::Redirect(elsewhere.url.clone()));
    setup.run().expect_code(1, &["SinkRefused: ", "307 Temporary Redirect, which is not followed"]);

    setup.registry.behave(Behaviour::Serve);
    let mut command = setup.pipeline.command();
    command.arg("--until-caught-up").env_remove("no_proxy").env_remove("NO_PROXY");
    command.envs(["http_proxy", "HTTP_PROXY", "all_proxy"].map(|name| (name, &elsewhere.url)));
    Worker::spawn(&mut command).wait().expect_success();
    assert_eq!((setup.delivered(), elsewhere.requests()), (1, 0));
}

#[test]
fn a_check_tests_the_registry_and_registers_nothing() {
    let mut setup = Setup::with_a_row();
    for (behaviour, status, words) in [
        (Behaviour::Serve, 0, "answers, and takes Avro"),
        (Behaviour::Answer(403, String::new()), 0, "shows only in use"),
        (Behaviour::Answer(503, String::new()), 1, "RegistryUnreachable: "),
        (Behaviour::Answer(200, "<html>".into()), 1, "the answer is not a registry's"),
        (Behaviour::Answer(200, " ".repeat(5 << 20)), 1, "the answer is over 4 MiB"),
    ] {
        setup.registry.behave(behaviour);
        let found = setup.checked();
        assert!(found.0 == status && found.1.contains(words), "{found:?}");
    }
    setup.registry.behave(Behaviour::Serve);
    let wrong_path = format!("{}/wrong", setup.registry.url);
    let (status, line) = setup.set("url", wrong_path).checked();
    assert!(status == 1 && line.contains("404 Not Found"), "{line}");
    assert_eq!(setup.registry.subjects(), [""; 0]);
}
