//! What `tailrace check` and a worker say of a server that is not set up.

use serde_json::json;
use tailrace_tests::{Exit, postgres::Server, summarize, unique};

use super::{TABLE, database_with};

#[track_caller]
fn assert_finds(exit: &Exit, words: &[&str]) {
    let has_all = |line: &str| words.iter().all(|word| line.contains(word));
    assert!(exit.stdout.lines().any(has_all), "no line has {words:?}:\n{}", exit.stdout);
}

#[test]
fn a_check_changes_nothing_and_says_what_a_pipeline_would_do() {
    Server::each_database(|database| {
        database.sql("CREATE TABLE t (id INT PRIMARY KEY); CREATE UNLOGGED TABLE scratch (id INT PRIMARY KEY)");
        let exit = database.pipeline().check().expect_success();
        assert_finds(&exit, &["ok", "slot", "will be created"]);
        assert_finds(&exit, &["ok", "1 can be captured"]);
        assert_finds(&exit, &["warning", "public.scratch", "SET LOGGED"]);
        assert_finds(&exit, &["warning", "public.t", "REPLICA IDENTITY FULL"]);
        assert_eq!(database.slot("slot_name") + &database.sql("TABLE pg_publication"), "");
    });
}

#[test]
fn each_missing_right_is_named_and_its_remedy_works() {
    let (database, role) =
        (database_with(&format!("{TABLE}; INSERT INTO t VALUES (1)")), unique("r"));
    database.administer(&format!("CREATE ROLE {role} LOGIN PASSWORD 'secret'"));
    let mut pipeline = database.pipeline();
    let password = pipeline.secret("stringData", "secret");
    pipeline
        .set("spec.source.postgres.username", &*role)
        .set("spec.source.postgres.passwordSecretRef", password);
    pipeline.copy_in_chunks_of(9);
    for (words, remedy) in [
        ("does not let the role replicate", format!(r#"ALTER ROLE "{role}" REPLICATION"#)),
        (
            "cannot create it",
            format!(r#"GRANT CREATE ON DATABASE "{}" TO "{role}""#, database.name),
        ),
    ] {
        assert_finds(&pipeline.check().expect_code(1, &[]), &["FAULT", words, &remedy]);
        pipeline.try_catch_up().expect_code(1, &["AccessDenied: ", &remedy]);
        database.administer(&remedy);
    }
    pipeline.try_catch_up().expect_code(1, &["only its owner can publish it"]);
    assert_eq!(database.slot("slot_name") + &database.sql("TABLE pg_publication"), "");

    database.sql("CREATE PUBLICATION given");
    pipeline.set("spec.source.postgres.publication", "given");
    for (words, remedy) in [
        ("is not in the publication", "ALTER PUBLICATION given ADD TABLE t WHERE (id > 0)".into()),
        (
            "only some of its rows",
            "ALTER PUBLICATION given SET TABLE t; ALTER PUBLICATION given SET (publish = 'insert')"
                .into(),
        ),
        (
            "leaves out some kinds",
            "ALTER PUBLICATION given SET (publish = 'insert, update, delete, truncate')".into(),
        ),
        (
            "cannot read all its rows",
            format!("GRANT SELECT ON t TO {role}; ALTER TABLE t ENABLE ROW LEVEL SECURITY"),
        ),
        ("BYPASSRLS", format!("ALTER ROLE {role} BYPASSRLS")),
    ] {
        assert_finds(&pipeline.check().expect_code(1, &[]), &["FAULT", words]);
        pipeline.try_catch_up().expect_code(1, &[words]);
        database.administer(&remedy);
    }
    assert_eq!(summarize(&pipeline.catch_up().records()), "r 1");
}

#[test]
fn settings_that_rule_out_capture_or_a_failover_are_named() {
    let database =
        Server::add(18, &["wal_level = replica", "max_replication_slots = 1"]).database();
    database.server.sql("SELECT pg_create_physical_replication_slot('standby')");
    let pipeline = database.pipeline();
    let exit = pipeline.check().expect_code(1, &[]);
    assert_finds(&exit, &["FAULT", "wal_level is replica", "ALTER SYSTEM"]);
    assert_finds(&exit, &["FAULT", "max_replication_slots"]);
    assert_finds(&exit, &["warning", "synchronized_standby_slots"]);
    pipeline.try_catch_up().expect_failure("SourceMisconfigured");
}

#[test]
fn a_wrong_database_slot_or_pattern_is_named() {
    let database = database_with(TABLE);
    let with = |field: &str, value| database.pipeline().set(field, value).check();
    assert_finds(
        &with("spec.source.postgres.database", json!("typo")),
        &["SourceNotFound", "typo"],
    );
    let pattern = json!([{"match": format!("{}.t", database.name)}]);
    assert_finds(&with("spec.tables", pattern), &["warning", "schema.table"]);
    database.administer(&format!(
        "SELECT pg_create_logical_replication_slot('{}', 'test_decoding')",
        database.name
    ));
    assert_finds(
        &with("spec.source.postgres.slot", json!(database.name)),
        &["FAULT", "not a slot of pgoutput"],
    );
}
