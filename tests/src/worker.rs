//! A running `tailrace` process, and how it ended.

use std::{
    fs::{self, File},
    os::unix::process::ExitStatusExt,
    path::Path,
    process::{Child, Command, ExitStatus, Stdio},
    sync::Arc,
    thread,
    time::Duration,
};

use tempfile::TempDir;

use crate::{PATIENCE, Record, pipeline::program, process, within};

/// How soon after SIGTERM a worker promises to be gone.
const GRACE: Duration = Duration::from_secs(10);

/// A worker. Dropping it kills it, and prints its log if the test is failing.
pub struct Worker {
    child: Child,
    streams: TempDir,
    /// Its manifest and its state.
    _home: Option<Arc<TempDir>>,
}

impl Worker {
    /// Starts a command made by [`Pipeline::command`](crate::Pipeline::command).
    pub fn spawn(command: &mut Command) -> Self {
        let streams = TempDir::new().expect("a temporary directory can be made");
        let stream = |name| File::create(streams.path().join(name)).expect("a file can be made");
        command.stdin(Stdio::null()).stdout(stream("stdout")).stderr(stream("stderr"));
        Self { child: command.spawn().expect("tailrace starts"), streams, _home: None }
    }

    pub(crate) fn keeping(mut self, home: &Arc<TempDir>) -> Self {
        self._home = Some(Arc::clone(home));
        self
    }

    /// Starts `tailrace` with these arguments alone.
    pub fn with_arguments(arguments: &[&str]) -> Self {
        Self::spawn(Command::new(program()).args(arguments))
    }

    /// Its standard error so far.
    pub fn log(&self) -> String {
        read(&self.streams.path().join("stderr"))
    }

    /// Its standard output so far.
    pub fn output(&self) -> String {
        read(&self.streams.path().join("stdout"))
    }

    /// The records that it has printed so far.
    pub fn records(&self) -> Vec<Record> {
        let printed = self.output();
        Record::from_lines(&printed[..printed.rfind('\n').map_or(0, |end| end + 1)])
    }

    /// Whether it has logged the end of its snapshot.
    pub fn has_copied(&self) -> bool {
        self.log().contains("no tables are left to copy")
    }

    /// Whether it has yet to exit.
    pub fn is_running(&mut self) -> bool {
        self.exit_status().is_none()
    }

    /// Whether a signal has stopped it.
    pub fn is_paused(&self) -> bool {
        self.kernel_status("State").is_some_and(|state| state.starts_with('T'))
    }

    /// The most memory that it has had resident, in bytes. It must be running.
    pub fn peak_memory(&self) -> u64 {
        self.memory("VmHWM").expect("the kernel reports the memory")
    }

    /// The memory that it has resident now, in bytes.
    pub fn resident_memory(&self) -> u64 {
        self.memory("VmRSS").expect("the kernel reports the memory")
    }

    /// Waits for it to exit, and returns the most memory that it was seen to have resident.
    #[track_caller]
    pub fn watch_memory(&mut self, limit: Duration) -> u64 {
        let mut peak = 0;
        within(limit, || {
            peak = self.memory("VmHWM").unwrap_or(peak);
            self.exit_status()
        });
        peak
    }

    fn memory(&self, field: &str) -> Option<u64> {
        let kibibytes: u64 = self.kernel_status(field)?.strip_suffix(" kB")?.parse().ok()?;
        Some(kibibytes << 10)
    }

    /// The time that its threads have spent running, in the program and in the kernel.
    pub fn cpu_time(&self) -> Duration {
        const TICK: Duration = Duration::from_millis(10);
        let stat = read(Path::new(&format!("/proc/{}/stat", self.child.id())));
        let after_name = stat.rsplit(')').next().unwrap_or_default().split_whitespace();
        after_name
            .skip(11)
            .take(2)
            .map(|ticks| TICK * ticks.parse().expect("the kernel counts ticks"))
            .sum()
    }

