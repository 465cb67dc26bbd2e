//! One run of a schedule.

use std::{
    collections::BTreeMap,
    fmt, fs, thread,
    time::{Duration, Instant},
};

use fastrand::Rng;
use serde_json::json;

use super::{
    Fault, Point, Schedule, Sink, Source, Verdict, Writer, check_replay, turn::Turn,
    workload::Workload,
};
use crate::{Bed, Pipeline, Proxy, Record, Worker, eventually};

/// At this pace a few thousand rows outlast the moments that a worker is given between kills.
const SNAPSHOT_BYTES_A_SECOND: usize = 800_000;

/// The same for a chunked snapshot, whose pace a pipeline can set.
const SNAPSHOT_ROWS_A_SECOND: u32 = 120;
const RATE_LIMIT: &str = "spec.start.maxRowsPerSecond";

/// Far fewer rows than a table has, so that no worker gets through one however late its kill comes.
const COPY_A_PART: &str = "copied-rows:stall:1500";

/// What came of a schedule.
pub struct Report {
    /// How often each fault struck.
    pub struck: BTreeMap<Fault, usize>,
    /// What a reader saw who followed the sink through the faults.
    pub followed: Verdict,
    /// What a reader sees who comes afterwards.
    pub afterwards: Verdict,
}

impl Report {
    /// Whether both readers saw each change exactly once, in order for its key.
    pub fn is_exact(&self) -> bool {
        self.followed.is_exact() && self.afterwards.is_exact()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kills: usize =
            self.struck.iter().filter(|(fault, _)| fault.is_kill()).map(|(_, n)| n).sum();
        writeln!(f, "{kills} kills; faults: {:?}", self.struck)?;
        write!(
            f,
            "read during the faults: {}\nread afterwards:        {}",
            self.followed, self.afterwards
        )
    }
}

/// Streams random writes from `source` to `sink` through the faults, and checks what arrives.
pub fn run(bed: &Bed, source: &dyn Source, sink: &mut dyn Sink, schedule: &Schedule) -> Report {
    let _turn = Turn::wait();
    println!("seed {}", schedule.seed);
    let mut pipeline = source.pipeline();
    let rules = source.tables().into_iter().map(|table| json!({"match": table}));
    pipeline.set("spec.tables", Vec::from_iter(rules)).set("spec.checkpoint.interval", "200ms");
    if schedule.faults.contains(&Fault::FillDisk) {
        pipeline.use_small_disk();
    }
    sink.attach(&mut pipeline, &source.tables());
    let writer = Writer::new(source, schedule.seed, schedule.initial_rows);
    let copying = !schedule.during_snapshot.is_empty();
    if schedule.initial_rows > 0 {
        source.proxy().throttle(SNAPSHOT_BYTES_A_SECOND);
        if copying {
            if source.copies_in_chunks() {
                pipeline.copy_in_chunks_of(20);
            }
            pipeline.set("spec.start.parallelism", 3);
            pipeline.set(RATE_LIMIT, SNAPSHOT_ROWS_A_SECOND);
        }
        pipeline.set("spec.start.mode", "Snapshot").set("spec.checkpoint.interval", "20ms");
    } else {
        pipeline.catch_up();
    }

    let mut trial = Trial {
        bed,
        source,
        sink,
        writer: &writer,
        random: Rng::with_seed(schedule.seed),
        worker: pipeline.spawn(),
        pipeline,
        followed: Vec::new(),
        copying,
    };
    let mut struck = BTreeMap::new();
    writer.write_during(|| {
        for faults in [&schedule.during_snapshot, &schedule.faults] {
            for (index, &fault) in faults.iter().enumerate() {
                let began = Instant::now();
                print!("fault {} of {}: {fault:?}", index + 1, faults.len());
                trial.inflict(fault);
                println!(" ({:.1?})", began.elapsed());
                *struck.entry(fault).or_default() += 1;
            }
            if trial.copying {
                trial.finish_snapshot();
            }
        }
        trial.await_flow();
    });
    let (followed, afterwards) = trial.judge();
    Report { struck, followed, afterwards }
}

