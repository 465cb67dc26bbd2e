//! The steps of partition DDL.

use serde_json::json;
use tailrace_tidb_codec::{PhysicalId, TableInfo};

use crate::{encoder::*, parse};

fn step(listed: &[i64], dropping: &[i64], adding: &[i64]) -> TableInfo {
    let list = |ids: &[i64]| {
        (!ids.is_empty()).then(|| Vec::from_iter(ids.iter().map(|id| json!({"id": id}))))
    };
    let partition = json!({"enable": true, "definitions": list(listed),
        "dropping_definitions": list(dropping), "adding_definitions": list(adding)});
    parse(&with(table([int()]), json!({"partition": partition})))
}

fn unpartitioned(id: i64) -> TableInfo {
    parse(&with(table([int()]), json!({"id": id})))
}

/// The ids that each step makes visible, and whether their rows are those from before.
fn swaps(steps: &[TableInfo]) -> Vec<(Vec<i64>, bool)> {
    let ids = |step: &TableInfo| step.physical_ids().iter().map(|id| id.0).collect();
    let swaps = steps.windows(2).filter(|pair| pair[0].physical_ids() != pair[1].physical_ids());
    swaps.map(|pair| (ids(&pair[1]), pair[0].reorganizes_into(&pair[1]))).collect()
}

#[test]
fn a_reorganization_and_its_rollback_keep_the_rows() {
    let (copying, copied) = (step(&[1, 2], &[2], &[3, 4]), step(&[1, 3, 4], &[2], &[3, 4]));
    let begun = [step(&[1, 2], &[], &[]), copying.clone(), copied];
    let finished = [&begun[..], &[step(&[1, 3, 4], &[], &[])]].concat();
    assert_eq!(swaps(&finished), [(vec![1, 3, 4], true)]);
    let cancelled = [&begun[..], &[copying, step(&[1, 2], &[], &[])]].concat();
    assert_eq!(swaps(&cancelled), [(vec![1, 3, 4], true), (vec![1, 2], true)]);
}

#[test]
fn partitioning_a_table_and_removing_that_keep_the_rows() {
    let steps = [
        unpartitioned(7),
        step(&[7], &[7], &[8, 9]),
        step(&[8, 9], &[7], &[8, 9]),
        step(&[8, 9], &[], &[]),
        step(&[8, 9], &[8, 9], &[11]),
        step(&[11], &[8, 9], &[11]),
        unpartitioned(11),
    ];
    assert_eq!(swaps(&steps), [(vec![8, 9], true), (vec![11], true)]);
}

#[test]
fn adding_dropping_truncating_and_exchanging_are_no_reorganization() {
    let plain = |ids| step(ids, &[], &[]);
    for (steps, visible) in [
        (vec![step(&[1, 2], &[], &[3]), plain(&[1, 2, 3])], vec![1, 2, 3]),
        (vec![step(&[1, 2], &[2], &[]), step(&[1], &[2], &[]), plain(&[1])], vec![1]),
        (vec![step(&[1, 3], &[2], &[]), plain(&[1, 3])], vec![1, 3]),
        (vec![plain(&[1, 9])], vec![1, 9]),
        (vec![step(&[9, 3], &[2], &[3])], vec![9, 3]),
    ] {
        assert_eq!(swaps(&[vec![plain(&[1, 2])], steps].concat()), [(visible, false)]);
    }
    assert!(!unpartitioned(7).reorganizes_into(&unpartitioned(8)));
}

#[test]
fn partitions_that_tidb_once_ignored_hold_no_rows() {
    let ignored = json!({"partition": {"enable": false, "definitions": [{"id": 8}]}});
    assert_eq!(parse(&with(table([int()]), ignored)).physical_ids(), [PhysicalId(7)]);
}
