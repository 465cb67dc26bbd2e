//! What Debezium 2.4 wrote for a table of every type. The files are another project's, so they
//! lie outside the repository.

use std::{fs, io::Write, path::Path};

use serde_json::{Value, json};
use tailrace_tests::Server;

use crate::debezium::Differences;

const FOLDER: &str = "../../shared/data/debezium-types";

/// docs/events.md gives the reasons.
const DIFFERENCES: &[&str] =
    &["after.col_bigint_unsigned", "schema.col_bigint_unsigned.*", "schema.col_tinyint.type"];

#[test]
fn a_row_of_every_type_matches_debeziums_sample_but_for_the_documented_differences() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(FOLDER);
    if !folder.exists() {
        // Written past the test harness, which would hide it.
        _ = writeln!(std::io::stderr(), "skipped: there is no {FOLDER}");
        return;
    }
    let file = |name: &str| fs::read_to_string(folder.join(format!("datatype.{name}"))).unwrap();
    let database = Server::mysql().database();
    let mut pipeline = database.started_pipeline();
    database.sql(&format!(
        "SET sql_mode = '', time_zone = '+00:00'; {} {}",
        file("ddl.sql"),
        file("dml.sql")
    ));
    let format = json!({"includeSchema": true, "decimals": "Number", "binaries": "Base64"});
    let records = pipeline.set("spec.format", format).catch_up().records();

    let [record] = &records[..] else { panic!("{records:?}") };
    let theirs = |name| {
        let renamed = file(name).replace("dbserver1.test.foo", &record.topic);
        renamed.parse::<Value>().unwrap()
    };
    assert_eq!(record.key, theirs("dbz.key.json"));
    let (ours, theirs) = (&record.value, theirs("dbz.json"));
    let mut differences = Differences::default();
    // The rest of the envelope has changed since 2.4, and is compared with a running Debezium.
    for image in [0, 1] {
        let [ours, theirs] = [ours, &theirs].map(|event| &event["schema"]["fields"][image]);
        differences.compare("schema", ours, theirs);
    }
    for part in ["before", "after", "op", "transaction"] {
        differences.compare(part, &ours["payload"][part], &theirs["payload"][part]);
    }
    differences.assert_are(DIFFERENCES);
}
