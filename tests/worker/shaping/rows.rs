//! What `select`, `where` and `key` make of rows.

use std::{
    sync::atomic::{AtomicBool, Ordering},
    thread,
};

use serde_json::{Value, json};
use tailrace_tests::{Bed, Database, Pipeline, Server, afters, replay, summarize};

use super::{USERS, with_rules};

#[test]
fn a_row_that_enters_the_filter_is_created_and_one_that_leaves_it_is_deleted() {
    let database = Server::mysql().database_with(USERS);
    let pipeline = with_rules(&database, json!([{"match": "$D.users", "where": "total > 0"}]));
    pipeline.catch_up();

    database.sql(
        "INSERT INTO users VALUES (1, 'a', '', 5), (2, 'b', '', 0), (3, 'c', '', NULL);
         UPDATE users SET email = UPPER(email); UPDATE users SET total = 5 - total;
         UPDATE users SET id = id + 10; DELETE FROM users; TRUNCATE users",
    );

    let records = pipeline.catch_up().records();
    assert_eq!(
        summarize(&records),
        "c 1, u 1, d 1, tombstone 1, c 2, d 2, tombstone 2, c 12, d 12, tombstone 12, t"
    );
    assert_eq!(replay(&records), [Value::Null; 0]);
}

#[test]
fn a_column_that_is_left_out_appears_nowhere() {
    let database = Server::mysql().database_with(USERS);
    database.sql("INSERT INTO users VALUES (1, 'ann@example.com', 'hunter2', 1.50)");
    let select = "* EXCEPT (password, email), SHA2(email, 256) AS digest, total * 2 AS twice";
    let mut pipeline = with_rules(&database, json!([{"match": "$D.users", "select": select}]));
    pipeline.set("spec.start.mode", "Snapshot").set("spec.format.schemaChangeEvents", true);
    let copy = pipeline.catch_up();

    database.sql(
        "UPDATE users SET total = 2; ALTER TABLE users MODIFY password TEXT; DELETE FROM users",
    );
    let stream = pipeline.catch_up();

    let digest = database.server.value("SELECT SHA2('ann@example.com', 256)");
    assert_eq!(
        afters(&copy.records()),
        json!([{"id": 1, "total": "1.50", "digest": digest, "twice": "3.00"}])
    );
    assert!(stream.stdout.contains("tableChanges") && stream.stdout.contains(r#""op":"d""#));
    for text in [copy.stdout, copy.log, stream.stdout, stream.log] {
        for hidden in ["hunter2", "ann@", "password", "email"] {
            assert!(!text.contains(hidden), "{hidden} is in {text}");
        }
    }
}

#[test]
fn a_star_follows_the_table_through_its_changes() {
    let database = Server::mysql().database_with(USERS);
    let select = "* EXCEPT (password, total), __table_name__ AS origin";
    let pipeline = with_rules(&database, json!([{"match": "$D.users", "select": select}]));
    pipeline.catch_up();

    database.sql(
        "INSERT INTO users (id, email) VALUES (1, 'a'); ALTER TABLE users ADD age INT FIRST;
         INSERT INTO users (age, id, email) VALUES (30, 2, 'b'); DROP TABLE users",
    );

    let records = pipeline.catch_up().records();
    assert_eq!(summarize(&records), "c 1, c 2, t");
    assert_eq!(
        afters(&records),
        json!([{"id": 1, "email": "a", "origin": "users"}, {"age": 30, "id": 2, "email": "b", "origin": "users"}])
    );
}

#[test]
fn a_key_of_the_users_choice_decides_what_is_a_change_of_key() {
    let database = Server::mysql().database_with(USERS);
    let rule = json!({"match": "$D.users", "select": "email AS id, total", "key": ["ID"]});
    let pipeline = with_rules(&database, json!([rule]));
    pipeline.catch_up();

    database.sql("INSERT INTO users VALUES (1, 'a', '', 1); UPDATE users SET id = 2; UPDATE users SET email = 'b'");

    assert_eq!(
        summarize(&pipeline.catch_up().records()),
        r#"c "a", u "a", d "a", tombstone "a", c "b""#
    );
}

#[test]
fn vitess_rows_are_shaped_too_and_know_their_shard_and_commit_time() {
    let bed = Bed::shared();
    let table = bed.table("id INT PRIMARY KEY, note VARCHAR(20)");
    table.sql_on(0, "INSERT INTO $T VALUES (1, 'a'), (2, NULL)");
    let select = "id, UPPER(note) AS note, __database_name__ AS ks, __shard__ AS shard, YEAR(__commit_time__) > 2025 AS recent";
    let mut pipeline = Pipeline::of(&table);
    let rule = json!({"match": table.qualified(), "select": select, "where": "note IS NOT NULL"});
    pipeline.set("spec.tables", json!([rule])).set("spec.start.mode", "Snapshot");
    let mut records = pipeline.catch_up().records();

    table.sql_on(1, "INSERT INTO $T VALUES (3, 'c'), (4, NULL)");
    records.extend(pipeline.catch_up().records());

    assert_eq!(
        afters(&records),
        json!([
            {"id": 1, "note": "A", "ks": "commerce", "shard": "-80", "recent": true},
            {"id": 3, "note": "C", "ks": "commerce", "shard": "80-", "recent": true},
        ])
    );
    pipeline.set("spec.tables", json!([{"match": table.qualified(), "select": "id, nope"}]));
    pipeline.try_catch_up().expect_code(2, &["spec.tables[0].select", "nope"]);
}

#[test]
fn strict_replay_holds_for_the_filtered_table_through_a_snapshot_under_writes_and_kills() {
    const ROWS: u64 = 1500;
    let (bed, database) = (Bed::shared(), Server::mysql().database_with(USERS));
    let kafka = bed.kafka();
    database.sql(&format!(
        "INSERT INTO users SELECT n, CONCAT('u', n), '', n % 7 FROM {}",
        Database::numbers(ROWS)
    ));
    let rule = json!({"match": "$D.users", "select": "id, UPPER(email) AS email, total + 1 AS more", "where": "total BETWEEN 2 AND 4"});
    let mut pipeline = with_rules(&database, json!([rule]));
    pipeline.to_kafka(&kafka.address).copy_in_chunks_of(50).set("spec.start.maxRowsPerSecond", 500);

    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            let (mut session, mut random) = (database.session(), fastrand::Rng::with_seed(9));
            for _ in (0..20_000).take_while(|_| !done.load(Ordering::Relaxed)) {
                let (id, total) = (random.u64(1..=ROWS), random.u8(..7));
                session.sql(&match random.u8(..4) {
                    0 => format!("DELETE FROM users WHERE id = {id}"),
                    1 => format!("REPLACE INTO users VALUES ({id}, 'again', '', {total})"),
                    _ => format!(
                        "UPDATE users SET total = {total} WHERE id BETWEEN {id} AND {id} + 3"
                    ),
                });
            }
        });
        for fault in [
            "after-chunk:kill:4",
            "inside-commit:kill:5",
            "after-commit:kill:5",
            "after-write:kill:9",
        ] {
            pipeline.spawn_with_fault(fault).wait().expect_killed();
        }
        pipeline.catch_up();
        done.store(true, Ordering::Relaxed);
    });
    pipeline.catch_up();

    let records = kafka.read(&format!("{}.{}.users", pipeline.name(), database.name));
    let line =
        |row: &Value| format!("{}\t{}\t{}", row["id"], row["email"], row["more"]).replace('"', "");
    let mut replayed: Vec<_> = replay(&records).iter().map(line).collect();
    replayed.sort();
    let selected =
        database.sql("SELECT id, UPPER(email), total + 1 FROM users WHERE total BETWEEN 2 AND 4");
    let mut selected: Vec<_> = selected.lines().collect();
    selected.sort_unstable();
    assert_eq!(replayed, selected);
    for op in ["r", "c", "u", "d"] {
        assert!(records.iter().any(|record| record.op() == op), "there is no {op}");
    }
}

#[test]
fn rows_that_a_select_makes_far_larger_arrive_once_each_through_kills() {
    let (database, kafka) = (Server::mysql().database_with(USERS), Bed::shared().kafka());
    let rule = json!({"match": "$D.users", "select": "id, LPAD(email, 100000, 'x') AS padded"});
    let mut pipeline = with_rules(&database, json!([rule]));
    pipeline.to_kafka(&kafka.address).catch_up();
    database
        .sql(&format!("INSERT INTO users SELECT n, 'a', '', 0 FROM {}", Database::numbers(100)));

    // The transaction is one batch of the source, and ten once it is shaped.
    for fault in ["after-write:kill:3", "after-write:kill:7"] {
        pipeline.spawn_with_fault(fault).wait().expect_killed();
    }
    pipeline.catch_up();

    let records = kafka.read(&format!("{}.{}.users", pipeline.name(), database.name));
    let mut ids = Vec::from_iter(records.iter().map(|record| record.key["id"].as_u64().unwrap()));
    ids.sort_unstable();
    assert_eq!(ids, Vec::from_iter(1..=100));
}
