//! `status.snapshot`.

use tailrace_crds::{
    SnapshotStatus,
    worker::{Report, Snapshot},
};

/// `reports` has one from each worker. There is no snapshot once none of them has tables to copy.
pub(super) fn sum(reports: &[&Report], previous: Option<SnapshotStatus>) -> Option<SnapshotStatus> {
    let parts: Vec<_> = reports.iter().filter_map(|report| report.snapshot).collect();
    if parts.is_empty() {
        return None;
    }
    let total = |figure: fn(&Snapshot) -> u64| {
        i64::try_from(parts.iter().map(figure).fold(0, u64::saturating_add)).unwrap_or(i64::MAX)
    };
    let (rows, estimated) = (total(|part| part.rows), total(|part| part.rows_estimated));
    // A shard that finishes drops out of the reports, which must not set the progress back.
    let rows_estimated = estimated.max(rows).max(previous.map_or(0, |old| old.rows_estimated));
    let rows = rows_estimated - (estimated - rows).max(0);
    Some(SnapshotStatus {
        tables_remaining: total(|part| part.tables_remaining),
        rows,
        rows_estimated,
        // The estimate may be low, and 100 would say that it is over.
        percent: (i128::from(rows) * 100 / i128::from(rows_estimated.max(1))).min(99) as i32,
    })
}
