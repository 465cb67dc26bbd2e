//! Flink SQL scripts.

use serde_json::json;

use crate::{Imported, example, import, refusal};

const ORDERS: &str = "CREATE TABLE orders ( // The shop's own.
    id BIGINT, note STRING COMMENT 'a; b', tags MAP<STRING, ARRAY<INT>>, twice AS id * 2,
    origin STRING METADATA FROM 'table_name' VIRTUAL, seen AS PROCTIME(),
    WATERMARK FOR at AS at - INTERVAL '5' SECOND, PRIMARY KEY (id) NOT ENFORCED
) WITH ('connector' = 'mysql-cdc', 'hostname' = 'db', 'username' = 'cdc', 'database-name' = 'shop', 'table-name' = 'orders'";
const JDBC: &str = "CREATE TABLE copy (n BIGINT PRIMARY KEY NOT ENFORCED, text STRING) WITH ('connector' = 'jdbc',
    'url' = 'jdbc:mysql://other:3307/reports?useSSL=true', 'username' = 'w', 'table-name' = 'kept', 'sink.buffer-flush.interval' = '2 s')";

fn with_options(options: &str) -> Imported {
    import(&format!("{ORDERS}, {options})"))
}

fn inserting(select: &str) -> String {
    format!("{ORDERS}); {JDBC};\nINSERT INTO copy {select};")
}

#[test]
fn each_source_connector_becomes_its_source() {
    for (options, field, expected) in [
        ("'port' = '3307'", "/source/mysql/port", json!(3307)),
        ("'connector' = 'oceanbase-cdc'", "/source/mysql/port", json!(2881)),
        (
            "'database-name' = 'shop_[0-9]+', 'table-name' = 'a|b'",
            "/tables/0/matchRegex",
            json!(r"(?i)shop_[0-9]+\.(?:a|b)"),
        ),
        (
            "'connector' = 'postgres-cdc', 'schema-name' = 'public'",
            "/tables/0/match",
            json!("public.orders"),
        ),
        (
            "'connector' = 'vitess-cdc', 'keyspace' = 'ks', 'password' = 'p'",
            "/source/vitess/tabletType",
            json!("Rdonly"),
        ),
        (
            "'connector' = 'tidb-cdc', 'pd-addresses' = 'pd:2379'",
            "/source/tidb/catalogRef/name",
            json!("orders"),
        ),
        (
            "'connector' = 'mongodb-cdc', 'hosts' = 'a:1,b:2', 'password' = 'p', 'connection.options' = 'replicaSet=rs'",
            "/source/mongodb/uri",
            json!("mongodb://a:1,b:2/?replicaSet=rs"),
        ),
        (
            "'scan.startup.mode' = 'timestamp', 'scan.startup.timestamp-millis' = '1767323045120'",
            "/start/timestamp",
            json!("2026-01-02T03:04:05.12Z"),
        ),
        (
            "'scan.startup.mode' = 'specific-offset', 'scan.startup.specific-offset.file' = 'b.000001', \
             'scan.startup.specific-offset.pos' = '157', 'scan.startup.specific-offset.skip-events' = '2'",
            "/start/position",
            json!("b.000001:157 events=2 rows=0"),
        ),
    ] {
        assert_eq!(with_options(options).spec().pointer(field), Some(&expected), "{options}");
    }
}

#[test]
fn a_table_delivers_the_columns_that_it_declares() {
    let imported = with_options("'server-id' = '5400-5404', 'acme' = '1'");
    let select = "`id`, `note`, `tags`, (`id` * 2) AS `twice`, __table_name__ AS `origin`";
    assert_eq!(imported.spec()["tables"], json!([{"match": "shop.orders", "select": select}]));
    assert_eq!(
        ["server-id", "acme", "SELECT"].map(|it| imported.verdict(it)),
        ["needless", "unsupported", "differs"]
    );
}

