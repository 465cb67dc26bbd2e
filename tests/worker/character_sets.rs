//! Text in every character set that the server has.

use serde_json::Value;
use tailrace_tests::Bed;

use crate::snapshot::snapshot_of;

/// Each character set keeps some of these, and turns the others into question marks.
const SAMPLE: &str = "a[é€åßłžΩЖґאعกაԱ中文國あｱ한😀";

#[test]
fn text_in_every_character_set_reads_as_the_server_converts_it_from_the_copy_and_the_log() {
    let bed = Bed::shared();
    let names = bed
        .commerce()
        .administer("SELECT character_set_name FROM information_schema.character_sets");
    let charsets: Vec<_> = names.lines().filter(|name| *name != "binary").collect();
    assert!(charsets.len() >= 40, "{names}");
    let each = |pattern: &str| {
        charsets.iter().map(|name| pattern.replace('#', name)).collect::<Vec<_>>().join(", ")
    };
    let table = bed.table(&format!(
        "id INT PRIMARY KEY, {}",
        each("# VARCHAR(30) CHARACTER SET #, #_bin TEXT COLLATE #_bin")
    ));
    let values = each(&format!("CONVERT('{SAMPLE}' USING #), CONVERT('{SAMPLE}' USING #)"));
    table
        .keyspace
        .administer(&format!("SET sql_mode = ''; INSERT INTO {} VALUES (1, {values})", table.name));
    let as_utf8 = each("'#', CONVERT(# USING utf8mb4), '#_bin', CONVERT(#_bin USING utf8mb4)");
    let expected = table
        .keyspace
        .administer(&format!("SELECT JSON_OBJECT('id', id, {as_utf8}) FROM {}", table.name));
    let expected: Value = serde_json::from_str(&expected).unwrap();
    assert!(expected["gbk"].as_str().unwrap().contains("中文") && expected["utf16"] == SAMPLE);

    let pipeline = snapshot_of(&[&table]);
    assert_eq!(pipeline.catch_up().records()[0].value["after"], expected);
    table.sql("DELETE FROM $T");
    assert_eq!(pipeline.catch_up().records()[0].value["before"], expected);
}
