//! Which tables and shards are captured.

use serde_json::json;
use tailrace_tests::{Bed, Pipeline, Record, summarize, unique};

use crate::NOTES;

fn origins(records: &[Record], field: &str) -> Vec<String> {
    records
        .iter()
        .map(|record| record.value["source"][field].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn only_the_tables_that_match_a_rule_are_captured() {
    let bed = Bed::shared();
    let stem = unique("t");
    let names = ["_order", "_orders", "_item_a", "_item_b", "_itemXc", "_Order"]
        .map(|end| format!("{stem}{end}"));
    let tables = names.each_ref().map(|name| bed.commerce().create_table(name, NOTES));
    let rules = [format!("commerce.{stem}_order"), format!("*.{stem}_item_*")];
    let mut pipeline = Pipeline::of(&tables[0]);
    pipeline.set("spec.tables", rules.map(|rule| json!({"match": rule})).to_vec()).catch_up();

    for table in &tables {
        table.sql("INSERT INTO $T VALUES (1, 'a')");
    }

    assert_eq!(
        origins(&pipeline.catch_up().records(), "table"),
        [0, 2, 3].map(|index| names[index].clone())
    );
}

#[test]
fn all_shards_are_captured_unless_some_are_named() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let (all, mut upper) = (Pipeline::of(&table), Pipeline::of(&table));
    all.catch_up();
    upper.set("spec.source.vitess.shards", json!(["80-"])).catch_up();

    table.sql_everywhere("INSERT INTO $T VALUES (1, 'a')");

    let mut shards = origins(&all.catch_up().records(), "shard");
    shards.sort();
    assert_eq!(shards, ["-80", "80-"]);
    assert_eq!(origins(&upper.catch_up().records(), "shard"), ["80-"]);
}

#[test]
fn every_table_is_captured_by_default_although_its_name_and_its_keyspaces_need_quotes() {
    let bed = Bed::shared();
    let keyspace = bed.add_keyspace(&unique("my-ks"));
    let order = keyspace.create_table("order", NOTES);
    let (everything, named) =
        (Pipeline::new(keyspace.source(&keyspace.address())), Pipeline::of(&order));
    everything.catch_up();
    named.catch_up();

    order.sql("INSERT INTO $T VALUES (1, 'a')");
    keyspace.create_table("made later", NOTES).sql("INSERT INTO $T VALUES (2, 'b')");

    let records = everything.catch_up().records();
    assert_eq!(origins(&records, "table"), ["order", "made later"]);
    assert_eq!(records[0].topic, format!("{}.{}.order", everything.name(), keyspace.name));
    assert_eq!(summarize(&named.catch_up().records()), "c 1");
}
