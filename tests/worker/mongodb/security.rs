//! Passwords, TLS and mutual TLS.

use serde_json::{Value, json};
use tailrace_tests::{
    Pipeline, Worker,
    mongodb::{CDC_PASSWORD, Deployment, Version, doc},
    setting, unique,
};

use super::{database, news};
use crate::kafka_security::pem;

fn set_secret<'a>(pipeline: &'a mut Pipeline, field: &str, value: &str) -> &'a mut Pipeline {
    let reference = pipeline.secret("stringData", value);
    pipeline.set(&format!("spec.source.mongodb.{field}"), reference)
}

#[test]
fn either_scram_needs_the_right_password_which_no_output_shows() {
    let database = database();
    for mechanism in ["SCRAM-SHA-1", "SCRAM-SHA-256"] {
        let user = unique("u");
        let roles = ["readAnyDatabase"].as_slice();
        database.deployment.admin(doc! {"createUser": &user, "pwd": CDC_PASSWORD, "roles": roles, "mechanisms": [mechanism]});
        let mut pipeline = database.pipeline(&["t"]);
        pipeline.set("spec.source.mongodb.username", &*user);
        pipeline.assert_hints_at_newline("spec.source.mongodb.passwordSecretRef", CDC_PASSWORD);
        for (password, code, words) in
            [("wrong horse", 1, &["AccessDenied: ", &user][..]), (CDC_PASSWORD, 0, &[])]
        {
            let mut verbose = set_secret(&mut pipeline, "passwordSecretRef", password).command();
            verbose.env("TAILRACE_LOG", "trace").arg("--until-caught-up");
            for exit in
                [Worker::spawn(&mut verbose).wait().expect_code(code, words), pipeline.check()]
            {
                assert!(!(exit.stdout + &exit.log).contains("horse"));
            }
        }
    }
    let mut anonymous = Pipeline::new(json!({"mongodb": {"uri": database.deployment.uri}}));
    anonymous
        .copy_in_chunks_of(10)
        .try_catch_up()
        .expect_code(1, &["AccessDenied: ", "passwordSecretRef"]);
}

#[test]
fn a_secret_in_the_uri_is_refused_without_being_repeated() {
    for rest in [
        "cdc:horse@127.0.0.1",
        "127.0.0.1/?tlsCertificateKeyFilePassword=horse",
        "127.0.0.1/?appName=a&AUTHMECHANISMPROPERTIES=AWS_SESSION_TOKEN:horse",
        "127.0.0.1/?proxyPassword=horse",
        "127.0.0.1/?pwd=horse",
        "127.0.0.1/?horse",
    ] {
        let pipeline = Pipeline::new(json!({"mongodb": {"uri": format!("mongodb://{rest}")}}));
        for exit in [pipeline.try_catch_up(), pipeline.check()] {
            let exit = exit.expect_code(2, &[]);
            let output = exit.stdout + &exit.log;
            assert!(output.contains("source.mongodb.uri") && !output.contains("horse"), "{output}");
        }
    }
}

#[test]
fn tls_checks_what_its_mode_says_and_a_client_certificate_can_be_the_login() {
    let directory = setting("KAFKA_CERTIFICATES");
    let (ca, key) = (
        format!("--tlsCAFile={directory}/ca.crt"),
        format!("--tlsCertificateKeyFile={directory}/broker.pem"),
    );
    let flags = ["--tlsMode=allowTLS", "--tlsAllowConnectionsWithoutCertificates", &ca, &key];
    let deployment = Deployment::replica_set(Version::Six, 1, &flags);
    let (database, address) = (deployment.database(), &deployment.members[0].address);
    database.insert("t", [1]);
    let by_name = format!("localhost:{}", address.rsplit(':').next().unwrap());
    let pipeline = |host: &str, mode: &str, authority: &str| {
        let mut pipeline = database.pipeline(&["t"]);
        pipeline.set("spec.source.mongodb.uri", format!("mongodb://{host}/?directConnection=true"));
        set_secret(&mut pipeline, "tls.caSecretRef", &pem(authority))
            .set("spec.source.mongodb.tls.mode", mode);
        pipeline.copy_in_chunks_of(10);
        pipeline
    };
    assert_eq!(news(&pipeline(address, "VerifyFull", "ca.crt")), "t r 1");
    assert_eq!(news(&pipeline(&by_name, "VerifyCa", "ca.crt")), "t r 1");
    assert_eq!(news(&pipeline(address, "Required", "stranger.crt")), "t r 1");
    for refused in
        [pipeline(&by_name, "VerifyFull", "ca.crt"), pipeline(address, "VerifyCa", "stranger.crt")]
    {
        refused.try_catch_up().expect_code(1, &["AccessDenied: ", "not trusted"]);
    }

    let user = doc! {"createUser": "CN=client", "roles": [{"role": "read", "db": &database.name}]};
    deployment.client.database("$external").run_command(user).run().unwrap();
    let mut mutual = pipeline(address, "VerifyFull", "ca.crt");
    mutual.set("spec.source.mongodb.uri", format!("{}&authMechanism=MONGODB-X509", deployment.uri));
    mutual
        .set("spec.source.mongodb.username", Value::Null)
        .set("spec.source.mongodb.passwordSecretRef", Value::Null);
    set_secret(&mut mutual, "tls.certSecretRef", &pem("client.crt"));
    set_secret(&mut mutual, "tls.keySecretRef", "not a key")
        .try_catch_up()
        .expect_code(2, &["as PEM"]);
    assert_eq!(news(set_secret(&mut mutual, "tls.keySecretRef", &pem("client.key"))), "t r 1");
}