struct Trial<'a> {
    bed: &'a Bed,
    source: &'a dyn Source,
    sink: &'a mut dyn Sink,
    writer: &'a Writer<'a>,
    random: Rng,
    /// Running whenever a fault begins or ends, though it may only just have been started.
    worker: Worker,
    pipeline: Pipeline,
    followed: Vec<Record>,
    /// Whether the faults are meant to strike a snapshot.
    copying: bool,
}

impl Trial<'_> {
    fn inflict(&mut self, fault: Fault) {
        match fault {
            Fault::Kill => {
                self.await_flow();
                self.kill_within(200);
                self.worker = self.pipeline.spawn();
            }
            Fault::KillWhileStarting => {
                self.kill_within(0);
                self.worker = self.pipeline.spawn();
                self.kill_within(800);
                self.worker = self.pipeline.spawn();
            }
            Fault::KillAt(point) => {
                self.restart_armed(point, "kill");
                self.worker.wait().expect_killed();
                self.worker = self.pipeline.spawn();
            }
            Fault::Terminate => {
                self.await_flow();
                self.worker.terminate().expect_success();
                self.worker = self.pipeline.spawn();
            }
            Fault::LoseState => {
                self.await_flow();
                self.kill_within(200);
                self.worker = self.pipeline.lose_state().spawn();
            }
            Fault::ReplaceAt(point) => self.replace_at(point),
            Fault::PauseAt(point) => {
                self.pause_at(point);
                self.pipeline.spawn().wait().expect_failure("DirectoryInUse");
                self.worker.signal("CONT");
                self.await_flow();
            }
            Fault::FillDisk => self.fill_disk(),
            Fault::UpheavalWhileDown(upheaval) => {
                self.await_flow();
                self.kill_within(200);
                self.writer.pause_for(self.source.prepare(self.bed, upheaval));
                for commit in 2..6 {
                    self.pipeline
                        .spawn_with_fault(&format!("after-commit:kill:{commit}"))
                        .wait()
                        .expect_killed();
                }
                self.worker = self.pipeline.spawn();
                self.await_flow();
            }
            Fault::KillsThroughSnapshot => self.kill_through_snapshot(),
            _ => {
                self.await_flow();
                self.disturb_servers(fault);
                self.await_flow();
            }
        }
    }

    /// The worker has to get over these by itself.
    fn disturb_servers(&mut self, fault: Fault) {
        let sink_proxy = || self.sink.proxy().expect("the sink is a server");
        match fault {
            Fault::RestartSource => {
                self.writer.pause_for(|| self.source.restart(self.bed));
            }
            Fault::Upheaval(upheaval) => {
                self.writer.pause_for(self.source.prepare(self.bed, upheaval))
            }
            Fault::RestartSink => self.sink.restart(self.bed),
            Fault::CutSource => cut(self.source.proxy()),
            Fault::CutSink => cut(sink_proxy()),
            Fault::HangSource => hang(self.source.proxy()),
            Fault::HangSink => hang(sink_proxy()),
            Fault::LoseCommitReply => {
                let logged = self.worker.log().len();
                self.sink.lose_commit_reply();
                self.worker
                    .until("a commit's reply was lost", |_| self.sink.has_lost_commit_reply());
                self.worker
                    .until("it gave up the connection whose request was in doubt", |worker| {
                        worker.log()[logged..].contains("SinkUnreachable: ")
                    });
            }
            _ => unreachable!("{fault:?} strikes the worker"),
        }
    }

    fn kill_within(&mut self, milliseconds: u64) {
        thread::sleep(Duration::from_millis(self.random.u64(..=milliseconds)));
        self.worker.kill().expect_killed();
    }

    fn restart_armed(&mut self, point: Point, action: &str) {
        self.kill_within(0);
        self.worker = self.pipeline.spawn_with_fault(&point.arm(action, &mut self.random));
    }

    fn pause_at(&mut self, point: Point) {
        self.restart_armed(point, "stop");
        self.worker.until("it paused itself", Worker::is_paused);
    }

    fn replace_at(&mut self, point: Point) {
        self.pause_at(point);
        let mut replaced = std::mem::replace(&mut self.worker, self.pipeline.lose_state().spawn());
        self.await_flow();
        let logged = self.worker.log().len();
        replaced.signal("CONT");
        replaced.wait().expect_failure("Replaced");
        self.await_flow();
        let since = &self.worker.log()[logged..];
        assert!(
            !since.contains("WARN") && !since.contains("ERROR"),
            "the successor was disturbed:\n{since}"
        );
    }

    fn kill_through_snapshot(&mut self) {
        let mut log = String::new();
        self.kill_within(0);
        while !self.worker.has_copied() {
            let before = rows_copied(&self.pipeline);
            self.worker = self.pipeline.spawn_with_fault(COPY_A_PART);
            self.worker.until("it copied more rows", |worker| {
                worker.has_copied() || rows_copied(&self.pipeline) != before
            });
            self.kill_within(200);
            log += &self.worker.log();
        }
        self.worker = self.pipeline.spawn();
        for table in self.source.tables() {
            let resumed =
                format!("resuming the copy of {:?}", table.rsplit('.').next().unwrap_or_default());
            assert!(log.contains(&resumed), "no kill fell within the copy of {table}:\n{log}");
        }
        print!(", {} copies resumed", log.matches("resuming the copy").count());
    }

    fn fill_disk(&mut self) {
        self.await_flow();
        let logged = self.worker.log().len();
        self.worker.until("it reported the full disk", |worker| {
            // Again and again, because the worker frees room when it replaces or discards a file.
            self.pipeline.disk().fill();
            worker.log()[logged..].contains("DiskFull: ")
        });
        self.pipeline.disk().free();
        self.await_flow();
    }

    /// Lifts the rate limit, once it is plain that the snapshot has outlasted its faults.
    fn finish_snapshot(&mut self) {
        self.await_flow();
        self.kill_within(0);
        self.worker = self.pipeline.set(RATE_LIMIT, None::<u32>).spawn();
        self.worker.until("it finished the snapshot", Worker::has_copied);
        self.copying = false;
    }

    /// Waits until a snapshot has delivered more rows.
    fn await_copied_rows(&mut self) {
        self.followed.extend(self.sink.arrivals());
        self.worker.until("more rows of the snapshot reached the sink", |worker| {
            assert!(!worker.has_copied(), "the snapshot ended before its faults did");
            let known = self.followed.len();
            self.followed.extend(self.sink.arrivals());
            self.followed[known..].iter().any(|record| record.op() == "r")
        });
    }

    /// Waits until each unit has delivered a change that was made after this call.
    fn await_flow(&mut self) {
        if self.copying {
            return self.await_copied_rows();
        }
        let units = self.source.units();
        let stamp = self.writer.stamp();
        let mut flowing = vec![false; units];
        self.worker.until("new changes reached the sink", |_| {
            for record in self.sink.arrivals() {
                if let Some(id) = record.key["id"].as_u64() {
                    flowing[Workload::unit_of(id, units)] |=
                        record.value["after"]["stamp"].as_u64() > Some(stamp);
                }
                self.followed.push(record);
            }
            !flowing.contains(&false)
        });
    }

    fn judge(mut self) -> (Verdict, Verdict) {
        self.worker.terminate().expect_success();
        self.pipeline.catch_up();

        let contents = self.sink.contents();
        eventually("the reader that follows the sink has reached its end", || {
            self.followed.extend(self.sink.arrivals());
            self.followed.len() >= contents.len()
        });
        let judge = |records: &[Record]| match self.sink.deduplicates() {
            true => check_replay(records, &self.source.rows()),
            false => self.writer.judge(records),
        };
        (judge(&self.followed), judge(&contents))
    }
}

/// The counts of copied rows in the stored checkpoint.
fn rows_copied(pipeline: &Pipeline) -> Vec<u64> {
    let text = fs::read_to_string(pipeline.checkpoint()).unwrap_or_default();
    let counts =
        text.split(r#""rows":"#).skip(1).filter_map(|rest| rest.split(',').next()?.parse().ok());
    counts.filter(|count| *count > 0).collect()
}

fn cut(proxy: &Proxy) {
    // The worker may be between two connections.
    eventually("there was a connection to cut", || proxy.cut() > 0);
}

fn hang(proxy: &Proxy) {
    let before = proxy.swallowed();
    eventually("there was a connection to hang", || proxy.hang() > 0);
    eventually("a hanging connection was used", || proxy.swallowed() > before);
}
