//! The fault harness, with a changefeed that keeps repeating itself.

use tailrace_tests::{
    Bed,
    harness::{
        self,
        Fault::{self, *},
        FileSink, KafkaSink, Point, Schedule, Sink, TicdcSource,
        Upheaval::*,
    },
    ticdc::Protocol,
};

#[track_caller]
fn is_exact(bed: &Bed, protocol: Protocol, mut sink: impl Sink, afterwards: &[Fault]) {
    let schedule = Schedule {
        initial_rows: 1000,
        during_snapshot: vec![KillAt(Point::InsideCommit), Upheaval(AddColumn), Kill],
        ..Schedule::of(afterwards.iter().copied())
    };
    let report = harness::run(bed, &TicdcSource::new(bed, protocol), &mut sink, &schedule);
    assert!(report.is_exact(), "{report}");
}

#[test]
fn canal_json_is_exact_through_a_snapshot_and_kills_at_every_step() {
    let bed = Bed::shared();
    is_exact(&bed, Protocol::CanalJson, KafkaSink::new(&bed), &Point::ALL.map(KillAt));
}

#[test]
fn open_protocol_is_exact_through_a_snapshot_ddl_and_kills() {
    let faults = [UpheavalWhileDown(DropColumn), Upheaval(Truncate), Kill];
    is_exact(&Bed::shared(), Protocol::OpenProtocol, FileSink::new("None"), &faults);
}

#[test]
fn craft_is_exact_through_a_snapshot_cuts_and_a_lost_state() {
    let (bed, faults) = (Bed::shared(), [CutSource, RestartSource, LoseState, Terminate]);
    is_exact(&bed, Protocol::Craft, KafkaSink::new(&bed), &faults);
}
