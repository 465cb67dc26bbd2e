//! The sinks that the harness can read.

use std::{collections::BTreeSet, path::PathBuf};

use super::Sink;
use crate::{Bed, Kafka, Pipeline, Proxy, Record, TopicReader, files};

/// A Kafka topic with three partitions.
pub struct KafkaSink {
    kafka: Kafka,
    proxy: Proxy,
    topic: String,
    reader: Option<TopicReader>,
}

impl KafkaSink {
    /// Uses the test bed's broker.
    pub fn new(bed: &Bed) -> Self {
        let kafka = bed.kafka();
        Self { proxy: Proxy::for_kafka(&kafka.address), kafka, topic: String::new(), reader: None }
    }
}

impl Sink for KafkaSink {
    fn attach(&mut self, pipeline: &mut Pipeline, table: &str) {
        pipeline.to_kafka(&self.proxy.address()).set("spec.sink.kafka.newTopics.partitions", 3);
        self.topic = format!("{}.{table}", pipeline.name());
    }

    fn arrivals(&mut self) -> Vec<Record> {
        self.reader.get_or_insert_with(|| self.kafka.follow(&self.topic)).arrivals()
    }

    fn contents(&self) -> Vec<Record> {
        self.kafka.read(&self.topic)
    }

    fn proxy(&self) -> Option<&Proxy> {
        Some(&self.proxy)
    }

    fn restart(&self, bed: &Bed) {
        bed.restart("broker");
    }
}

/// Files that roll often, so that faults meet them at every stage.
pub struct FileSink {
    compression: &'static str,
    directory: PathBuf,
    seen: BTreeSet<PathBuf>,
}

impl FileSink {
    /// `compression` is `None` or `Zstd`.
    pub fn new(compression: &'static str) -> Self {
        Self { compression, directory: PathBuf::new(), seen: BTreeSet::new() }
    }
}

impl Sink for FileSink {
    fn attach(&mut self, pipeline: &mut Pipeline, table: &str) {
        pipeline.to_files().set("spec.sink.file.compression", self.compression);
        pipeline.set("spec.sink.file.rollSize", "64Ki").set("spec.sink.file.rollAge", "300ms");
        self.directory = pipeline.output().join(table);
    }

    fn arrivals(&mut self) -> Vec<Record> {
        let finished = files::finished(&self.directory).into_iter();
        finished
            .filter(|file| self.seen.insert(file.clone()))
            .flat_map(|file| files::read(&file))
            .collect()
    }

    fn contents(&self) -> Vec<Record> {
        files::read_all(&self.directory)
    }
}
