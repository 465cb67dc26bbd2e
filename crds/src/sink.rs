//! `spec.sink`.

use std::path::Path;

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    ByteSize, CatalogRef, CdcPipelineSpec, Delivery, Interval, MysqlSink, SecretKeyRef, SqlOptions,
    TidbSink, Tls, form,
};

const ONE_SINK: &str = "set exactly one sink: kafka, tidb, mysql, file or stdout";

/// Where changes go.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[x_kube(validation = Rule::new("[has(self.kafka), has(self.tidb), has(self.mysql), has(self.file), has(self.stdout)].exists_one(set, set)")
    .message(ONE_SINK))]
pub struct Sink {
    /// One Kafka topic a table, named `prefix.database.table`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kafka: Option<KafkaSink>,

    /// Tables in one database of a TiDB cluster. Exactly once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tidb: Option<TidbSink>,

    /// Tables in one database of a MySQL or MariaDB server. Exactly once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mysql: Option<MysqlSink>,

    /// JSON Lines files, in one directory a table. Exactly once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<FileSink>,

    /// The worker's standard output, one line a record. At least once. Write it as `stdout: {}`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stdout: Option<StdoutSink>,
}

impl Sink {
    /// The CEL rules about the sink: whether each holds, its field, and its message.
    pub(crate) fn rules(&self, spec: &CdcPipelineSpec) -> Vec<(bool, String, &'static str)> {
        let sinks = [
            self.kafka.is_some(),
            self.tidb.is_some(),
            self.mysql.is_some(),
            self.file.is_some(),
            self.stdout.is_some(),
        ];
        let claimed = self.file.as_ref().filter(|file| file.claim_name.is_some());
        let mut rules = vec![
            (sinks.into_iter().filter(|set| *set).count() == 1, "spec.sink".into(), ONE_SINK),
            (
                spec.workers == 1 || self.file.is_none(),
                "spec.workers".into(),
                "must be 1 with the file sink, whose directory has one writer",
            ),
            (
                self.kafka.iter().all(|kafka| kafka.max_record_size <= ByteSize::mebibytes(64)),
                "spec.sink.kafka.maxRecordSize".into(),
                "must be at most 64Mi",
            ),
            (
                claimed.is_none_or(|file| Path::new(&file.path).iter().all(|part| part != "..")),
                "spec.sink.file.path".into(),
                "must stay inside the volume: remove '..'",
            ),
        ];
        if let Some((field, options)) = self.sql() {
            rules.extend(options.rules(field, spec));
        }
        rules
    }

    /// The options of `tidb` or `mysql`, with that field's path within the spec.
    pub fn sql(&self) -> Option<(&'static str, &SqlOptions)> {
        let tidb = self.tidb.as_ref().map(|tidb| ("sink.tidb", &tidb.options));
        tidb.or(self.mysql.as_ref().map(|mysql| ("sink.mysql", &mysql.options)))
    }

    /// The TidbCatalog that the sink writes to.
    pub fn catalog_ref(&self) -> Option<&CatalogRef> {
        Some(&self.tidb.as_ref()?.catalog_ref)
    }

    pub(crate) fn password(&self) -> Option<&SecretKeyRef> {
        match &self.mysql {
            Some(mysql) => mysql.password_secret_ref.as_ref(),
            None => Some(&self.kafka.as_ref()?.sasl.as_ref()?.password_secret_ref),
        }
    }

    /// The connection's TLS settings, with their path.
    pub(crate) fn tls(&self) -> Option<(&'static str, &Tls)> {
        match &self.mysql {
            Some(mysql) => Some(("spec.sink.mysql.tls", mysql.tls.as_ref()?)),
            None => Some(("spec.sink.kafka.tls", self.kafka.as_ref()?.tls.as_ref()?)),
        }
    }
}

/// The worker's standard output.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct StdoutSink {}

