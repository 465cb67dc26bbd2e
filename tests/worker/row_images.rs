//! Servers that log less than whole rows.

use serde_json::json;
use tailrace_tests::{Bed, Pipeline, summarize, unique};

use crate::NOTES;

#[test]
fn a_blob_that_noblob_leaves_out_is_marked_unavailable_and_never_null() {
    let bed = Bed::shared();
    let table = bed
        .add_keyspace(&unique("k"))
        .create_table("notes", "id INT PRIMARY KEY, size INT, note TEXT, raw BLOB");
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();
    table.keyspace.administer("SET GLOBAL binlog_row_image = NOBLOB");

    table.keyspace.administer(
        "SET binlog_row_image = NOBLOB; INSERT INTO notes VALUES (1, 1, 'a', 'b');
         UPDATE notes SET size = 2; UPDATE notes SET note = NULL; DELETE FROM notes",
    );

    let records = pipeline.catch_up().records();
    let (text, bytes) =
        ("__debezium_unavailable_value", "X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ==");
    let unavailable = json!({"id": 1, "size": 2, "note": text, "raw": bytes});
    assert_eq!(records[1].value["after"], unavailable);
    assert_eq!(records[2].value["after"], json!({"id": 1, "size": 2, "note": null, "raw": bytes}));
    assert_eq!(records[3].value["before"], unavailable);
}

#[test]
fn a_partial_json_update_delivers_the_whole_document() {
    let bed = Bed::shared();
    let table = bed.table("id INT PRIMARY KEY, untouched JSON, absent JSON, doc JSON");
    let padding = "x".repeat(2000);
    table.sql(&format!(r#"INSERT INTO $T VALUES (1, '[1]', NULL, '{{"a": "old text", "b": [1, 2], "pad": "{padding}"}}')"#));
    let pipeline = Pipeline::of(&table);
    pipeline.catch_up();

    let update = format!(
        "UPDATE {} SET doc = JSON_REMOVE(JSON_SET(doc, '$.a', 'it''s'), '$.b[0]')",
        table.name
    );
    let events = table.keyspace.administer(&format!(
        "SET binlog_row_value_options = PARTIAL_JSON; SELECT JSON_STORAGE_FREE(doc) FROM {0}; {update};
         SELECT JSON_STORAGE_FREE(doc) > 0 FROM {0}",
        table.name
    ));
    assert_eq!(events, "0\n1\n", "MySQL did not update the document in place");

    let doc = format!(r#"{{"a":"it's","b":[2],"pad":"{padding}"}}"#);
    let expected = json!({"id": 1, "untouched": "[1]", "absent": null, "doc": doc});
    assert_eq!(pipeline.catch_up().records()[0].value["after"], expected);
}

#[test]
fn a_minimal_image_or_a_logged_statement_stops_the_pipeline() {
    let bed = Bed::shared();
    let table = bed.add_keyspace(&unique("k")).create_table("notes", &format!("{NOTES}, size INT"));
    for (id, setting) in
        ["binlog_row_image = MINIMAL", "binlog_format = STATEMENT"].into_iter().enumerate()
    {
        let pipeline = Pipeline::of(&table);
        pipeline.catch_up();
        table.sql(&format!("INSERT INTO $T VALUES ({id}, 'a', 1)"));
        assert_eq!(summarize(&pipeline.catch_up().records()), format!("c {id}"));

        table
            .keyspace
            .administer(&format!("SET {setting}; UPDATE notes SET note = 'b' WHERE id = {id}"));

        let exit = pipeline
            .try_catch_up()
            .expect_code(1, &["NotUnderstood: ", "binlog_row_image to FULL"]);
        assert_eq!(exit.stdout, "", "{setting}");
    }
}
