//! The options of Flink's connectors and jobs that map to no field.

use crate::{
    leftovers::Known,
    report::Verdict::{Breaking, Differs, Needless, Unsupported},
};

pub(super) const OF_TABLES: &[Known] = &[
    (
        Needless,
        "the pipeline does so too",
        "server-time-zone=UTC value.fields-include=ALL sink.partitioner=default changelog-mode=all \
         scan.read-changelog-as-append-only.enabled=false tidb.streaming.ignore-parse-errors=false \
         *.timestamp-format.standard=SQL *.encode.ignore-null-fields=false use.legacy.json.format=true \
         *.encode.decimal-as-plain-number=true",
    ),
    (
        Breaking,
        "it shapes the records, and has no counterpart",
        "value.fields-include key.fields-prefix sink.partitioner *.timestamp-format.standard \
         scan.read-changelog-as-append-only.enabled *.encode.ignore-null-fields use.legacy.json.format \
         initial.snapshotting.pipeline copy.existing.pipeline debezium.column.* debezium.converters \
         debezium.skipped.operations debezium.snapshot.select.statement.overrides* debezium.snapshot.mode \
         debezium.binary.handling.mode",
    ),
    (
        Breaking,
        "write it in MySQL's letters, in the sink's timestampFormats or with DATE_FORMAT",
        "tidb.timestamp-format.* timestamp-format.*",
    ),
    (
        Differs,
        "a TIMESTAMP column is read in UTC. To shift it, add an INTERVAL in select",
        "server-time-zone",
    ),
    (
        Differs,
        "a message that cannot be read stops the pipeline",
        "tidb.streaming.ignore-parse-errors",
    ),
    (Differs, "a select has __commit_time__, and each event its source", "tidb.metadata.included"),
    (Unsupported, "the catalog's discovery.zone comes closest", "tidb.replica-read.*"),
    (Unsupported, "stores are reached at the addresses that they advertise", "host-mapping"),
    (
        Unsupported,
        "OceanBase is read through its binlog service, in the user's tenant",
        "logproxy.* rootserver-list config-url working-mode tenant-name obcdc.properties.* libobcdc.*",
    ),
    (Needless, "each connection takes a random server id", "server-id"),
    (
        Needless,
        "delivery is exactly once, with the position in the same transaction",
        "sink.delivery-guarantee sink.semantic sink.transactional-id-prefix tidb.source.failover tidb.source.semantic tidb.streaming.kafka.* scan.lsn-commit.*",
    ),
    (
        Needless,
        "the position advances while the tables are idle",
        "heartbeat.interval heartbeat.interval.ms",
    ),
    (
        Needless,
        "the pipeline sizes its own reads and batches",
        "scan.incremental.snapshot.enabled scan.incremental.* scan.snapshot.fetch.size chunk-key.* split-key.* \
         chunk-meta.group.size batch.size poll.* initial.snapshotting.* copy.existing.* scan.cursor.no-timeout \
         sink.buffer-flush.* sink.parallelism debezium.min.row.* debezium.snapshot.* debezium.max.* \
         connection.pool.size connect.pool.size tikv.*",
    ),
    (
        Needless,
        "the pipeline watches its connections, and retries by itself",
        "connect.timeout connect.max-retries connection.max-retry-timeout sink.max-retries",
    ),
    (
        Needless,
        "the pipeline does that wherever it can",
        "scan.full-changelog scan.newly-added-table.enabled scan.parse.online.schema.changes.enabled scan.include-partitioned-tables.enabled changelog-mode",
    ),
    (
        Needless,
        "it is for reading this table",
        "scan.startup.* scan.topic-partition-discovery.interval lookup.* *.ignore-parse-errors *.fail-on-missing-field *.schema-include",
    ),
    (
        Needless,
        "it does not apply to what this statement does with the table",
        "tidb.write_mode tidb.sink.* tidb.streaming.* tidb.snapshot_* tidb.filter-push-down tidb.replica-read",
    ),
    (
        Needless,
        "it serves Flink's own client",
        "type name driver jdbc.driver decoding.plugin.name tombstones.on.delete tombstonesOnDelete \
         schema.name.adjustment.mode schemaNameAdjustmentMode tidb.jdbc.* tidb.telemetry.enable properties.* \
         key.avro-confluent.* *.basic-auth.credentials-source",
    ),
    (Needless, "a Secret holds PEM, with no password", "tidb.cluster-jks-*"),
    (
        Unsupported,
        "it is for a library that the pipeline does not use",
        "jdbc.properties.* debezium.*",
    ),
];

pub(super) const OF_JOBS: &[Known] = &[
    (
        Unsupported,
        "a savepoint is not read. Give its position in the scan.startup options",
        "execution.savepoint.path execution.state-recovery.path",
    ),
    (Needless, "times are in UTC", "table.local-time-zone=UTC"),
    (Differs, "times are in UTC", "table.local-time-zone"),
    (Needless, "it configures Flink itself", "*"),
];
