//! `spec.sink`.

mod sql;

use std::path::PathBuf;

use kube::ResourceExt;
use tailrace_core::{OriginLayout, Result, Sink};
use tailrace_crds::{self as spec, CdcPipeline, Delivery};
use tailrace_sink_file::{FileSettings, FileSink, StdoutSink};
use tailrace_sink_kafka::{Compression, KafkaSettings, KafkaSink, NewTopics};

use super::Assembly;
use crate::manifest::namespace;

/// The guarantee that the pipeline's sink gives.
pub(crate) fn delivery(pipeline: &CdcPipeline) -> Delivery {
    match &pipeline.spec.sink {
        spec::Sink { kafka: Some(kafka), .. } => kafka.delivery,
        spec::Sink { stdout: Some(_), .. } => Delivery::AtLeastOnce,
        _ => Delivery::ExactlyOnce,
    }
}

impl Assembly<'_> {
    pub(crate) fn sink(&self, origin: &'static OriginLayout) -> Result<Box<dyn Sink>> {
        let sink = &self.pipeline.spec.sink;
        let encoder = self.encoder(origin)?;
        Ok(match sink {
            spec::Sink { kafka: Some(kafka), .. } => {
                Box::new(KafkaSink::new(self.kafka(kafka)?, encoder))
            }
            spec::Sink { tidb: Some(tidb), .. } => Box::new(self.tidb_sink(tidb, origin)?),
            spec::Sink { mysql: Some(mysql), .. } => Box::new(self.mysql_sink(mysql, origin)?),
            spec::Sink { file: Some(file), .. } => {
                Box::new(FileSink::new(self.file(file), encoder))
            }
            _ => Box::new(StdoutSink::new(encoder)),
        })
    }

    pub(super) fn topic_prefix(&self) -> String {
        let kafka = self.pipeline.spec.sink.kafka.as_ref();
        let chosen = kafka.and_then(|kafka| kafka.topic_prefix.clone());
        chosen.unwrap_or_else(|| self.pipeline.name_any())
    }

    pub(super) fn checkpoint_topic(&self) -> Option<String> {
        // Neither a namespace nor a pipeline's name has a dot, so no two pipelines share this.
        let own_topic = || {
            format!("tailrace-checkpoint.{}.{}", namespace(self.pipeline), self.pipeline.name_any())
        };
        let kafka = self.pipeline.spec.sink.kafka.as_ref()?;
        (kafka.delivery == Delivery::ExactlyOnce)
            .then(|| kafka.checkpoint_topic.clone().unwrap_or_else(own_topic))
    }

    pub(super) fn kafka(&self, kafka: &spec::KafkaSink) -> Result<KafkaSettings> {
        Ok(KafkaSettings {
            bootstrap_servers: kafka.bootstrap_servers.clone(),
            topic_prefix: self.topic_prefix(),
            checkpoint_topic: self.checkpoint_topic(),
            seat: self.seat,
            compression: match kafka.compression {
                spec::KafkaCompression::None => Compression::None,
                spec::KafkaCompression::Gzip => Compression::Gzip,
                spec::KafkaCompression::Snappy => Compression::Snappy,
                spec::KafkaCompression::Lz4 => Compression::Lz4,
                spec::KafkaCompression::Zstd => Compression::Zstd,
            },
            max_record_size: kafka.max_record_size.bytes() as usize,
            new_topics: NewTopics {
                partitions: kafka.new_topics.partitions,
                replication_factor: kafka.new_topics.replication_factor,
                cleanup_policy: kafka.new_topics.cleanup_policy.map(|policy| match policy {
                    spec::CleanupPolicy::Delete => "delete",
                    spec::CleanupPolicy::Compact => "compact",
                    spec::CleanupPolicy::CompactAndDelete => "compact,delete",
                }),
            },
            tls: kafka.tls.as_ref().map(|tls| super::tls(self.secrets, tls)).transpose()?,
            sasl: kafka.sasl.as_ref().map(|sasl| super::sasl(self.secrets, sasl)).transpose()?,
        })
    }

    pub(super) fn file(&self, file: &spec::FileSink) -> FileSettings {
        FileSettings {
            path: match self.files_root {
                Some(root) => root.join(file.path.trim_start_matches('/')),
                None => PathBuf::from(&file.path),
            },
            roll_size: file.roll_size.bytes(),
            roll_age: file.roll_age.duration(),
            zstd: file.compression == spec::FileCompression::Zstd,
        }
    }
}
