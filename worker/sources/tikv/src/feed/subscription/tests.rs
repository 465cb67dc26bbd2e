//! Orders of events that TiKV can send, each with the prewrites in memory and on disk.

use std::env;

use super::{LogType::*, *};

const TABLE: PhysicalId = PhysicalId(7);
const AFTER: u64 = 100;

enum Step {
    Hear(Row),
    Resolve(u64),
}

/// An event of the transaction that began at 90, about one row.
fn event(kind: LogType, commit_ts: u64, value: &'static str) -> Row {
    Row {
        start_ts: 90,
        commit_ts,
        r#type: kind.into(),
        op_type: OpType::Put.into(),
        key: [TABLE.records().start, vec![0; 8]].concat().into(),
        value: value.into(),
        ..Row::default()
    }
}

fn prewrite(value: &'static str, generation: u64) -> Step {
    Step::Hear(Row { generation, ..event(Prewrite, 0, value) })
}

fn end(kind: LogType, commit: u64) -> Step {
    Step::Hear(event(kind, commit, ""))
}

/// The values that are queued once 200 is resolved. It is the same whenever memory runs out.
fn queued(steps: &[Step]) -> Result<Vec<String>, Reason> {
    let run = |spill_after| {
        let disk = Disk::new(env::temp_dir());
        let mut writes = Queue::new(disk.clone(), usize::MAX);
        let stretch = Stretch::whole(Subject::Rows(TABLE), Tso::new(AFTER));
        let mut subscription = Subscription::new(stretch, 1, &disk);
        for (index, step) in steps.iter().chain([&Step::Resolve(200)]).enumerate() {
            match step {
                Step::Hear(row) => subscription.hear(row, &mut writes)?,
                Step::Resolve(tso) => subscription.resolve(Tso::new(*tso), &mut writes)?,
            }
            if index == spill_after {
                subscription.matcher.spill()?;
            }
        }
        assert_eq!(subscription.matcher.memory(), 0, "a finished transaction is still held");
        let entries = std::iter::from_fn(|| writes.pop().unwrap());
        Ok(entries.map(|it| String::from_utf8_lossy(Write::read(&it).values.new).into()).collect())
    };
    let outcomes = (0..=steps.len()).map(|step| run(step).map_err(|it: Error| it.reason()));
    outcomes.reduce(|one, other| (assert_eq!(one, other), one).1).unwrap()
}

#[test]
fn a_commit_takes_the_value_of_its_prewrite_whichever_comes_first_during_the_scan() {
    let scanned = || end(Initialized, 0);
    for steps in [
        [scanned(), prewrite("a", 0), end(Commit, 110)],
        [prewrite("a", 0), scanned(), end(Commit, 110)],
        [prewrite("a", 0), end(Commit, 110), scanned()],
        [end(Commit, 110), prewrite("a", 0), scanned()],
        [end(Commit, 110), Step::Hear(event(Committed, 110, "a")), scanned()],
    ] {
        assert_eq!(queued(&steps).unwrap(), ["a"]);
    }
}

#[test]
fn a_heartbeat_or_an_earlier_generation_does_not_replace_a_value() {
    for [first, second] in [
        [prewrite("a", 0), prewrite("", 0)],
        [prewrite("", 0), prewrite("a", 0)],
        [prewrite("a", 2), prewrite("old", 1)],
        [prewrite("old", 1), prewrite("a", 2)],
        [prewrite("a", 0), prewrite("a", 0)],
    ] {
        assert_eq!(queued(&[first, second, end(Initialized, 0), end(Commit, 110)]).unwrap(), ["a"]);
    }
}

#[test]
fn without_generations_the_later_value_counts_but_none_is_guessed_during_the_scan() {
    let steps = [prewrite("old", 0), end(Initialized, 0), prewrite("a", 0), end(Commit, 110)];
    assert_eq!(queued(&steps).unwrap(), ["a"]);
    let steps = [prewrite("a", 0), prewrite("old", 0), end(Initialized, 0), end(Commit, 110)];
    assert_eq!(queued(&steps), Err(Reason::SourceNotServing));
}

#[test]
fn what_was_rolled_back_or_delivered_before_is_dropped() {
    for steps in [
        [end(Rollback, 0), prewrite("a", 0), end(Initialized, 0)],
        [end(Initialized, 0), prewrite("a", 0), end(Rollback, 0)],
        [end(Initialized, 0), prewrite("a", 0), end(Commit, AFTER)],
        [end(Initialized, 0), end(Commit, AFTER), Step::Hear(event(Committed, AFTER, "a"))],
    ] {
        assert_eq!(queued(&steps), Ok(Vec::new()));
    }
}

#[test]
fn a_resolved_tso_counts_only_once_the_scan_has_ended() {
    let steps = [Step::Resolve(150), Step::Hear(event(Committed, 110, "a")), end(Initialized, 0)];
    assert_eq!(queued(&steps).unwrap(), ["a"]);
}

#[test]
fn a_commit_that_lacks_its_prewrite_or_comes_late_is_never_passed_over() {
    assert_eq!(queued(&[end(Initialized, 0), end(Commit, 110)]), Err(Reason::SourceNotServing));
    let late = [end(Initialized, 0), prewrite("a", 0), Step::Resolve(150), end(Commit, 110)];
    assert_eq!(queued(&late), Err(Reason::NotUnderstood));
}
