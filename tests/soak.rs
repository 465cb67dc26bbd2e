//! `make soak`: a long schedule of faults for each sink, a very large transaction and a very large table.

use std::process::ExitCode;

use clap::Parser;
use tailrace_tests::{
    Bed,
    harness::{self, Fault, FileSink, KafkaSink, Passage, Point, Schedule, Sink, VitessSource},
};

const MEMORY_LIMIT: u64 = 128 << 20;

#[derive(Parser)]
struct Options {
    /// How often to kill the worker of each sink.
    #[arg(long, default_value_t = 200)]
    kills: usize,

    /// The size of the large transaction.
    #[arg(long, default_value_t = 1024)]
    mebibytes: u64,

    /// The size of the large table.
    #[arg(long, default_value_t = 5_000_000)]
    rows: u64,

    /// Decides the writes and the order of the faults. By default, a fresh one.
    #[arg(long)]
    seed: Option<u64>,
}

fn main() -> ExitCode {
    let options = Options::parse();
    let seed = options.seed.unwrap_or_else(|| fastrand::u64(..1 << 32));
    let bed = Bed::exclusive();
    let mut summary = String::new();
    let mut passed = true;

    let anywhere = [
        Fault::Terminate,
        Fault::RestartSource,
        Fault::CutSource,
        Fault::HangSource,
        Fault::FillDisk,
    ];
    let broker = [
        Fault::RestartSink,
        Fault::CutSink,
        Fault::HangSink,
        Fault::LoseCommitReply,
        Fault::LoseState,
    ];
    let sinks: [(_, &mut dyn Sink, _); 2] = [
        (
            "Kafka",
            &mut KafkaSink::new(&bed),
            [&anywhere[..], &broker, &Point::ALL.map(Fault::ReplaceAt)].concat(),
        ),
        (
            "files",
            &mut FileSink::new("Zstd"),
            [&anywhere[..], &Point::ALL.map(Fault::PauseAt)].concat(),
        ),
    ];
    for (name, sink, others) in sinks {
        println!("== Vitess to {name}");
        let schedule = Schedule::random(seed, options.kills, &others);
        let report = harness::run(&bed, &VitessSource::new(&bed), sink, &schedule);
        println!("{report}");
        summary += &format!("Vitess to {name}, {} kills: {}\n", options.kills, report.afterwards);
        passed &= report.is_exact();
    }

    let mut measure = |name: String, pass: &dyn Fn() -> Passage| {
        println!("== {name}");
        let Passage { rows, took, peak_memory } = pass();
        let (peak, limit) = (peak_memory >> 20, MEMORY_LIMIT >> 20);
        summary += &format!(
            "{name}: {rows} rows in {took:.0?}, peak memory {peak} MiB (limit {limit} MiB)\n"
        );
        passed &= peak_memory < MEMORY_LIMIT;
    };
    measure(format!("One transaction of {} MiB", options.mebibytes), &|| {
        harness::pass_large_transaction(&bed, options.mebibytes)
    });
    measure("The copy of one table".into(), &|| harness::copy_large_table(&bed, options.rows));
    print!("== Seed {seed}\n{summary}");
    println!("soak: {}", if passed { "passed" } else { "FAILED" });
    ExitCode::from(u8::from(!passed))
}
