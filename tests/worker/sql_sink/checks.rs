//! `tailrace check`, and the rights that the sink needs.

use serde_json::json;
use tailrace_tests::{Server, unique};

use super::{Link, remedy_in};

const PASSWORD: &str = "correct horse";

fn as_new_user(server: &Server) -> (Link, String) {
    let mut link =
        Link::to(server, "CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)");
    let (user, password) = (unique("u"), link.pipeline.secret("stringData", PASSWORD));
    server.sql(&format!("CREATE USER {user} IDENTIFIED BY '{PASSWORD}'"));
    link.set("username", &*user).set("passwordSecretRef", password);
    (link, user)
}

#[test]
fn the_grant_that_check_prints_is_all_that_the_sink_needs() {
    Server::each_version(|server| {
        let (mut link, _) = as_new_user(server);
        let findings = link.pipeline.check().expect_code(1, &[]).stdout;
        assert!(
            findings.contains("GRANT SELECT, INSERT, UPDATE, DELETE, CREATE, ALTER ON"),
            "{findings}"
        );
        link.refuse("", &["AccessDenied", "GRANT"]);
        server.sql(remedy_in(&findings));

        let findings = link.pipeline.check().expect_success().stdout;
        assert!(findings.contains("will be created") && !findings.contains(PASSWORD), "{findings}");
        assert_eq!(link.held("SHOW TABLES"), "");
        link.pipeline.catch_up();
        link.deliver("ALTER TABLE t ADD n INT; INSERT INTO t VALUES (2, 2); UPDATE t SET id = 3 WHERE id = 1");
        link.assert_same("SELECT * FROM t");

        link.pipeline
            .set("metadata.name", unique("p"))
            .set("spec.start.mode", "SnapshotOnly")
            .lose_state();
        let findings = link.set("allOrNothing", true).pipeline.check().stdout;
        assert!(findings.contains("GRANT DROP ON"), "{findings}");
        server.sql(remedy_in(&findings));
        link.deliver("INSERT INTO t VALUES (4, 4)");
        link.assert_same("SELECT * FROM t");
    });
}

#[test]
fn a_missing_right_to_alter_is_a_warning_until_it_is_needed() {
    let (link, user) = as_new_user(&Server::mysql());
    link.target.sql(&format!("GRANT SELECT, INSERT, UPDATE, DELETE, CREATE ON * TO {user}"));
    assert!(link.pipeline.check().expect_success().stdout.contains("lacks ALTER"));
    link.pipeline.catch_up();
    link.refuse(
        "ALTER TABLE t ADD n INT; UPDATE t SET n = 1",
        &["AccessDenied", "ALTER command denied"],
    );
}

#[test]
fn a_wrong_password_names_its_field() {
    let (mut link, _) = as_new_user(&Server::mysql());
    let wrong = link.pipeline.secret("stringData", "battery staple");
    let log = link
        .set("passwordSecretRef", wrong)
        .refuse("", &["AccessDenied", "sink.mysql.username"])
        .log;
    assert!(!log.contains("battery"), "{log}");
    link.pipeline.assert_hints_at_newline("spec.sink.mysql.passwordSecretRef", "battery staple");
}

#[test]
fn the_connection_can_be_encrypted() {
    let (mut link, user) = as_new_user(&Server::mysql());
    link.target.sql(&format!("GRANT ALL ON * TO {user}; ALTER USER {user} REQUIRE SSL"));
    link.refuse("", &["AccessDenied"]);
    link.set("tls", json!({"mode": "Required"})).pipeline.catch_up();
    link.assert_same("SELECT * FROM t");
}

#[test]
fn check_leaves_a_running_worker_alone() {
    let link = Link::new("CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)");
    link.pipeline.catch_up();
    let mut worker = link.pipeline.spawn();
    worker.until("changes flowed", |worker| worker.log().contains("changes are flowing"));
    link.pipeline.check().expect_success();
    link.source.sql("INSERT INTO t VALUES (2)");
    worker.until("the row had arrived", |_| link.held("SELECT * FROM t") == "1, 2");
    assert!(!worker.log().contains("WARN"), "{}", worker.log());
}
