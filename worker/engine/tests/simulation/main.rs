//! The real engine between a modelled source, sink and store, on a paused clock.
//!
//! A seed decides the data, every delay and fault, and when workers are killed, frozen, stopped,
//! replaced and rescaled. `TAILRACE_SEED=n` runs one seed again.

#![cfg(test)]

mod parts;
mod scenario;
mod world;

use std::ops::Range;

use scenario::simulate;
use world::{Outcome, SinkKind};

fn seeds(count: u64) -> Range<u64> {
    match std::env::var("TAILRACE_SEED") {
        Ok(seed) => seed.parse().map(|seed| seed..seed + 1).unwrap(),
        Err(_) => 0..count,
    }
}

#[test]
fn with_a_ledger_every_change_is_delivered_once_and_in_order() {
    let mut faults = std::collections::BTreeSet::new();
    for seed in seeds(2000) {
        let outcome = simulate(seed, SinkKind::Transactional);
        assert_eq!(outcome.violation(), None, "seed {seed}");
        faults.extend(outcome.faults);
    }
    if seeds(2).count() > 1 {
        assert_eq!(Vec::from_iter(faults), world::FAULTS, "a kind of fault never happened");
    }
}

#[test]
fn without_a_ledger_changes_may_repeat_and_none_is_lost() {
    for seed in seeds(1000) {
        assert_eq!(
            simulate(seed, SinkKind::Plain).without_repeats().violation(),
            None,
            "seed {seed}"
        );
    }
}

#[test]
fn a_seed_always_gives_the_same_run() {
    for seed in seeds(20) {
        assert_eq!(
            simulate(seed, SinkKind::Transactional),
            simulate(seed, SinkKind::Transactional)
        );
    }
}

#[test]
fn the_simulation_catches_a_sink_that_does_not_fence_other_seats() {
    let violation = |seed| Outcome::violation(&simulate(seed, SinkKind::NeverFences));
    assert!((0..500).any(|seed| violation(seed).is_some()));
}
