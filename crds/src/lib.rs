//! Tailrace's custom resources, and the contract between operator and worker.
//!
//! The doc comment on a field is what `kubectl explain` prints for it.

mod catalog;
mod catalog_status;
mod checkpoint;
mod connection;
mod definition;
mod form;
mod format;
mod json_schema;
mod mongodb_source;
mod pipeline;
mod pod;
mod postgres_source;
pub mod prober;
mod quantity;
mod requests;
mod sink;
mod source;
mod sql_sink;
mod start;
mod status;
mod tables;
mod tidb_source;
mod validate;
pub mod worker;

pub use catalog::{
    Balancing, CatalogRef, ClusterAccess, Discovery, LoadMode, PoolSize, ReadOptions, Replica,
    TidbCatalog, TidbCatalogSpec,
};
pub use catalog_status::{DatabaseSize, Member, Survey, TidbCatalogStatus};
pub use checkpoint::{CheckpointSpec, CheckpointStoreKind, CheckpointVolume, DeletionPolicy};
pub use connection::{SecretKeyRef, Tls, TlsMode};
pub use definition::definition;
pub use form::pattern_in_words;
pub use format::{Binaries, Decimals, Format, FormatType, SchemaRegistry, Times, TinyInt1};
pub use json_schema::json_schema;
pub use mongodb_source::MongodbSource;
pub use pipeline::{CdcPipeline, CdcPipelineSpec, MOST_WORKERS};
pub use pod::{Amounts, PodSettings, PullSecret, Resources};
pub use postgres_source::PostgresSource;
pub use quantity::{ByteSize, Interval};
pub use requests::{Acknowledged, ResetOffsets, ResetTarget, Resnapshot};
pub use sink::{
    CleanupPolicy, FileCompression, FileSink, KafkaCompression, KafkaSink, NewTopics, Sasl,
    SaslMechanism, Sink, StdoutSink,
};
pub use source::{ClusterRef, MysqlSource, Source, TabletType, VitessSource};
pub use sql_sink::{
    Deletes, Flush, MysqlSink, SchemaChanges, SqlOptions, TidbSink, TimestampFormat, WideTable,
    WriteMode,
};
pub use start::{Start, StartMode};
pub use status::{CdcPipelineStatus, Delivery, Gateway, Phase, SnapshotStatus, state};
pub use tables::{Route, TableRule};
pub use tidb_source::{ReadAt, Ticdc, TicdcProtocol, TidbSource};
pub use validate::{InvalidField, InvalidResource};
