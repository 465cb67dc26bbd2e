//! `make bench`: Tailrace beside Debezium, and beside the most that each path can carry.
//! `docs/performance.md` gives the method.

mod arrivals;
mod ceilings;
mod chart;
mod debezium;
mod figures;
mod latency;
mod limits;
mod postgres;
mod sql_sink;
mod throughput;
mod tikv;
mod vitess;

use std::{fs, path::PathBuf};

use clap::{Parser, ValueEnum};
use tailrace_tests::{Bed, Database, Kafka, Server, orders};

use crate::figures::Figures;

#[derive(Parser)]
struct Options {
    /// The parts to run. By default, all.
    parts: Vec<Part>,

    /// The rows in the table, and the changes to it.
    #[arg(long, default_value_t = 2_000_000, value_parser = clap::value_parser!(u64).range(10_000..))]
    rows: u64,

    /// How often each rate is measured.
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u64).range(1..))]
    rounds: u64,

    /// Where to write `figures.json` and `chart.svg`.
    #[arg(long)]
    output: PathBuf,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    Snapshot,
    Binlog,
    SingleRows,
    Schemas,
    Latency,
    Memory,
    Vitess,
    Tikv,
    Postgres,
    SqlSink,
    ManyRows,
    ManyTables,
}

struct Bench {
    bed: Bed,
    kafka: Kafka,
    rows: u64,
    rounds: u64,
    figures: Figures,
}

fn main() {
    let options = Options::parse();
    let bed = Bed::exclusive();
    // Debezium and Tailrace are compared on whole hundreds of changes.
    let rows = options.rows / 100 * 100;
    let mut bench = Bench {
        kafka: bed.kafka(),
        bed,
        rows,
        rounds: options.rounds,
        figures: Figures::default(),
    };
    Server::mysql().sql(
        "SET GLOBAL innodb_buffer_pool_size = 2 << 30, GLOBAL innodb_redo_log_capacity = 1 << 30",
    );

    let loaded = std::cell::LazyCell::new(|| {
        eprintln!("bench: loading {rows} rows");
        let database = empty_table();
        orders::apply(orders::load(rows), |script| {
            _ = database.sql(&format!("SET sql_log_bin = 0; {script}"))
        });
        // Or else the server would still be writing the table out while it is read.
        database.sql("FLUSH TABLES orders FOR EXPORT; UNLOCK TABLES");
        database
    });
    for part in Part::value_variants()
        .iter()
        .filter(|part| options.parts.is_empty() || options.parts.contains(part))
    {
        match part {
            Part::Snapshot => bench.snapshot(&loaded),
            Part::Binlog => bench.binlog(&loaded),
            Part::SingleRows => bench.single_rows(&loaded),
            Part::Schemas => bench.schemas(&loaded),
            Part::Latency => bench.latency(),
            Part::Memory => bench.memory(&loaded),
            Part::Vitess => bench.vitess(),
            Part::Tikv => bench.tikv(),
            Part::Postgres => bench.postgres(),
            Part::SqlSink => bench.sql_sink(&loaded),
            Part::ManyRows => bench.many_rows(&loaded),
            Part::ManyTables => bench.many_tables(),
        }
    }

    print!("{}", bench.figures);
    fs::create_dir_all(&options.output).expect("the directory can be made");
    for (name, content) in
        [("figures.json", bench.figures.json()), ("chart.svg", chart::draw(&bench.figures))]
    {
        let path = options.output.join(name);
        fs::write(&path, content).expect("the file can be written");
        println!("bench: wrote {}", path.display());
    }
}

fn empty_table() -> Database {
    Server::mysql().database_with(&format!("CREATE TABLE orders ({})", orders::COLUMNS))
}
