//! `tailrace check`, and the specs that are refused.

use serde_json::json;
use tailrace_tests::{
    Exit, Pipeline,
    mongodb::{CDC_PASSWORD, Deployment, Member, Version, doc},
    unique,
};

use super::{database, news};

#[track_caller]
fn assert_prints(exit: Exit, code: i32, words: &[&str]) {
    let printed = exit.expect_code(code, &[]).stdout;
    words.iter().for_each(|word| assert!(printed.contains(word), "{word:?} is not in:\n{printed}"));
}

#[test]
fn check_names_the_server_and_warns_of_missing_images_views_and_idle_patterns() {
    Deployment::each_database(|database| {
        database.create("kept").insert("bare", [1]);
        database.run(doc! {"create": "readings", "timeseries": {"timeField": "at"}});
        let exit = database.pipeline(&["kept"]).check();
        assert!(!exit.stdout.contains("warning"), "{}", exit.stdout);
        assert_prints(exit, 0, &["replica set shared", "1 captured", "on the collection"]);
        let warnings = [
            r#"collMod: "bare""#,
            "readings is a view or a time series",
            "slip\" matches no collection",
        ];
        assert_prints(database.pipeline(&["*", "slip"]).check(), 0, &warnings);
        assert_prints(database.pipeline(&["readings"]).check(), 2, &["Remove it from spec.tables"]);
    });
}

#[test]
fn a_missing_privilege_comes_with_the_grant_that_mends_it() {
    Deployment::each_database(|database| {
        let user = unique("u");
        database.create("t").insert("t", [1]);
        database.run(doc! {"createUser": &user, "pwd": CDC_PASSWORD, "roles": []});
        let mut pipeline = database.pipeline(&["*"]);
        let uri = format!("{}&authSource={}", database.deployment.uri, database.name);
        pipeline.set("spec.source.mongodb.username", &*user).set("spec.source.mongodb.uri", uri);
        let grant = format!(
            r#"db.grantRolesToUser("{user}", [{{role: "read", db: "{}"}}])"#,
            database.name
        );
        assert_prints(pipeline.check(), 1, &[&grant]);
        pipeline.try_catch_up().expect_code(1, &["AccessDenied: ", &grant]);

        database.run(
            doc! {"grantRolesToUser": &user, "roles": [{"role": "read", "db": &database.name}]},
        );
        assert_eq!(news(pipeline.copy_in_chunks_of(10)), "t r 1");
        assert_prints(pipeline.set("spec.tables", json!([])).check(), 1, &["readAnyDatabase"]);
    });
}

#[test]
fn a_server_outside_a_replica_set_is_refused() {
    let server = Member::add(Version::Six, "mongod", &[]);
    let pipeline =
        Pipeline::new(json!({"mongodb": {"uri": format!("mongodb://{}", server.address)}}));
    pipeline.try_catch_up().expect_code(1, &["SourceMisconfigured: ", "--replSet"]);
}

#[test]
fn what_needs_columns_is_refused_by_name() {
    let database = database();
    let rule = |field: &str, value| json!([{"match": "a.b", field: value}]);
    let sql = json!({"mysql": {"host": "127.0.0.1", "username": "u", "database": "d"}});
    for (path, value, field) in [
        ("spec.tables", rule("select", json!("id")), "tables[0].select"),
        ("spec.tables", rule("where", json!("id > 1")), "tables[0].where"),
        ("spec.tables", rule("key", json!(["id"])), "tables[0].key"),
        ("spec.sink", sql, "sink.mysql"),
        ("spec.format.flat", json!(true), "format.flat"),
        ("spec.format.schemaChangeEvents", json!(true), "format.schemaChangeEvents"),
    ] {
        let exit = database.pipeline(&["t"]).set(path, value).try_catch_up();
        exit.expect_code(2, &[&format!("spec.{field}: needs columns")]);
    }
}
