//! JSON Lines files.

use std::fs;

use tailrace_tests::{Bed, Pipeline, files, summarize};

use crate::NOTES;

#[test]
fn each_table_has_a_directory_of_numbered_files_that_a_clean_exit_finishes() {
    let bed = Bed::shared();
    let (table, other) = (bed.table(NOTES), bed.table(NOTES));
    let mut pipeline = Pipeline::of(&table);
    let rules = [&table, &other].map(|table| serde_json::json!({"match": table.qualified()}));
    pipeline.set("spec.tables", rules.to_vec()).to_files().catch_up();
    let directory = pipeline.output().join(table.qualified());

    table.sql("INSERT INTO $T VALUES (1, 'a'); DELETE FROM $T");
    other.sql("INSERT INTO $T VALUES (7, 'a')");
    pipeline.catch_up();
    table.sql("INSERT INTO $T VALUES (2, 'b')");
    pipeline.catch_up();

    let finished = files::finished(&directory);
    let contents: Vec<_> = finished.iter().map(|file| summarize(&files::read(file))).collect();
    assert_eq!(contents, ["c 1, d 1, tombstone 1", "c 2"]);
    for file in &finished {
        let number = file.file_name().unwrap().to_str().unwrap().strip_suffix(".jsonl").unwrap();
        assert!(number.len() == 10 && number.parse::<u64>().is_ok(), "{file:?}");
    }
    assert!(files::unfinished(&directory).is_empty());
    assert_eq!(files::read(&finished[0])[0].topic, pipeline.topic(&table));
    assert_eq!(summarize(&files::read_all(&pipeline.output().join(other.qualified()))), "c 7");
}

#[test]
fn a_file_is_finished_by_the_commit_that_brings_it_to_its_size_and_names_keep_the_order() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_files().set("spec.sink.file.rollSize", "32Ki").catch_up();
    let directory = pipeline.output().join(table.qualified());
    let mut worker = pipeline.spawn();

    // More than nine files, so that names without leading zeros would be out of order.
    for file in 1..=11 {
        for id in [2 * file - 1, 2 * file] {
            table.sql(&format!("INSERT INTO $T VALUES ({id}, REPEAT('a', 20000))"));
        }
        worker.until("a file was finished", |_| files::finished(&directory).len() >= file);
    }

    let contents =
        files::finished(&directory).into_iter().map(|file| summarize(&files::read(&file)));
    let expected = (1..=11).map(|file| format!("c {}, c {}", 2 * file - 1, 2 * file));
    assert_eq!(Vec::from_iter(contents), Vec::from_iter(expected));
}

#[test]
fn a_file_is_hidden_until_it_is_old_enough_and_then_appears_although_the_source_is_idle() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_files().set("spec.sink.file.rollAge", "5s").catch_up();
    let directory = pipeline.output().join(table.qualified());
    let mut worker = pipeline.spawn();

    table.sql("INSERT INTO $T VALUES (1, 'a')");

    worker.until("a file was begun", |_| !files::unfinished(&directory).is_empty());
    assert!(files::finished(&directory).is_empty());
    worker.until("the file was finished", |_| summarize(&files::read_all(&directory)) == "c 1");
}

#[test]
fn zstd_files_are_small_and_hold_the_same_lines() {
    let bed = Bed::shared();
    let table = bed.table(NOTES);
    let mut pipeline = Pipeline::of(&table);
    pipeline.to_files().set("spec.sink.file.compression", "Zstd").catch_up();
    let directory = pipeline.output().join(table.qualified());

    table.sql("INSERT INTO $T VALUES (1, REPEAT('a', 100000)); UPDATE $T SET id = 2");
    pipeline.catch_up();

    let [file] = &files::finished(&directory)[..] else { panic!("there is not one file") };
    assert!(file.to_string_lossy().ends_with(".jsonl.zst"), "{file:?}");
    assert!(fs::metadata(file).unwrap().len() < 10_000);
    assert_eq!(summarize(&files::read(file)), "c 1, d 1, tombstone 1, c 2");
}
