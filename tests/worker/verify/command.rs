//! What the command prints, and when it waits.

use serde_json::json;

use super::*;

#[test]
fn the_text_lists_the_first_keys_of_each_table_and_says_that_a_stopped_pipeline_is_behind() {
    let (database, mut pipeline) = numbered(1200);
    database.sql("CREATE TABLE same (id INT PRIMARY KEY); INSERT INTO same VALUES (1); CREATE TABLE visits (page TEXT)");
    pipeline.to_files().catch_up();
    database.sql("DELETE FROM t WHERE id > 1195; UPDATE t SET n = 1, note = 'secret' WHERE id = 3");

    let exit =
        pipeline.spawn_verify(&["--max-keys", "2", "--wait", "1s"]).wait().expect_code(1, &[]);
    let expected = r#"ok       DB.same: 1 row
DIFFERS  DB.t: 1,195 rows, 0 missing, 5 extra, 1 differing
           extra      {"id":1196}
           extra      {"id":1197}
           extra      and 3 more
           differing  {"id":3}  in n, note
skipped  DB.visits
           It has no key. Give it one in the source, or with key in spec.tables.

The sink differs from the source. Tables: 1 equal, 1 different, 1 skipped.
The pipeline is behind the source, and has not moved for 1 s. It may yet deliver these changes: check that it is running.
"#;
    let printed = exit.stdout.replace(&database.name, "DB");
    assert!(printed.starts_with(expected) && !printed.contains("secret"), "{printed}");
}

#[test]
fn a_pipeline_that_is_behind_is_waited_for() {
    let (database, mut pipeline) = numbered(5);
    pipeline.to_files().catch_up();
    database.sql("UPDATE t SET n = 1; DELETE FROM t WHERE id = 1");
    let mut verifier = waiting_verifier(&pipeline);
    database.sql("UPDATE t SET n = 2");
    let _worker = running(&pipeline);
    assert_equal(&report_of(verifier.wait()), 4);
}

#[test]
fn what_cannot_be_compared_is_refused_before_the_source_is_read() {
    let (_database, mut pipeline) = numbered(1);
    pipeline.spawn_verify(&[]).wait().expect_code(2, &["spec.sink.stdout: keeps nothing"]);
    let exit = pipeline.to_files().spawn_verify(&["--scratch", "/no/such/directory"]).wait();
    assert_eq!(exit.expect_failure("StorageFailed").stdout, "");
}

#[test]
fn one_table_can_be_compared_with_those_that_are_merged_with_it() {
    let (database, mut pipeline) = numbered(2);
    database.sql(
        "CREATE TABLE `t*` LIKE t; INSERT INTO `t*` VALUES (7, 0, ''); CREATE TABLE tt LIKE t",
    );
    let name = |table: &str| format!("{}.{table}", database.name);
    let merged =
        json!({"matchRegex": name(r"t\*?"), "route": {"table": "shop.all", "merge": true}});
    pipeline.to_files().set("spec.tables", json!([merged, {"match": name("tt")}])).catch_up();
    database.sql("INSERT INTO tt VALUES (1, 0, '')");

    let only = |table| {
        pipeline.spawn_verify(&["-o", "json", "--wait", "0s", "--table", &name(table)]).wait()
    };
    assert_equal(&report_of(only("t")), 3);
    assert_eq!(findings(&report_of(only("tt"))), r#"missing {"id":1}"#);
    only("ttt").expect_code(2, &["the pipeline has no table"]);
}

#[test]
fn a_table_is_skipped_if_one_that_is_merged_with_it_is_emptied_meanwhile() {
    let (database, mut pipeline) = numbered(2);
    database.sql("CREATE TABLE u LIKE t");
    let merged = json!({"match": format!("{}.*", database.name), "route": {"table": "shop.all", "merge": true}});
    pipeline
        .to_files()
        .set("spec.tables", json!([merged]))
        .set("spec.format.truncateEvents", false)
        .catch_up();
    database.sql("INSERT INTO u VALUES (7, 0, '')");
    let mut verifier = waiting_verifier(&pipeline);
    database.sql("TRUNCATE u");
    let _worker = running(&pipeline);
    let report = report_of(verifier.wait());
    assert_eq!(findings(&report), "skipped");
    assert_notes(&report["tables"][0], "emptied");
}
