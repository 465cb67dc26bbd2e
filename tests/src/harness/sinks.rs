//! The sinks that the harness can read.

use std::{collections::BTreeSet, path::PathBuf};

use super::Sink;
use crate::{Bed, Kafka, Pipeline, Proxy, Record, TopicReader, files};

/// Kafka topics with three partitions.
pub struct KafkaSink {
    kafka: Kafka,
    proxy: Proxy,
    topics: Vec<String>,
    readers: Vec<TopicReader>,
}

impl KafkaSink {
    /// Uses the test bed's broker.
    pub fn new(bed: &Bed) -> Self {
        let kafka = bed.kafka();
        Self {
            proxy: Proxy::for_kafka(&kafka.address),
            kafka,
            topics: Vec::new(),
            readers: Vec::new(),
        }
    }
}

impl Sink for KafkaSink {
    fn attach(&mut self, pipeline: &mut Pipeline, tables: &[String]) {
        pipeline.to_kafka(&self.proxy.address()).set("spec.sink.kafka.newTopics.partitions", 3);
        self.topics = tables.iter().map(|table| format!("{}.{table}", pipeline.name())).collect();
        self.readers = self.topics.iter().map(|topic| self.kafka.follow(topic)).collect();
    }

    fn arrivals(&mut self) -> Vec<Record> {
        self.readers.iter_mut().flat_map(TopicReader::arrivals).collect()
    }

    fn contents(&self) -> Vec<Record> {
        self.topics.iter().flat_map(|topic| self.kafka.read(topic)).collect()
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
    directories: Vec<PathBuf>,
    seen: BTreeSet<PathBuf>,
}

impl FileSink {
    /// `compression` is `None` or `Zstd`.
    pub fn new(compression: &'static str) -> Self {
        Self { compression, directories: Vec::new(), seen: BTreeSet::new() }
    }
}

impl Sink for FileSink {
    fn attach(&mut self, pipeline: &mut Pipeline, tables: &[String]) {
        pipeline.to_files().set("spec.sink.file.compression", self.compression);
        pipeline.set("spec.sink.file.rollSize", "64Ki").set("spec.sink.file.rollAge", "300ms");
        self.directories = tables.iter().map(|table| pipeline.output().join(table)).collect();
    }

    fn arrivals(&mut self) -> Vec<Record> {
        let finished = self.directories.iter().flat_map(|directory| files::finished(directory));
        finished
            .filter(|file| self.seen.insert(file.clone()))
            .flat_map(|file| files::read(&file))
            .collect()
    }

    fn contents(&self) -> Vec<Record> {
        self.directories.iter().flat_map(|directory| files::read_all(directory)).collect()
    }
}
