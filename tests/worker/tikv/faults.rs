//! Schedules of the fault harness.

use tailrace_tests::{
    Bed,
    harness::{
        self, Fault::*, FileSink, KafkaSink, Point, Schedule, Sink, TikvSource, Upheaval::*,
    },
};

#[track_caller]
fn is_exact(bed: &Bed, mut sink: impl Sink, schedule: &Schedule) {
    let report = harness::run(bed, &TikvSource::default(), &mut sink, schedule);
    assert!(report.is_exact(), "{report}");
}

#[test]
fn a_stream_is_exact_through_kills_at_every_step_ddl_and_a_store_that_restarts_or_hangs() {
    let bed = Bed::shared();
    let others = [
        Upheaval(AddColumn),
        Terminate,
        RestartSource,
        UpheavalWhileDown(ModifyColumns),
        CutSource,
        HangSource,
        LoseCommitReply,
        LoseState,
        ReplaceAt(Point::BeforeCommit),
    ];
    is_exact(
        &bed,
        KafkaSink::new(&bed),
        &Schedule::of(Point::ALL.map(KillAt).into_iter().chain(others)),
    );
}

#[test]
fn a_snapshot_is_exact_under_writes_ddl_and_kills() {
    let during_snapshot = vec![
        Kill,
        Upheaval(AddColumn),
        KillAt(Point::InsideCommit),
        CutSource,
        Upheaval(AddIndex),
        Kill,
    ];
    let schedule = Schedule {
        initial_rows: 2000,
        during_snapshot,
        ..Schedule::of([Upheaval(DropColumn), Kill])
    };
    is_exact(&Bed::shared(), FileSink::new("None"), &schedule);
}
