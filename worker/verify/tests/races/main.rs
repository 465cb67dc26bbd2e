//! Comparisons under seeded races between the writers, the pipeline and the follower.
#![cfg(test)]

mod world;

use std::{
    env,
    sync::{Arc, Mutex},
    time::Duration,
};

use fastrand::Rng;
use tailrace_verify::{Form, Report, Settings, Stage, Verification};
use tokio::{sync::watch, time::timeout};

use self::world::{KEYS, State, World};

const SEEDS: u64 = 200;

/// Every key has had a row, and the pipeline has delivered some of that.
fn world(seed: u64) -> Arc<World> {
    let (mut random, log) =
        (Rng::with_seed(seed), Vec::from_iter((0..KEYS).map(|key| (key, true))));
    let delivered = random.usize(..=log.len());
    Arc::new(World(Mutex::new(State { random, log, delivered, ..State::default() })))
}

/// The keys from `first_busy` on are written meanwhile. The pipeline stalls for up to 5 s at a time.
async fn compare(world: &Arc<World>, first_busy: i64) -> Report {
    let writing = async {
        loop {
            world.pause(200).await;
            let state = &mut *world.state();
            state.log.push((state.random.i64(first_busy..KEYS), state.random.u8(..4) > 0));
        }
    };
    let delivering = async {
        loop {
            let longest = if world.state().random.u8(..5) == 0 { 5000 } else { 100 };
            world.pause(longest).await;
            let state = &mut *world.state();
            if !state.is_stopped {
                state.delivered = state.random.usize(state.delivered..=state.log.len());
                state.uncopied.next();
            }
        }
    };
    let settings = Settings {
        scratch: env::temp_dir(),
        patience: Duration::from_secs(60),
        most_keys: 10,
        copies_only: false,
        skips_floats: false,
        looks_rows_up: world.state().looks_rows_up,
    };
    let verification =
        Verification { source: world.clone(), holdings: world.clone(), form: Form::Rows, settings };
    let stage = watch::Sender::new(Stage::default());
    tokio::select! {
        biased;
        report = verification.run(&stage) => report.unwrap(),
        () = writing => unreachable!(),
        () = delivering => unreachable!(),
    }
}

fn keys(report: &Report) -> [Vec<&str>; 3] {
    let table = &report.tables[0];
    [&table.missing, &table.extra, &table.differing]
        .map(|it| it.keys.iter().map(|it| &*it.key).collect())
}

#[tokio::test(start_paused = true)]
async fn a_sink_that_only_trails_never_differs() {
    for seed in 0..SEEDS {
        let report = compare(&world(seed), 0).await;
        assert!(report.ok, "seed {seed}:\n{report}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_lost_insert_delete_and_update_are_found_and_nothing_else() {
    for seed in 0..SEEDS {
        let world = world(seed);
        world.state().log.extend([(1, false), (2, true)]);
        world.state().stuck = [(0, None), (1, Some(1)), (2, Some(2))].into();
        let report = compare(&world, 3).await;
        assert_eq!(
            keys(&report),
            [[r#"{"id":0}"#], [r#"{"id":1}"#], [r#"{"id":2}"#]],
            "seed {seed}"
        );
        assert!(report.notes.is_empty(), "seed {seed}:\n{report}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_row_that_is_stale_is_found_although_it_goes_on_changing() {
    for seed in 0..SEEDS {
        let world = world(seed);
        world.state().log.push((5, true));
        world.state().stuck = [(5, Some(5))].into();
        assert_eq!(keys(&compare(&world, 0).await).concat(), [r#"{"id":5}"#], "seed {seed}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_table_that_the_pipeline_copies_again_meanwhile_is_waited_for() {
    for seed in 0..SEEDS {
        let world = world(seed);
        world.state().copies_again = [0].into();
        let report = compare(&world, 3).await;
        assert!(report.ok, "seed {seed}:\n{report}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_copy_that_begins_during_the_second_look_is_waited_for_too() {
    for seed in 0..SEEDS {
        let world = world(seed);
        world.state().copies_again = [0, -100].into();
        let report = compare(&world, 3).await;
        assert!(report.ok, "seed {seed}:\n{report}");
    }
}

#[tokio::test(start_paused = true)]
async fn only_a_source_that_looks_rows_up_and_has_a_caveat_leaves_a_changing_row_in_doubt() {
    for (looks_rows_up, has_caveat) in [(true, true), (true, false), (false, true)] {
        let world = world(0);
        world.state().looks_rows_up = looks_rows_up;
        world.state().caveats.extend(has_caveat.then(|| "A caveat.".into()));
        // Only the last key is written, and the sink holds a version that it never had.
        world.state().stuck = [(KEYS - 1, Some(-1))].into();
        let report = compare(&world, KEYS - 1).await;

        let is_in_doubt = report.tables[0].notes.iter().any(|note| note.ends_with("in doubt: 1."));
        let expected = looks_rows_up && has_caveat;
        assert_eq!((report.ok, is_in_doubt), (expected, expected), "{report}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_stopped_worker_among_busy_ones_is_not_waited_for_without_end() {
    let world = world(0);
    world.state().delivered = 0;
    world.state().is_stopped = true;
    let report = timeout(Duration::from_secs(600), compare(&world, 3)).await.unwrap();
    assert!(!report.ok && report.notes[0].contains("has not moved for 60 s"), "{report}");
}
