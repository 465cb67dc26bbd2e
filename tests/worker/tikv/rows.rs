//! What a transaction's writes become.

use std::{
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::Duration,
};

use serde_json::json;
use tailrace_tests::{Bed, Tikv, afters, summarize};
use tailrace_tikv_simulator::{Change, Column, ColumnType, Options, RowFormat, Table, row};

use super::{assert_replays, filled, insert, key, numbers, set, started};

#[test]
fn a_snapshot_of_many_regions_under_writes_and_kills_replays_strictly() {
    const ROWS: i64 = 600;
    let (tikv, kafka) = (Tikv::any(), Bed::shared().kafka());
    let table = filled(&tikv, "t", 0..ROWS);
    (50..ROWS).step_by(50).for_each(|id| tikv.split(&table, &key(id)));
    let mut pipeline = tikv.pipeline();
    pipeline.to_kafka(&kafka.address).set("spec.start.maxRowsPerSecond", 150);

    let is_done = AtomicBool::new(false);
    let log = thread::scope(|scope| {
        scope.spawn(|| {
            for turn in (0..ROWS / 2).take_while(|_| !is_done.load(Ordering::Relaxed)) {
                let deleted = Change::Delete(table.clone(), key(turn));
                tikv.commit([
                    deleted,
                    set(&table, ROWS - 1 - turn, "n", -1),
                    insert(&table, ROWS + turn),
                ]);
                thread::sleep(Duration::from_millis(20));
            }
        });
        for fault in ["after-commit:kill:4", "inside-commit:kill:4", "after-write:kill:5"] {
            pipeline.spawn_with_fault(fault).wait().expect_killed();
        }
        let log = pipeline.catch_up().log;
        is_done.store(true, Ordering::Relaxed);
        log
    });
    pipeline.catch_up();

    assert!(log.contains("resuming the copy"), "{log}");
    let records = kafka.read(&format!("{}.{}.t", pipeline.name(), table.database));
    assert_replays(&tikv, &table, &records);
    for op in ["r", "c", "u", "d"] {
        assert!(records.iter().any(|record| record.op() == op), "there is no {op}");
    }
}

#[test]
fn no_column_of_300_is_null_by_mistake() {
    let simulated = |row_format| Tikv::simulated(Options { row_format, ..Options::default() });
    for tikv in [Tikv::any(), simulated(RowFormat::V1)] {
        let names = Vec::from_iter((1..300).map(|n| format!("c{n}")).chain(["id".into()]));
        let columns =
            Vec::from_iter(names.iter().map(|name| Column::new(name, ColumnType::BigInt)));
        let table = tikv.create(Table::new(tikv.name("wide"), columns).clustered(&["id"]));
        let whole = |id: i64| {
            let values = names.iter().cloned().zip((id..).map(Into::into));
            Change::Insert(table.clone(), values.collect())
        };
        tikv.commit([whole(0)]);
        let (pipeline, mut records) = started(&tikv);
        tikv.commit([whole(1000), set(&table, 299, "c200", -5)]);

        records.extend(pipeline.catch_up().records());

        assert_eq!(summarize(&records), "r 299, u 299, c 1299");
        assert_eq!(records[2].value["after"]["c256"], 1255);
        assert_replays(&tikv, &table, &records);
    }
}

