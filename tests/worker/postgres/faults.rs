//! Short schedules of the fault harness.

use tailrace_tests::{
    Bed,
    harness::{
        self,
        Fault::{self, *},
        FileSink, KafkaSink, Point, PostgresSource, Schedule, Sink, SqlSink,
        Upheaval::*,
    },
    postgres::Server,
};

#[track_caller]
fn is_exact(bed: &Bed, server: &Server, mut sink: impl Sink, schedule: &Schedule) {
    let report = harness::run(bed, &PostgresSource::new(server), &mut sink, schedule);
    assert!(report.is_exact(), "{report}");
}

/// Kills and DDL while four sessions write and three readers copy, and then `afterwards`.
fn through_a_snapshot(afterwards: &[Fault]) -> Schedule {
    let during_snapshot = vec![
        KillAt(Point::AfterChunk),
        Upheaval(AddColumn),
        KillAt(Point::InsideCommit),
        Upheaval(AddIndex),
        Upheaval(ModifyColumns),
        Kill,
        RestartSource,
        CutSource,
        UpheavalWhileDown(DropColumn),
    ];
    Schedule { initial_rows: 2000, during_snapshot, ..Schedule::of(afterwards.iter().copied()) }
}

#[test]
fn kafka_is_exact_through_a_parallel_snapshot_under_writes_ddl_and_kills() {
    let bed = Bed::shared();
    Server::each_version(|version| {
        let schedule = through_a_snapshot(&[LoseState]);
        is_exact(&bed, &Server::add(version, &[]), KafkaSink::new(&bed), &schedule);
    });
}

#[test]
fn a_sql_target_is_exact_through_the_same_and_a_truncate() {
    let (bed, sink) = (Bed::shared(), SqlSink::new(&tailrace_tests::Server::mysql()));
    is_exact(&bed, &Server::add(15, &[]), sink, &through_a_snapshot(&[Upheaval(Truncate), Kill]));
}

#[test]
fn a_stream_is_exact_through_kills_at_every_step_successors_and_a_connection_that_hangs() {
    let bed = Bed::shared();
    let others = [
        Terminate,
        LoseCommitReply,
        ReplaceAt(Point::BeforeCommit),
        ReplaceAt(Point::AfterCommit),
        ReplaceAt(Point::AfterTakeover),
        HangSource,
    ];
    let schedule = Schedule::of(Point::ALL.map(KillAt).into_iter().chain(others));
    is_exact(&bed, &Server::shared(15), KafkaSink::new(&bed), &schedule);
}

#[test]
fn a_snapshot_is_exact_through_a_failover_to_a_standby_that_copies_the_slot() {
    let schedule = Schedule {
        initial_rows: 3000,
        during_snapshot: vec![Upheaval(Reparent)],
        ..Schedule::of([Kill])
    };
    is_exact(&Bed::shared(), &Server::add(18, &[]), FileSink::new("None"), &schedule);
}
