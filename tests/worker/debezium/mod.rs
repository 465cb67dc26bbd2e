//! What it takes to compare records with real Debezium's.

mod differences;

use std::process::Command;

use tailrace_tests::Kafka;

pub(crate) use self::differences::Differences;

/// A record as the broker holds it.
pub(crate) struct Message {
    pub(crate) key: String,
    pub(crate) headers: String,
    pub(crate) value: String,
}

pub(crate) fn messages(kafka: &Kafka, topic: &str) -> Vec<Message> {
    let mut consumer = Command::new("kcat");
    consumer.args(["-C", "-e", "-q", "-f", r"%k\t%h\t%s\n", "-b", &kafka.address, "-t", topic]);
    let message = |line: &str| {
        let [key, headers, value] = line.splitn(3, '\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let about_keys =
            headers.split(',').filter(|header| !header.starts_with("__debezium.context."));
        Message { key: key.into(), headers: about_keys.collect(), value: value.into() }
    };
    String::from_utf8(consumer.output().unwrap().stdout).unwrap().lines().map(message).collect()
}
