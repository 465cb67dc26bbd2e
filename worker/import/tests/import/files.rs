//! Files as people save them, and slips in them.

use serde_json::{Value, json};

use crate::{MYSQL, example, import, refusal, try_import};

const EXAMPLES: [&str; 5] = [
    "mysql-connector.json",
    "postgres-connector.properties",
    "strimzi.yaml",
    "vitess-to-kafka.sql",
    "tibigdata.sql",
];

#[test]
fn each_example_is_faithful_and_gives_the_same_in_any_encoding() {
    for text in EXAMPLES.map(example) {
        let clean = import(&text).0;
        assert!(clean.is_faithful, "{}", clean.report);
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf16 = Vec::from_iter(windows.encode_utf16().flat_map(u16::to_le_bytes));
        for bytes in [windows.as_bytes(), &utf16] {
            let output = try_import(&[bytes], None).unwrap().0;
            assert_eq!((&output.manifests, &output.report), (&clean.manifests, &clean.report));
        }
    }
}

#[test]
fn a_connector_gives_the_same_manifest_in_every_form() {
    let rest: Value = example("mysql-connector.json").parse().unwrap();
    let mut flat = rest["config"].clone();
    flat["name"] = rest["name"].clone();
    let lines = |between| {
        let line = |(name, value): (&String, &Value)| {
            format!("{name}{between}{}\n", value.as_str().unwrap())
        };
        String::from_iter(flat.as_object().unwrap().iter().map(line))
    };
    let resource = json!({"kind": "KafkaConnector", "metadata": {"name": "shop"}, "spec": {"config": rest["config"]}});
    for form in [
        flat.to_string(),
        json!([rest]).to_string(),
        json!({"shop": {"info": rest, "status": {}}}).to_string(),
        json!({"kind": "List", "items": [{"kind": "Namespace"}, resource]}).to_string(),
        format!("---\n---\nkind: KafkaTopic\n---\n{resource}"),
        lines(" = "),
        format!("! A comment\n{}", lines(": ")),
    ] {
        assert_eq!(import(&form).0.manifests, import(&rest.to_string()).0.manifests, "{form}");
    }
}

#[test]
fn a_slip_gets_the_file_the_line_and_a_suggestion() {
    let [json, properties, strimzi, flink, catalog] = EXAMPLES;
    for (name, right, wrong, meant) in [
        (json, "database.hostname", "database.hostnme", "database.hostname?"),
        (json, "column.exclude.list", "column.exclude.lst", "column.exclude.list?"),
        (json, "MySqlConnector", "MysqlConnector", "MySqlConnector?"),
        (json, "\"config\"", "\"confg\"", "config?"),
        (properties, "connector.class", "conector.class", "connector.class?"),
        (properties, "mode=string", "mode=strng", "string?"),
        (properties, "route.regex", "route.regx", "transforms.route.regex?"),
        (strimzi, "kind: KafkaConnector", "kind: KafkaConector", "KafkaConnector?"),
        (strimzi, "kind: KafkaConnect", "kind: kafkaconnect", "KafkaConnect?"),
        (strimzi, "tasksMax", "taskMax", "tasksMax?"),
        (strimzi, "    topic.prefix", "\ttopic.prefix", "tab"),
        (flink, "'vitess-cdc'", "'vites-cdc'", "vitess-cdc?"),
        (flink, "'tablet-type'", "'tablet_typ'", "tablet-type?"),
        (flink, "'upsert-kafka'", "'upsert-kafak'", "upsert-kafka?"),
        (flink, "FROM orders", "FROM order_s", "orders?"),
        (flink, "INSERT", "INSRET", "INSERT"),
        (catalog, "tidb.username", "tidb.usrname", "tidb.username?"),
        (catalog, "tidb.password", "tidb.pasword", "tidb.password?"),
    ] {
        let text = example(name);
        let line = text.lines().position(|line| line.contains(right)).unwrap() + 1;
        let problem = refusal(&text.replacen(right, wrong, 1));
        assert!(
            problem.starts_with(&format!("file:{line}: ")) && problem.contains(meant),
            "{problem}"
        );
    }
}

#[test]
fn what_holds_nothing_to_import_or_too_much_is_refused() {
    for text in ["", "# only this", "kind: Service", "some words=here", "SET 'a' = 'b';"] {
        assert!(refusal(text).contains("nothing to import"), "{text}");
    }
    let options = String::from_iter((0..1000).map(|number| format!("a.b{number}=1\n")));
    assert!(refusal(&[MYSQL, &options].concat()).contains("more than 1000 options"));
    assert!(refusal(&"SET 'a' = 'b';\n".repeat(80_000)).contains("1 MiB"));
}

#[test]
fn a_file_that_is_cut_short_anywhere_never_panics() {
    for text in EXAMPLES.map(example) {
        let refused = (0..text.len())
            .step_by(19)
            .filter(|end| try_import(&[&text.as_bytes()[..*end]], None).is_err());
        assert!(refused.count() > 5);
    }
}
