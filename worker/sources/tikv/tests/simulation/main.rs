//! The source against the simulator of PD and TiKV. A seed decides the writes and the DDL, the
//! faults of the cluster, and when the workers are killed and rescaled; not the timing of threads.
#![cfg(test)]

mod crew;
mod replica;
mod writer;

use std::{
    collections::BTreeMap,
    env,
    sync::{
        Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use fastrand::Rng;
use tailrace_tikv_simulator::{Cluster, Counters, Options, Release, RowFormat};

use self::{crew::Crew, writer::Writer};

/// `make simulate` runs more, through `TAILRACE_SEEDS`.
const SEEDS: u64 = 100;
/// A run mostly waits for the cluster.
const AT_ONCE: usize = 6;

type Tally = BTreeMap<&'static str, u64>;

fn run(seed: u64) -> Tally {
    let mut random = Rng::with_seed(seed);
    let cluster = Cluster::start(Options {
        seed,
        chaos_interval: Duration::from_millis(random.u64(10..60)),
        release: [Release::V7, Release::V8, Release::Next][random.usize(..3)],
        row_format: [RowFormat::V1, RowFormat::V2][random.usize(..2)],
        ..Options::default()
    })
    .unwrap();
    let mut writer = Writer::new(&cluster, random.fork());
    cluster.set_chaos(true);

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let mut crew = Crew::new(&cluster, random.fork());
    thread::scope(|scope| {
        let writing = scope.spawn(|| writer.write());
        runtime.block_on(crew.work_until(|| writing.is_finished()));
    });
    cluster.set_chaos(false);
    runtime.block_on(crew.catch_up());
    crew.replica.assert_equals(&cluster, u64::MAX, |_| true);
    assert_eq!(cluster.violations(), [""; 0]);

    let Counters { splits, merges, leader_moves, store_stops, pd_leader_changes, .. } =
        cluster.counters();
    let Counters { stale_pd_answers, busy, congested, outcomes_during_scan, .. } =
        cluster.counters();
    let Counters { repeated_prewrites, late_secondaries, locks_resolved, .. } = cluster.counters();
    let of_cluster = [
        ("splits", splits),
        ("merges", merges),
        ("leader moves", leader_moves),
        ("stores lost", store_stops),
        ("PD leaders lost", pd_leader_changes),
        ("stale answers of PD", stale_pd_answers),
        ("refusals and congestions", busy + congested),
        ("commits during a scan", outcomes_during_scan),
        ("repeated prewrites", repeated_prewrites),
        ("late secondaries", late_secondaries),
        ("locks cleared", locks_resolved),
    ];
    of_cluster.into_iter().chain(crew.tally()).collect()
}

#[test]
fn strict_replay_holds_for_every_seed() {
    if let Ok(seed) = env::var("TAILRACE_SEED") {
        return println!("{:#?}", run(seed.parse().unwrap()));
    }
    let seeds = env::var("TAILRACE_SEEDS").map_or(SEEDS, |count| count.parse().unwrap());
    let (next, total) = (AtomicU64::new(0), Mutex::new(Tally::new()));
    let work = || {
        while let Some(seed) = Some(next.fetch_add(1, Relaxed)).filter(|seed| *seed < seeds) {
            let named = thread::Builder::new().name(format!("seed {seed}"));
            let tally = named.spawn(move || run(seed)).unwrap().join();
            let tally =
                tally.inspect_err(|_| next.store(seeds, Relaxed)).expect("a seed has failed");
            let mut total = total.lock().unwrap();
            tally.into_iter().for_each(|(what, count)| *total.entry(what).or_default() += count);
        }
    };
    thread::scope(|scope| (0..AT_ONCE).for_each(|_| _ = scope.spawn(work)));

    let total = total.into_inner().unwrap();
    println!("{total:#?}");
    assert!(total.values().all(|count| *count >= seeds / 10), "something seldom happened");
}
