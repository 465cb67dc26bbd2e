//! The most that each end of the path can carry, with programs that convert nothing.

use std::{
    path::Path,
    process::{Command, Stdio},
    time::Instant,
};

use tailrace_tests::{Database, Kafka, postgres, unique};
use tempfile::TempDir;

/// The records a second of a command that passes that many.
fn rate(records: u64, command: &mut Command) -> f64 {
    let began = Instant::now();
    let status = command.stdout(Stdio::null()).status().expect("the program starts");
    assert!(status.success(), "{command:?} failed");
    records as f64 / began.elapsed().as_secs_f64()
}

fn client(program: &str, database: &Database) -> Command {
    let (host, port) = database.server.host_and_port();
    let mut command = Command::new(program);
    command.args([
        "--no-defaults",
        "--ssl-mode=DISABLED",
        "-u",
        "root",
        "-h",
        host,
        "-P",
        &port.to_string(),
    ]);
    command
}

pub fn select(database: &Database, rows: u64) -> f64 {
    let query = ["--batch", "--raw", "--quick", &database.name, "-e", "SELECT * FROM orders"];
    rate(rows, client("mysql", database).args(query))
}

/// Fetches the log from `file` on.
pub fn dump(database: &Database, file: &str, records: u64) -> f64 {
    let copies = TempDir::new().expect("a temporary directory can be made");
    let flags = ["--read-from-remote-server", "--raw", "--to-last-log", file];
    rate(records, client("mysqlbinlog", database).args(flags).current_dir(copies.path()))
}

pub fn copy_out(database: &postgres::Database, rows: u64) -> f64 {
    rate(
        rows,
        database.server.client("psql", &database.name).args(["-Xc", "COPY orders TO STDOUT"]),
    )
}

/// Reads a slot up to `end`.
pub fn receive(database: &postgres::Database, slot: &str, end: &str, records: u64) -> f64 {
    let options = ["--option=proto_version=1", "--option=publication_names=orders"];
    let mut client = database.server.client("pg_recvlogical", &database.name);
    rate(
        records,
        client.args(["--start", "--file=-", "--slot", slot, "--endpos", end]).args(options),
    )
}

/// Sends a file whose lines are a key, a tab and a value.
pub fn produce(kafka: &Kafka, lines: &Path, records: u64) -> f64 {
    let topic = unique("kcat");
    kafka.create_topic(&topic, 1, &[]);
    let mut kcat = Command::new("kcat");
    kcat.args(["-P", "-b", &kafka.address, "-t", &topic, "-K", "\t", "-z", "lz4"]);
    let rate = rate(
        records,
        kcat.args(["-X", "linger.ms=5", "-X", "batch.size=1000000", "-l"]).arg(lines),
    );
    assert_eq!(kafka.follow(&topic).committed_end(), records);
    kafka.delete_topic(&topic);
    rate
}