#[test]
fn an_insert_fills_the_sinks_columns_by_position() {
    let select = r"SELECT o.twice, CONCAT(CAST(id AS VARCHAR(9)), 'a\b') x FROM orders o WHERE note IN ('it''s')";
    let spec = import(&inserting(select)).spec();
    let rule = json!({
        "match": "shop.orders", "key": ["n"], "route": {"table": "reports.kept"}, "where": "`note` IN ('it''s')",
        "select": r"(`id` * 2) AS `n`, CONCAT(CAST(`id` AS CHAR), 'a\\b') AS `text`",
    });
    assert_eq!(spec["tables"], json!([rule]));
    let sink = json!({
        "host": "other", "port": 3307, "username": "w", "database": "reports", "tls": {"mode": "Required"},
        "flush": {"interval": "2s"},
    });
    assert_eq!(spec["sink"]["mysql"], sink);
}

#[test]
fn an_expression_without_an_equal_suspends_the_pipeline() {
    for (select, clause) in [
        ("SELECT id, DATE_FORMAT(note, 'yyyy') FROM orders", "SELECT"),
        ("SELECT id, note || 'x' FROM orders", "SELECT"),
        ("SELECT id, note FROM orders WHERE seen < CURRENT_TIMESTAMP", "WHERE"),
        ("SELECT id, note FROM orders WHERE id IN (SELECT id FROM copy)", "WHERE"),
    ] {
        let imported = import(&inserting(select));
        assert_eq!(
            (imported.verdict(clause), &imported.spec()["suspend"]),
            ("UNSUPPORTED", &json!(true))
        );
    }
}

#[test]
fn what_takes_more_than_a_row_is_refused_at_its_line() {
    for select in [
        "SELECT id, note FROM orders JOIN copy ON n = id",
        "SELECT id, note FROM orders WHERE id > 0 GROUP BY id, note",
        "SELECT DISTINCT id, note FROM orders",
        "SELECT * FROM (SELECT id, note FROM orders)",
    ] {
        assert!(
            refusal(&inserting(select)).starts_with("file:7: only a SELECT of one table"),
            "{select}"
        );
    }
    assert!(
        refusal(&inserting("SELECT id FROM orders"))
            .contains("has 1 columns, and the sink takes 2")
    );
}

#[test]
fn each_insert_of_a_statement_set_is_a_pipeline() {
    let script = format!(
        "{ORDERS}); {JDBC}; CREATE TABLE p WITH ('connector' = 'print') LIKE copy (EXCLUDING ALL);
         EXECUTE STATEMENT SET BEGIN INSERT INTO p SELECT id, note FROM orders; INSERT INTO p SELECT id, origin FROM orders; END;"
    );
    let imported = import(&script);
    let names =
        Vec::from_iter(imported.documents().iter().map(|it| it["metadata"]["name"].clone()));
    assert_eq!((names, imported.verdict("url")), (vec![json!("p"), json!("p-2")], "needless"));
    assert_eq!(imported.spec()["sink"], json!({"stdout": {}}));
}

#[test]
fn a_tibigdata_catalog_is_a_tidb_catalog_for_source_and_sink() {
    let script = example("tibigdata.sql");
    let [catalog, pipeline] = &import(&script).documents()[..] else { panic!() };
    assert_eq!(
        (&catalog["kind"], &catalog["spec"]["endpoints"]),
        (&json!("TidbCatalog"), &json!(["basic-tidb:4000"]))
    );
    assert_eq!(pipeline["spec"]["source"]["tidb"]["ticdc"]["protocol"], "OpenProtocol");
    assert_eq!(pipeline["spec"]["tables"][0]["select"], "id, total");
    let sink =
        json!({"catalogRef": {"name": "tidb"}, "database": "reports", "writeMode": "Upsert"});
    assert_eq!(pipeline["spec"]["sink"]["tidb"], sink);

    let alone = import(script.split("INSERT").next().unwrap());
    assert_eq!((alone.documents().len(), alone.verdict("tidb.streaming.codec")), (1, "needless"));
}
