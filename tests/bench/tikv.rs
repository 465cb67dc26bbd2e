//! The stream from TiKV, on one core. The simulator feeds it, since no peer can be installed.

use std::{
    process::Command,
    time::{Duration, Instant},
};

use fastrand::Rng;
use tailrace_tests::{Pipeline, Tikv, Worker};
use tailrace_tikv_simulator::{Change, Column, ColumnType::*, Options, Table, Value, row};

use crate::{
    Bench,
    arrivals::Digest,
    figures::{CPU, PEAK, TAILRACE, WHOLE_RATE, mebibytes},
};

const REGIONS: u64 = 16;
const LARGE_ROWS: u64 = 1 << 20;
const LIMIT: Duration = Duration::from_secs(600);

impl Bench {
    pub fn tikv(&mut self) {
        self.backlog();
        self.large_transaction();
    }

    /// Each transaction is spread over the regions, and TiKV sends them one by one.
    fn backlog(&mut self) {
        let (tikv, rows) = (Tikv::simulated(Options::default()), self.rows / 2);
        let columns = [
            ("id", BigInt),
            ("customer_id", BigInt),
            ("status", Varchar(9)),
            ("cents", BigInt),
            ("quantity", BigInt),
            ("grams", BigInt),
            ("email", Varchar(80)),
            ("note", Varchar(255)),
            ("placed_at", BigInt),
            ("updated_at", BigInt),
        ];
        let definition =
            Table::new(tikv.name("orders"), columns.map(|(name, kind)| Column::new(name, kind)));
        let table = tikv.create(definition.clustered(&["id"]));
        for region in 1..REGIONS {
            tikv.split(&table, &row([("id", (region * rows / REGIONS).cast_signed().into())]));
        }
        let (start, mut random) = (tikv.now().to_string(), Rng::with_seed(1));
        let mut ids = Vec::from_iter(1..=rows.cast_signed());
        random.shuffle(&mut ids);
        eprintln!("bench: committing {rows} rows");
        for transaction in ids.chunks(100) {
            tikv.commit(transaction.iter().map(|id| {
                let values = columns.map(|(name, kind)| match (name, kind) {
                    ("id", _) => (name, (*id).into()),
                    (_, Varchar(most)) => (name, text(&mut random, most as usize / 3)),
                    _ => (name, random.i64(0..1_000_000).into()),
                });
                Change::Insert(table.clone(), row(values))
            }));
        }
        for _ in 0..self.rounds {
            let mut pipeline = tikv.pipeline();
            pipeline.start_at(&start);
            self.deliver("A backlog from TiKV, on one core", &tikv, pipeline, rows, |_| {});
        }
    }

    fn large_transaction(&mut self) {
        let tikv = Tikv::simulated(Options { send_quota: usize::MAX, ..Options::default() });
        let columns = [Column::new("id", BigInt), Column::new("note", Varchar(1024))];
        let table = tikv.create(Table::new(tikv.name("orders"), columns).clustered(&["id"]));
        let mut random = Rng::with_seed(2);
        let insert = |id: i64| {
            Change::Insert(
                table.clone(),
                row([("id", id.into()), ("note", text(&mut random, 1024))]),
            )
        };
        let changes = Vec::from_iter((1..=LARGE_ROWS.cast_signed()).map(insert));
        self.deliver(
            "A transaction of 1 GiB from TiKV",
            &tikv,
            tikv.pipeline(),
            LARGE_ROWS,
            |worker| {
                worker.until("changes flow", |worker| worker.log().contains("changes are flowing"));
                tikv.simulator().begin(&changes).commit();
            },
        );
    }

    /// Times a worker from its start until the topic has the rows, which `write` may yet commit.
    fn deliver(
        &mut self,
        work: &str,
        tikv: &Tikv,
        mut pipeline: Pipeline,
        rows: u64,
        write: impl FnOnce(&mut Worker),
    ) {
        let run = pipeline.to_kafka(&self.kafka.address).command();
        let topic = format!("{}.{}.orders", pipeline.name(), tikv.tidb.database.name);
        let mut pinned = Command::new("taskset");
        pinned.args(["--cpu-list", "0"]).arg(run.get_program()).args(run.get_args());
        let (gauge, began, mut worker) =
            (self.kafka.follow(&topic), Instant::now(), Worker::spawn(&mut pinned));
        write(&mut worker);
        worker.until_within(LIMIT, "the rows arrived", |_| gauge.committed_end() >= rows);
        for (unit, sample) in [
            (WHOLE_RATE, rows as f64 / began.elapsed().as_secs_f64()),
            (CPU, worker.cpu_time().as_secs_f64() * 1e6 / rows as f64),
            (PEAK, mebibytes(worker.peak_memory())),
        ] {
            self.figures.add(work, TAILRACE, unit, sample);
        }
        // Offsets count the markers of transactions too, so a few records may be yet to come.
        worker.terminate().expect_success();
        pipeline.catch_up();
        Digest::of_inserts(rows).check(&self.kafka, &topic, |_, _| ());
        self.kafka.delete_topic(&topic);
    }
}

fn text(random: &mut Rng, length: usize) -> Value {
    String::from_iter((0..length).map(|_| random.lowercase())).into()
}
