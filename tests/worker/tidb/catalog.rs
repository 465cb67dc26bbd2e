//! `tailrace catalog`.

use serde_json::{Value, json};
use tailrace_tests::{Tidb, Worker};

fn shop() -> Tidb {
    let tidb = Tidb::any();
    tidb.database.sql(
        "CREATE TABLE orders (total DECIMAL(8,2), placed DATETIME NOT NULL, code CHAR(3), PRIMARY KEY (code, placed));
         CREATE TABLE `it's` (note TEXT); CREATE VIEW recent AS SELECT 1",
    );
    tidb
}

#[test]
fn databases_and_tables_are_listed_without_views_and_tidbs_own() {
    let tidb = shop();
    let name = &tidb.database.name;
    let json = |arguments: &[&str]| {
        tidb.ask(&[arguments, &["-o", "json"]].concat())
            .expect_success()
            .stdout
            .parse::<Value>()
            .unwrap()
    };

    let databases = json(&["databases"]);
    let databases = databases.as_array().unwrap();
    assert!(databases.contains(&json!({"name": name, "tables": 2})), "{databases:?}");
    assert!(databases.iter().all(|it| it["name"] != "mysql" && it["name"] != "INFORMATION_SCHEMA"));

    let table = |table| json!({"database": name, "table": table, "rowsEstimated": 0});
    assert_eq!(json(&["tables", name]), json!([table("it's"), table("orders")]));
    assert_eq!(json(&["tables", &format!("{name}.o*")]), json!([table("orders")]));
}

#[test]
fn a_table_is_described_with_its_types_in_tidb_and_in_events() {
    let tidb = shop();
    let described =
        tidb.ask(&["describe", &format!("{}.orders", tidb.database.name)]).expect_success();
    let expected = "\
COLUMN   TYPE           OUTPUT                               NULL   KEY
total    decimal(8,2)   string                               yes
placed   datetime       int64 (io.debezium.time.Timestamp)   no     2
code     char(3)        string                               no     1
";
    assert_eq!(described.stdout, expected);
}

#[test]
fn a_wrong_name_or_login_says_what_to_correct() {
    let mut tidb = shop();
    tidb.ask(&["describe", &format!("{}.order", tidb.database.name)])
        .expect_code(1, &["has no table", "tailrace catalog tables"]);
    tidb.ask(&["describe", "orders"]).expect_code(2, &["DATABASE.TABLE"]);
    tidb.ask(&["databases", "--name", "staging"]).expect_code(2, &["found 0 documents", "staging"]);
    tidb.catalog["username"] = "nobody".into();
    tidb.ask(&["databases"]).expect_code(1, &["AccessDenied", "TidbCatalog prod's spec.username"]);
    let mut pipeline = tidb.pipeline();
    tidb.catalog["passwordSecretRef"] = pipeline.clear_documents().secret("stringData", "horse\n");
    let mut catalog = pipeline.add_document(tidb.manifest()).subcommand("catalog");
    Worker::spawn(catalog.arg("databases")).wait().expect_code(1, &["ends in a newline"]);
    pipeline.try_catch_up().expect_code(1, &["ends in a newline"]);
    tidb.catalog["passwordSecretRef"] = Value::Null;
    tidb.catalog["endpoints"] = json!(["tidb:99999"]);
    tidb.ask(&["databases"]).expect_code(2, &["spec.endpoints", "65535"]);
}

#[test]
fn files_are_read_from_both_sides_of_the_question() {
    let (tidb, unrelated) = (shop(), tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&unrelated, "kind: ConfigMap").unwrap();
    let listed = tidb.ask(&["databases", "-f", unrelated.path().to_str().unwrap()]);
    assert!(listed.expect_success().stdout.contains(&tidb.database.name));
}