    /// Waits until `holds`, which `what` describes. The worker must not exit first.
    #[track_caller]
    pub fn until(&mut self, what: &str, holds: impl FnMut(&Self) -> bool) {
        self.until_within(PATIENCE, what, holds);
    }

    /// Like [`until`](Self::until), with a deadline of the caller's.
    #[track_caller]
    pub fn until_within(
        &mut self,
        limit: Duration,
        what: &str,
        mut holds: impl FnMut(&Self) -> bool,
    ) {
        let outcome =
            within(limit, || if holds(self) { Some(None) } else { self.exit_status().map(Some) });
        match outcome {
            Some(None) => {}
            Some(Some(status)) => panic!("the worker ended with {status} before {what}"),
            None => panic!("waited {limit:?} in vain until {what}"),
        }
    }

    /// Waits until it has printed `count` records, and returns all that it has printed.
    #[track_caller]
    pub fn await_records(&mut self, count: usize) -> Vec<Record> {
        self.until(&format!("it printed {count} records"), |worker| {
            worker.records().len() >= count
        });
        self.records()
    }

    /// Sends a signal, such as `STOP`.
    pub fn signal(&self, name: &str) {
        process::output(Command::new("kill").args(["-s", name, &self.child.id().to_string()]), "");
    }

    /// Sends SIGKILL, and waits.
    #[track_caller]
    pub fn kill(&mut self) -> Exit {
        self.child.kill().expect("a child can be killed");
        self.wait()
    }

    /// Sends SIGTERM. The worker must exit within 10 s.
    #[track_caller]
    pub fn terminate(&mut self) -> Exit {
        assert!(self.is_running(), "the worker had ended before SIGTERM");
        self.signal("TERM");
        self.wait_within(GRACE)
    }

    /// Waits for it to exit.
    #[track_caller]
    pub fn wait(&mut self) -> Exit {
        self.wait_within(PATIENCE)
    }

    /// Like [`wait`](Self::wait), with a deadline of the caller's.
    #[track_caller]
    pub fn wait_within(&mut self, limit: Duration) -> Exit {
        let Some(status) = within(limit, || self.exit_status()) else {
            panic!("the worker did not exit within {limit:?}");
        };
        Exit { status, stdout: read(&self.streams.path().join("stdout")), log: self.log() }
    }

    fn exit_status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().expect("a child can be waited for")
    }

    fn kernel_status(&self, field: &str) -> Option<String> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).ok()?;
        status
            .lines()
            .find_map(|line| Some(line.strip_prefix(field)?.strip_prefix(':')?.trim().into()))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
        if thread::panicking() {
            eprintln!("--- the log of worker {}\n{}", self.child.id(), self.log());
        }
    }
}

fn read(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// How a worker ended, and what it wrote.
pub struct Exit {
    /// Its exit status.
    pub status: ExitStatus,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub log: String,
}

impl Exit {
    /// The records that it printed.
    #[track_caller]
    pub fn records(&self) -> Vec<Record> {
        Record::from_lines(&self.stdout)
    }

    /// It must have exited with 0.
    #[track_caller]
    pub fn expect_success(self) -> Self {
        self.expect_code(0, &[])
    }

    /// It must have exited with 1, giving this reason.
    #[track_caller]
    pub fn expect_failure(self, reason: &str) -> Self {
        self.expect_code(1, &[&format!("{reason}: ")])
    }

    /// It must have exited with `code`, having logged each of `words`.
    #[track_caller]
    pub fn expect_code(self, code: i32, words: &[&str]) -> Self {
        assert_eq!(self.status.code(), Some(code), "it ended with {}:\n{}", self.status, self.log);
        for word in words {
            assert!(self.log.contains(word), "{word:?} is not in the log:\n{}", self.log);
        }
        self
    }

    /// SIGKILL must have ended it.
    #[track_caller]
    pub fn expect_killed(self) -> Self {
        assert_eq!(self.status.signal(), Some(9), "it ended with {}:\n{}", self.status, self.log);
        self
    }
}
