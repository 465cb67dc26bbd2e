//! `make soak`: a long schedule of faults for each sink, and one very large transaction.

use std::process::ExitCode;

use clap::Parser;
use tailrace_tests::{
    Bed,
    harness::{self, Fault, FileSink, KafkaSink, Point, Schedule, Sink, VitessSource},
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

    println!("== One transaction of {} MiB", options.mebibytes);
    let passage = harness::pass_large_transaction(&bed, options.mebibytes);
    passed &= passage.peak_memory < MEMORY_LIMIT;
    println!(
        "== Seed {seed}\n{summary}One transaction of {} MiB: {} rows in {:.0?}, peak memory {} MiB (limit {} MiB)",
        options.mebibytes,
        passage.rows,
        passage.took,
        passage.peak_memory >> 20,
        MEMORY_LIMIT >> 20,
    );
    println!("soak: {}", if passed { "passed" } else { "FAILED" });
    ExitCode::from(u8::from(!passed))
}
