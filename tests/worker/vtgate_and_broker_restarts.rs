//! Schedules that need the servers to themselves. Tests start in the order of their names, so
//! these come last and hold no others up.

use tailrace_tests::{
    Bed,
    harness::{Fault, FileSink, KafkaSink},
};

use crate::faults::is_exact;

#[test]
fn kafka_is_exact_through_restarts_of_vtgate_and_the_broker() {
    let bed = Bed::exclusive();
    is_exact(&bed, KafkaSink::new(&bed), [Fault::RestartSource, Fault::RestartSink]);
}

#[test]
fn files_are_exact_through_a_restart_of_vtgate() {
    is_exact(&Bed::exclusive(), FileSink::new("None"), [Fault::RestartSource]);
}