/// A Kafka cluster.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct KafkaSink {
    /// Brokers to contact first, each as `host:port`.
    #[schemars(length(min = 1, max = 64), inner(length(max = 260), pattern(form::ADDRESS)))]
    pub bootstrap_servers: Vec<String>,

    /// The first part of each topic's name. By default, the pipeline's name.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 100), pattern(form::DOTTED_NAME))]
    pub topic_prefix: Option<String>,

    /// `ExactlyOnce` commits records and checkpoint in one transaction; consumers must read with
    /// `isolation.level=read_committed`. `AtLeastOnce` is for brokers without transactions, and
    /// repeats records after a crash.
    #[serde(default)]
    pub delivery: Delivery,

    /// The compacted topic that holds the checkpoint under `ExactlyOnce`. By default,
    /// `tailrace-checkpoint.<namespace>.<name>`. Set it where pipelines with the same namespace
    /// and name in different Kubernetes clusters share one Kafka cluster.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 200), pattern(form::DOTTED_NAME))]
    pub checkpoint_topic: Option<String>,

    /// How record batches are compressed: `None`, `Gzip`, `Snappy`, `Lz4` or `Zstd`.
    #[serde(default)]
    pub compression: KafkaCompression,

    /// The largest record to send, from 1Ki to 64Mi. A larger one stops the pipeline until this
    /// is raised. The topic's `max.message.bytes` must allow as much.
    #[serde(default = "default_max_record_size")]
    #[x_kube(validation = Rule::new("quantity(self).compareTo(quantity('64Mi')) <= 0")
        .message("must be at most 64Mi"))]
    pub max_record_size: ByteSize,

    /// Settings for the topics that Tailrace creates. Existing topics are left as they are.
    #[serde(default)]
    pub new_topics: NewTopics,

    /// Encrypts the connection. By default it is plain text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls: Option<Tls>,

    /// Logs in with a name and a password.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sasl: Option<Sasl>,
}

fn default_max_record_size() -> ByteSize {
    ByteSize::mebibytes(1)
}

/// Kafka's compression codecs.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub enum KafkaCompression {
    None,
    Gzip,
    Snappy,
    #[default]
    Lz4,
    Zstd,
}

/// Settings for the topics that Tailrace creates.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, Default, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct NewTopics {
    /// By default, the broker's `num.partitions`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = 10000))]
    pub partitions: Option<i32>,

    /// By default, the broker's `default.replication.factor`. The checkpoint topic has it too.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = 100))]
    pub replication_factor: Option<i32>,

    /// `Delete`, `Compact` or `CompactAndDelete`. By default, the broker's `log.cleanup.policy`.
    /// The topic of a table without a key is never compacted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cleanup_policy: Option<CleanupPolicy>,
}

/// Values of Kafka's `cleanup.policy`.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum CleanupPolicy {
    Delete,
    Compact,
    CompactAndDelete,
}

/// A SASL login.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct Sasl {
    /// `Plain`, `ScramSha256` or `ScramSha512`. Without `tls`, `Plain` sends the password as it is.
    pub mechanism: SaslMechanism,

    /// The user's name. With Strimzi, the KafkaUser's name.
    #[schemars(length(min = 1, max = 1024))]
    pub username: String,

    /// The password. With Strimzi, the key `password` of the KafkaUser's Secret.
    pub password_secret_ref: SecretKeyRef,
}

/// The SASL mechanisms.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum SaslMechanism {
    Plain,
    ScramSha256,
    ScramSha512,
}

/// JSON Lines files.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[x_kube(validation = Rule::new("!has(self.claimName) || !self.path.matches('(^|/)[.][.](/|$)')")
    .message("must stay inside the volume: remove '..'").field_path(".path"))]
#[serde(rename_all = "camelCase")]
pub struct FileSink {
    /// The directory to write to, which no other pipeline may use. On a cluster it lies within
    /// the volume that `claimName` names.
    #[schemars(length(min = 1, max = 1024))]
    pub path: String,

    /// A PersistentVolumeClaim of yours, in the pipeline's namespace. It is required on a
    /// cluster, and `tailrace run` ignores it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), pattern(form::OBJECT_NAME))]
    pub claim_name: Option<String>,

    /// A file is finished, and appears under its final name, at the first commit that finds it
    /// this large.
    #[serde(default = "default_roll_size")]
    pub roll_size: ByteSize,

    /// A file is also finished once it is this old.
    #[serde(default = "default_roll_age")]
    pub roll_age: Interval,

    /// `None` or `Zstd`.
    #[serde(default)]
    pub compression: FileCompression,
}

fn default_roll_size() -> ByteSize {
    ByteSize::mebibytes(128)
}

fn default_roll_age() -> Interval {
    Interval::seconds(300)
}

/// How files are compressed.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub enum FileCompression {
    #[default]
    None,
    Zstd,
}