#[test]
fn a_clustered_text_key_is_filled_in_and_a_change_of_its_case_is_a_change_of_key() {
    let tikv = Tikv::any();
    let columns =
        [Column::new("id", ColumnType::VarcharCi(20)), Column::new("n", ColumnType::BigInt)];
    let table = tikv.create(Table::new(tikv.name("t"), columns).clustered(&["id"]));
    let named = |id: &str| row([("id", id.into())]);
    tikv.commit([Change::Insert(table.clone(), named("Ann"))]);
    let (pipeline, mut records) = started(&tikv);
    tikv.commit([Change::Update(table.clone(), named("Ann"), named("ANN"))]);

    records.extend(pipeline.catch_up().records());

    assert_eq!(summarize(&records), r#"r "Ann", d "Ann", tombstone "Ann", c "ANN""#);
    assert_eq!(afters(&records), json!([{"id": "Ann", "n": null}, {"id": "ANN", "n": null}]));
}

#[test]
fn one_transaction_that_moves_each_key_to_the_next_leaves_them_all() {
    let tikv = Tikv::any();
    let tables = [
        tikv.create(numbers(&tikv, "clustered").clustered(&["id"])),
        tikv.create(numbers(&tikv, "unclustered").nonclustered(&["id"])),
    ];
    tikv.commit(tables.iter().flat_map(|table| [1, 2, 3].map(|id| insert(table, id))));
    let (pipeline, mut records) = started(&tikv);
    tikv.commit(tables.iter().flat_map(|table| [3, 2, 1].map(|id| set(table, id, "id", id + 1))));

    records.extend(pipeline.catch_up().records());

    for table in &tables {
        assert_eq!(tikv.rows(table), [2, 3, 4].map(|id| json!({"id": id, "n": id - 1})));
        assert_replays(&tikv, table, &records);
    }
}

#[test]
fn a_transaction_gives_its_outcome_for_each_row_with_its_tso_and_its_boundaries() {
    let tikv = Tikv::any();
    let table = filled(&tikv, "t", [1, 2]);
    let mut pipeline = tikv.pipeline();
    pipeline.set("spec.format.transactionEvents", true).catch_up();
    let before = tikv.now();
    let fleeting = [insert(&table, 9), Change::Delete(table.clone(), key(9))];
    let others =
        [insert(&table, 0), set(&table, 1, "n", 5), set(&table, 1, "n", 6), set(&table, 2, "n", 2)];
    tikv.commit(fleeting.into_iter().chain(others));

    let records = pipeline.catch_up().records();

    let [begin, changes @ .., end] = &records[..] else { panic!("{records:?}") };
    assert_eq!(summarize(changes), "u 1, c 0");
    assert_eq!((&begin.value["status"], &end.value["event_count"]), (&json!("BEGIN"), &json!(2)));
    let source = &changes[0].value["source"];
    let commit = source["commit_ts"].as_u64().unwrap();
    assert!(before < commit && commit <= tikv.now());
    assert_eq!(
        (&changes[0].value["after"]["n"], &source["ts_ms"]),
        (&json!(6), &json!(commit >> 18))
    );
}

#[test]
fn a_transaction_that_does_not_fit_in_memory_is_resumed_where_it_was_split() {
    const ROWS: i64 = 2500;
    let tikv = Tikv::simulated(Options::default());
    let columns =
        [Column::new("id", ColumnType::BigInt), Column::new("n", ColumnType::Varchar(16_000))];
    let table = tikv.create(Table::new(tikv.name("t"), columns).nonclustered(&["id"]));
    let long = |id: i64| row([("id", id.into()), ("n", format!("{id:x>16000}").into())]);
    let (mut pipeline, kafka) = (tikv.pipeline(), Bed::shared().kafka());
    tikv.commit((0..ROWS).map(|id| Change::Insert(table.clone(), long(id))));
    pipeline.to_kafka(&kafka.address).catch_up();

    // Its prewrites are heard live. The engine commits once 64 MiB of it have passed.
    let mut worker = pipeline.spawn_with_fault("after-commit-of-changes:kill:1");
    worker.until("changes flow", |worker| worker.log().contains("changes are flowing"));
    let moves = Vec::from_iter((0..ROWS).rev().map(|id| set(&table, id, "id", id + 1)));
    tikv.simulator().begin(&moves).commit();
    worker.wait().expect_killed();
    let topic = format!("{}.{}.t", pipeline.name(), table.database);
    let (delivered, all) = (kafka.count_settled(&topic), 4 * ROWS.unsigned_abs());
    assert!(all / 4 < delivered && delivered < all, "{delivered} records came before the kill");
    pipeline.catch_up();

    assert_replays(&tikv, &table, &kafka.read(&topic));
}
