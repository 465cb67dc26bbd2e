//! Short schedules of the fault harness. `make soak` runs a long one.

use tailrace_tests::{
    Bed,
    harness::{self, Fault, FileSink, KafkaSink, Point, Schedule, Sink, VitessSource},
};

#[track_caller]
pub(crate) fn is_exact(bed: &Bed, mut sink: impl Sink, faults: impl IntoIterator<Item = Fault>) {
    let report = harness::run(bed, &VitessSource::new(bed), &mut sink, &Schedule::of(faults));
    assert!(report.is_exact(), "{report}");
}

#[track_caller]
fn kafka_is_exact(faults: impl IntoIterator<Item = Fault>) {
    let bed = Bed::shared();
    is_exact(&bed, KafkaSink::new(&bed), faults);
}

fn kills() -> impl Iterator<Item = Fault> {
    let unnamed = [Fault::Kill, Fault::KillWhileStarting, Fault::Terminate];
    Point::ALL.map(Fault::KillAt).into_iter().chain(unnamed).chain(unnamed)
}

#[test]
fn kafka_is_exact_through_kills_at_every_step() {
    kafka_is_exact(kills().chain([Fault::LoseState]));
}

#[test]
fn kafka_is_exact_when_a_paused_worker_wakes_after_its_successor_has_started() {
    kafka_is_exact(Point::ALL.map(Fault::ReplaceAt));
}

#[test]
fn kafka_is_exact_through_cut_connections_lost_commit_replies_and_a_full_disk() {
    let network = [Fault::CutSource, Fault::CutSink, Fault::LoseCommitReply];
    kafka_is_exact([&network[..], &[Fault::FillDisk, Fault::LoseCommitReply]].concat());
}

#[test]
fn kafka_is_exact_when_the_connection_to_vtgate_hangs() {
    kafka_is_exact([Fault::HangSource]);
}

#[test]
fn kafka_is_exact_when_the_connections_to_the_broker_hang() {
    kafka_is_exact([Fault::HangSink]);
}

#[test]
fn files_are_exact_through_kills_at_every_step() {
    is_exact(&Bed::shared(), FileSink::new("None"), kills());
}

#[test]
fn zstd_files_are_exact_through_kills_at_every_step() {
    is_exact(&Bed::shared(), FileSink::new("Zstd"), kills());
}

#[test]
fn files_are_exact_through_a_pause_a_cut_connection_and_a_full_disk() {
    let faults =
        [Fault::PauseAt(Point::InsideCommit), Fault::FillDisk, Fault::CutSource, Fault::FillDisk];
    is_exact(&Bed::shared(), FileSink::new("Zstd"), faults);
}
