//! A manifest, and a directory to run it in.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
    sync::Arc,
};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{Exit, SmallDisk, Table, Worker, unique};

/// A CdcPipeline with its Secrets and its state directory. A clone shares that directory.
#[derive(Clone)]
pub struct Pipeline {
    manifest: Value,
    others: Vec<Value>,
    home: Arc<TempDir>,
    disk: Option<Arc<SmallDisk>>,
    state: String,
}

impl Pipeline {
    /// A pipeline with a name of its own, from `source` to standard output.
    pub fn new(source: Value) -> Self {
        let manifest = json!({
            "apiVersion": "tailrace.dev/v1alpha1",
            "kind": "CdcPipeline",
            "metadata": {"name": unique("p")},
            "spec": {"source": source, "start": {"mode": "Latest"}, "sink": {"stdout": {}}},
        });
        let home = Arc::new(TempDir::new().expect("a temporary directory can be made"));
        Self { manifest, others: Vec::new(), home, disk: None, state: "state".into() }
    }

    /// A pipeline from one table to standard output.
    pub fn of(table: &Table) -> Self {
        let mut pipeline = Self::new(table.keyspace.source(&table.keyspace.address()));
        pipeline.set("spec.tables", json!([{"match": table.qualified()}]));
        pipeline
    }

    /// Sets the field at a dotted path. Null removes it.
    pub fn set(&mut self, path: &str, value: impl Into<Value>) -> &mut Self {
        let (parents, name) = path.rsplit_once('.').unwrap_or(("", path));
        let parent =
            parents.split_terminator('.').fold(&mut self.manifest, |at, name| &mut at[name]);
        match (value.into(), parent) {
            (Value::Null, Value::Object(fields)) => _ = fields.remove(name),
            (value, parent) => parent[name] = value,
        }
        self
    }

    /// Sends the records to the Kafka broker at `address`.
    pub fn to_kafka(&mut self, address: &str) -> &mut Self {
        self.set("spec.sink", json!({"kafka": {"bootstrapServers": [address]}}))
    }

    /// Sends the records to files under [`output`](Self::output).
    pub fn to_files(&mut self) -> &mut Self {
        self.set("spec.sink", json!({"file": {"path": self.data().join("output")}}))
    }

    /// Starts a new pipeline at a position.
    pub fn start_at(&mut self, position: &str) -> &mut Self {
        self.set("spec.start", json!({"mode": "Position", "position": position}))
    }

    /// Starts a new pipeline with a snapshot, in chunks of this many rows.
    pub fn copy_in_chunks_of(&mut self, rows: u32) -> &mut Self {
        self.set("spec.start", json!({"mode": "Snapshot", "chunkRows": rows}))
    }

    /// Adds a Secret whose `field`, `data` or `stringData`, holds one key. Returns a reference.
    pub fn secret(&mut self, field: &str, value: &str) -> Value {
        let name = unique("s");
        self.others.push(json!({
            "apiVersion": "v1", "kind": "Secret", "metadata": {"name": name}, field: {"value": value},
        }));
        json!({"name": name, "key": "value"})
    }

    /// Adds a document, such as a TidbCatalog, to the manifest's file.
    pub fn add_document(&mut self, document: Value) -> &mut Self {
        self.others.push(document);
        self
    }

    /// Removes the documents and Secrets that were added.
    pub fn clear_documents(&mut self) -> &mut Self {
        self.others.clear();
        self
    }

    /// Moves to an empty state directory, as a worker does that has lost its volume.
    pub fn lose_state(&mut self) -> &mut Self {
        self.state = unique("state");
        self
    }

    /// Keeps the state and any output files on a disk that can be filled.
    pub fn use_small_disk(&mut self) -> &mut Self {
        self.disk = Some(Arc::new(SmallDisk::mount(&self.data())));
        self
    }

    /// The disk that [`use_small_disk`](Self::use_small_disk) made.
    pub fn disk(&self) -> &SmallDisk {
        self.disk.as_deref().expect("the pipeline uses a small disk")
    }

