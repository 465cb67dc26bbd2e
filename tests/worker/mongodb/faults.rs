//! Short schedules of the fault harness.

use tailrace_tests::{
    Bed,
    harness::{self, Fault::*, FileSink, KafkaSink, Point, Schedule, Sink, Upheaval::*},
    mongodb::{AsRows, Deployment, MongodbSource, Version},
};

#[track_caller]
fn is_exact(bed: &Bed, deployment: &Deployment, sink: impl Sink, schedule: &Schedule) {
    let report = harness::run(bed, &MongodbSource::new(deployment), &mut AsRows(sink), schedule);
    assert!(report.is_exact(), "{report}");
}

#[test]
fn kafka_is_exact_through_a_parallel_snapshot_of_mixed_ids_under_writes_and_kills() {
    let bed = Bed::shared();
    let during_snapshot =
        vec![KillAt(Point::AfterChunk), KillAt(Point::InsideCommit), Kill, CutSource, LoseState];
    let schedule = Schedule { initial_rows: 2000, during_snapshot, ..Schedule::of([Kill]) };
    is_exact(&bed, &Deployment::shared(Version::Six), KafkaSink::new(&bed), &schedule);
}

/// The harness can judge a truncate event only where a table's records are in one sequence.
#[test]
fn files_are_exact_when_collections_are_indexed_and_swapped_during_their_snapshot() {
    let bed = Bed::shared();
    Version::each(|version| {
        let during_snapshot = vec![Upheaval(AddIndex), Upheaval(Swap), KillAt(Point::AfterChunk)];
        let schedule = Schedule { initial_rows: 2000, during_snapshot, ..Schedule::of([]) };
        is_exact(&bed, &Deployment::shared(version), FileSink::new("None"), &schedule);
    });
}

#[test]
fn a_stream_is_exact_through_kills_at_every_step_and_a_restart_of_the_server() {
    let (bed, deployment) = (Bed::shared(), Deployment::replica_set(Version::Six, 1, &[]));
    let others =
        [Terminate, RestartSource, CutSource, LoseCommitReply, ReplaceAt(Point::BeforeCommit)];
    let schedule = Schedule::of(Point::ALL.map(KillAt).into_iter().chain(others));
    is_exact(&bed, &deployment, KafkaSink::new(&bed), &schedule);
}

#[test]
fn a_snapshot_and_a_stream_are_exact_through_elections() {
    let (bed, deployment) = (Bed::shared(), Deployment::replica_set(Version::Six, 3, &[]));
    let schedule = Schedule {
        initial_rows: 4000,
        during_snapshot: vec![Upheaval(Reparent)],
        ..Schedule::of([Upheaval(Reparent), Upheaval(Reparent)])
    };
    is_exact(&bed, &deployment, FileSink::new("None"), &schedule);
}

#[test]
fn a_sharded_cluster_is_exact_through_a_snapshot_under_transactions_across_shards_and_kills() {
    let (bed, deployment) = (Bed::shared(), Deployment::sharded(Version::Six));
    let schedule = Schedule {
        initial_rows: 750,
        during_snapshot: vec![KillAt(Point::AfterChunk), Kill],
        ..Schedule::of([Kill, CutSource])
    };
    is_exact(&bed, &deployment, FileSink::new("None"), &schedule);
}
