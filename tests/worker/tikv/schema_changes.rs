//! DDL, and changes to what is selected.

use serde_json::json;
use tailrace_tests::{Tikv, summarize, summarize_by_table};
use tailrace_tikv_simulator::{Column, ColumnType, Ddl, Partition};

use super::{assert_replays, filled, insert, numbers, set, started};

#[test]
fn an_old_row_has_the_default_of_a_column_that_was_added_and_each_row_the_columns_of_its_commit() {
    let tikv = Tikv::any();
    let table = filled(&tikv, "t", [1]);
    let (pipeline, _) = started(&tikv);
    tikv.commit([insert(&table, 2)]);
    tikv.alter(Ddl::AddColumn(
        table.clone(),
        Column::new("added", ColumnType::Varchar(9)).default("new"),
    ));
    tikv.commit([set(&table, 1, "n", 5)]);
    tikv.alter(Ddl::ModifyColumn(table.clone(), Column::new("n", ColumnType::Varchar(30))));
    tikv.alter(Ddl::DropColumn(table.clone(), "added".into()));
    tikv.commit([set(&table, 1, "id", 3)]);

    let records = pipeline.catch_up().records();

    assert_eq!(summarize(&records), "c 2, u 1, d 1, tombstone 1, c 3");
    assert_eq!(records[0].value["after"], json!({"id": 2, "n": 2}));
    assert_eq!(records[1].value["before"], json!({"id": 1, "n": 1, "added": "new"}));
    assert_eq!(records[4].value["after"], json!({"id": 3, "n": "5"}));
}

#[test]
fn a_table_is_followed_as_it_is_created_truncated_renamed_and_dropped() {
    let tikv = Tikv::any();
    let mut pipeline = tikv.pipeline();
    pipeline.set("spec.format.schemaChangeEvents", true).catch_up();
    let (old, new) = (filled(&tikv, "old", [1]), tikv.name("new"));
    tikv.alter(Ddl::TruncateTable(old.clone()));
    tikv.commit([insert(&old, 2)]);
    tikv.alter(Ddl::RenameTables(vec![(old, new.clone())]));
    tikv.commit([insert(&new, 3)]);
    tikv.alter(Ddl::DropTable(new));

    let (notices, changes): (Vec<_>, Vec<_>) =
        pipeline.catch_up().records().into_iter().partition(|record| record.op() == "?");

    assert_eq!(
        summarize_by_table(&changes),
        "old c 1, old t, old c 2, old t, new r 2, new c 3, new t"
    );
    let kinds =
        notices.iter().map(|notice| notice.value["tableChanges"][0]["type"].as_str().unwrap());
    assert_eq!(Vec::from_iter(kinds), ["CREATE", "DROP", "CREATE", "DROP"]);
}

#[test]
fn rows_that_come_and_go_with_a_partition_are_delivered_and_those_that_are_reorganized_are_not() {
    let tikv = Tikv::any();
    let ranges = [
        Partition::new("a", 10),
        Partition::new("b", 20),
        Partition::new("c", 30),
        Partition::new("d", 40),
    ];
    let table = tikv.create(numbers(&tikv, "t").clustered(&["id"]).partitioned("id", ranges));
    let spare = filled(&tikv, "spare", [21, 22]);
    tikv.commit([1, 11, 21, 31, 36].map(|id| insert(&table, id)));
    let (pipeline, mut records) = started(&tikv);
    let halves = vec![Partition::new("d1", 35), Partition::new("d2", 40)];
    for (ddl, written, expected) in [
        (Ddl::DropPartition(table.clone(), "a".into()), 2, "d 1, tombstone 1, c 2"),
        (
            Ddl::TruncatePartition(table.clone(), "b".into()),
            11,
            "d 2, tombstone 2, d 11, tombstone 11, c 11",
        ),
        (
            Ddl::ExchangePartition(table.clone(), "c".into(), spare.clone()),
            23,
            "d 21, tombstone 21, r 21, r 22, c 23",
        ),
        (Ddl::ReorganizePartitions(table.clone(), vec!["d".into()], halves), 37, "c 37"),
        (Ddl::AddPartition(table.clone(), Partition::new("e", None)), 99, "c 99"),
    ] {
        tikv.alter(ddl);
        tikv.commit([insert(&table, written)]);

        let (own, others): (Vec<_>, Vec<_>) =
            pipeline.catch_up().records().into_iter().partition(|record| record.table() == "t");

        assert_eq!(summarize(&own), expected);
        records.extend(own.into_iter().chain(others));
    }
    [table, spare].iter().for_each(|table| assert_replays(&tikv, table, &records));
}

#[test]
fn a_table_is_copied_when_it_is_selected_and_emptied_first_if_it_was_delivered_before() {
    let tikv = Tikv::any();
    let [one, _] = ["one", "other"].map(|table| filled(&tikv, table, [1]));
    let mut pipeline = tikv.pipeline();
    let mut select = |pattern| {
        pipeline.set("spec.tables", json!([{"match": format!("{}.{pattern}", one.database)}]));
        summarize_by_table(&pipeline.catch_up().records())
    };
    assert_eq!(select("one"), "one r 1");
    assert_eq!(select("other"), "other r 1");
    assert_eq!(select("*"), "one t, one r 1");

    let again = json!({"token": "1", "tables": [format!("{}.other", one.database)]});
    pipeline.set("spec.resnapshot", again);
    assert_eq!(summarize_by_table(&pipeline.catch_up().records()), "other t, other r 1");
    assert_eq!(pipeline.catch_up().stdout, "");
    pipeline.set("spec.resnapshot", json!({"token": "2", "tables": ["no.such"]}));
    pipeline.try_catch_up().expect_code(2, &["matches no captured table"]);
}
