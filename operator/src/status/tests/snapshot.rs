//! A snapshot's progress, and the end of a `SnapshotOnly`.

use super::*;

fn copying(tables: u64, rows: u64, estimated: u64) -> Value {
    json!({"snapshot": {"tablesRemaining": tables, "rows": rows, "rowsEstimated": estimated}})
}

fn done() -> Value {
    json!({"state": {"type": "Completed"}, "lag": {"seconds": null, "since": Time(at(-60))}})
}

fn copy_only() -> CdcPipeline {
    pipeline(json!({"workers": 2, "start": {"mode": "SnapshotOnly"}}))
}

#[test]
fn progress_is_summed_and_never_set_back_by_a_worker_that_restarts_or_finishes() {
    let mut pipeline = pipeline(json!({"workers": 2}));
    let starting = json!({"state": {"type": "Starting"}, "position": null, "lag": null});
    let steps = [
        [copying(2, 500, 600), copying(3, 100, 400)],
        [starting, copying(3, 150, 400)],
        [json!({}), copying(1, 200, 400)],
        [json!({}), copying(1, 450, 450)],
        [json!({}), json!({})],
    ];
    let shown = steps.map(|reports| {
        let observed = crew(&pipeline, reports);
        advance(&mut pipeline, &observed, 0);
        let status = current(&pipeline);
        let figures = status.snapshot.map(|s| (s.tables_remaining, s.rows, s.percent));
        (status.phase.unwrap(), figures)
    });
    let copying = |figures| (Phase::Snapshotting, Some(figures));
    let figures = [(5, 600, 60), (5, 600, 60), (1, 800, 80), (1, 1000, 99)];
    assert_eq!(shown[..4], figures.map(copying));
    assert_eq!(shown[4], (Phase::Streaming, None));
}

#[test]
fn it_is_completed_once_every_worker_is_and_the_pods_are_gone() {
    let mut pipeline = copy_only();
    let half = crew(&pipeline, [done(), copying(1, 1, 2)]);
    assert!(shown(&mut pipeline, &half).starts_with("Snapshotting [Ready] Snapshotting"));
    assert_eq!((replicas(&pipeline, &half), current(&pipeline).lag_seconds), (2, Some(0.2)));

    let all = crew(&pipeline, [done(), done()]);
    assert_eq!(replicas(&pipeline, &all), 0);
    assert!(shown(&mut pipeline, &all).starts_with("Snapshotting [Reconciling] Completing"));

    let ended = altered(all, |worker| worker.pod = None);
    assert!(shown(&mut pipeline, &ended).starts_with("Completed [Ready Completed] Completed"));
    assert!(advance(&mut pipeline, &ended, 600));
    assert_eq!((current(&pipeline).lag_seconds, current(&pipeline).snapshot), (None, None));
}

#[test]
fn it_stays_completed_without_its_reports_until_the_revision_changes() {
    let mut pipeline = copy_only();
    let all = crew(&pipeline, [done(), done()]);
    advance(&mut pipeline, &all, 0);
    let nothing = Observed::default();
    for suspend in [true, false] {
        pipeline.spec.suspend = suspend;
        assert!(shown(&mut pipeline, &nothing).starts_with("Completed"));
        assert_eq!(replicas(&pipeline, &nothing), 0);
    }

    pipeline.spec.start.mode = StartMode::Snapshot;
    let ended = altered(all, |worker| worker.pod = None);
    assert_eq!(replicas(&pipeline, &ended), 2);
    assert!(shown(&mut pipeline, &ended).starts_with("Pending [Reconciling] Starting"));
    assert_eq!(current(&pipeline).lag_seconds.map(f64::round), Some(60.0));
}