    /// `metadata.name`.
    pub fn name(&self) -> &str {
        self.manifest["metadata"]["name"].as_str().unwrap_or_default()
    }

    /// The default topic for a table.
    pub fn topic(&self, table: &Table) -> String {
        format!("{}.{}", self.name(), table.qualified())
    }

    /// The checkpoint file.
    pub fn checkpoint(&self) -> PathBuf {
        self.data_from_outside().join(&self.state).join("checkpoint")
    }

    /// The file sink's directory.
    pub fn output(&self) -> PathBuf {
        self.data_from_outside().join("output")
    }

    fn data(&self) -> PathBuf {
        self.home.path().join("data")
    }

    fn data_from_outside(&self) -> PathBuf {
        self.disk.as_ref().map_or_else(|| self.data(), |disk| disk.path())
    }

    /// `tailrace run` for the manifest as it is now.
    pub fn command(&self) -> Command {
        let mut command = self.subcommand("run");
        command.arg("--state").arg(self.data().join(&self.state));
        command
    }

    /// Runs `tailrace check`, whatever comes of it.
    #[track_caller]
    pub fn check(&self) -> Exit {
        Worker::spawn(&mut self.subcommand("check")).wait()
    }

    /// Starts `tailrace verify` with these flags.
    pub fn spawn_verify(&self, flags: &[&str]) -> Worker {
        Worker::spawn(self.subcommand("verify").args(flags)).keeping(&self.home)
    }

    /// With a newline after the right `password` in the Secret at `path`, both `run` and `check`
    /// must point at the newline, and neither may show the password.
    #[track_caller]
    pub fn assert_hints_at_newline(&self, path: &str, password: &str) {
        let mut pipeline = self.clone();
        let reference = pipeline.secret("stringData", &format!("{password}\n"));
        pipeline.set(path, reference);
        for exit in [pipeline.try_catch_up(), pipeline.check()] {
            let Exit { stdout, log, .. } = exit.expect_code(1, &[]);
            let output = stdout + &log;
            assert!(output.contains("ends in a newline") && !output.contains(password), "{output}");
        }
    }

    /// Runs `tailrace release`, whatever comes of it.
    #[track_caller]
    pub fn release(&self) -> Exit {
        Worker::spawn(&mut self.subcommand("release")).wait()
    }

    /// `tailrace NAME -f FILE` for the manifest as it is now.
    pub fn subcommand(&self, name: &str) -> Command {
        let documents = [&self.manifest].into_iter().chain(&self.others).map(Value::to_string);
        let file = self.home.path().join(unique("manifest") + ".yaml");
        fs::write(&file, documents.collect::<Vec<_>>().join("\n---\n"))
            .expect("the manifest is written");
        let mut command = match &self.disk {
            Some(disk) => disk.command(&program()),
            None => Command::new(program()),
        };
        command.arg(name).arg("-f").arg(file);
        command
    }

    /// Starts a worker that runs until it is stopped.
    pub fn spawn(&self) -> Worker {
        Worker::spawn(&mut self.command()).keeping(&self.home)
    }

    /// Starts a worker with a failure point armed, such as `after-commit:kill:2`.
    pub fn spawn_with_fault(&self, fault: &str) -> Worker {
        Worker::spawn(self.command().env("TAILRACE_FAULT", fault)).keeping(&self.home)
    }

    /// Runs with `--until-caught-up`, whatever comes of it.
    #[track_caller]
    pub fn try_catch_up(&self) -> Exit {
        Worker::spawn(self.command().arg("--until-caught-up")).wait()
    }

    /// Runs with `--until-caught-up`, which must succeed.
    #[track_caller]
    pub fn catch_up(&self) -> Exit {
        self.try_catch_up().expect_success()
    }
}

/// The `tailrace` program. Cargo puts tests in `deps` and examples in `examples`, both beside the programs.
pub fn program() -> PathBuf {
    let this = env::current_exe().expect("a test knows its own path");
    let program = this.ancestors().nth(2).unwrap_or(Path::new(".")).join("tailrace");
    assert!(program.exists(), "{} is not built. Run `make build`", program.display());
    program
}
