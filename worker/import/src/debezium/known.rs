//! The options of Debezium and Kafka Connect that map to no field.

use crate::{
    leftovers::Known,
    report::Verdict::{Breaking, Differs, Needless, Unsupported},
};

pub(super) const OPTIONS: &[Known] = &[
    (
        Needless,
        "the pipeline does so too",
        "include.query=false include.schema.comments=false skip.messages.without.change=false \
         enable.time.adjuster=false table.ignore.builtin=true hstore.handling.mode=json \
         interval.handling.mode=numeric money.fraction.digits=2 include.unknown.datatypes=true \
         unavailable.value.placeholder=__debezium_unavailable_value slot.drop.on.stop=false \
         toasted.value.placeholder=__debezium_unavailable_value topic.transaction=transaction \
         topic.heartbeat.prefix=__debezium-heartbeat heartbeat.topics.prefix=__debezium-heartbeat \
         extended.headers.enabled=false source.struct.version=v2 errors.tolerance=none \
         event.processing.failure.handling.mode=fail event.deserialization.failure.handling.mode=fail \
         inconsistent.schema.handling.mode=fail event.converting.failure.handling.mode=fail \
         cursor.oversize.handling.mode=fail cursor.oversize.handling.mode=split \
         capture.scope=deployment json.serialization.mode=legacy override.datetime.to.nullable=false \
         vitess.exclude.keyspace.from.table.name=false slot.failover=true \
         *.subject.name.strategy=io.confluent.kafka.serializers.subject.TopicNameStrategy \
         *.converter.replace.null.with.default=false *.converter.auto.register.schemas=true",
    ),
    (
        Breaking,
        "it shapes the records, and has no counterpart",
        "include.query skip.messages.without.change hstore.handling.mode interval.handling.mode \
         money.fraction.digits unavailable.value.placeholder toasted.value.placeholder \
         source.struct.version sourceinfo.struct.maker transaction.metadata.factory post.processors \
         field.exclude.list field.blacklist field.renames cursor.pipeline json.serialization.mode \
         column.propagate.source.type datatype.propagate.source.type override.datetime.to.nullable \
         vitess.exclude.keyspace.from.table.name slot.stream.params capture.start.op.time",
    ),
    (
        Breaking,
        "it names topics or subjects, and has no counterpart",
        "topic.transaction *.subject.name.strategy",
    ),
    (Breaking, "name the databases and collections in spec.tables", "capture.scope capture.target"),
    (
        Differs,
        "the topic is __debezium-heartbeat.<prefix>",
        "topic.heartbeat.* heartbeat.topics.prefix",
    ),
    (Differs, "a column of any type is delivered", "include.unknown.datatypes"),
    (Differs, "a year is delivered as it is stored", "enable.time.adjuster"),
    (Differs, "schemas and schema changes carry no comments", "include.schema.comments"),
    (Differs, "no __debezium.context headers are sent", "extended.headers.enabled"),
    (
        Differs,
        "the changes of every server are delivered",
        "gtid.source.includes gtid.source.excludes",
    ),
    (Differs, "the server's own tables must be named in a match", "table.ignore.builtin"),
    (
        Differs,
        "nothing is skipped: what is not understood stops the pipeline",
        "errors.tolerance event.processing.failure.handling.mode event.converting.failure.handling.mode \
         event.deserialization.failure.handling.mode inconsistent.schema.handling.mode \
         cursor.oversize.handling.mode",
    ),
    (
        Unsupported,
        "the slot stays until the pipeline is deleted with deletionPolicy: Delete",
        "slot.drop.on.stop",
    ),
    (Unsupported, "set the tables' replica identity yourself", "replica.identity.autoset.values"),
    (
        Unsupported,
        "logical messages are not delivered",
        "message.prefix.include.list message.prefix.exclude.list",
    ),
    (Unsupported, "the pipeline runs no statement of yours", "database.initial.statements"),
    (
        Unsupported,
        "it has no counterpart",
        "vitess.grpc.headers mongodb.authentication.class database.sslfactory openlineage.*",
    ),
    (Needless, "a topic is created when it is first needed", "topic.creation.enable"),
    (
        Unsupported,
        "new topics have only spec.sink.kafka.newTopics. Create others ahead",
        "topic.creation.*",
    ),
    (
        Needless,
        "tables' definitions are in the checkpoint",
        "schema.history.* database.history database.history.* schema.refresh.mode ddl.parser.type \
         resolve.create.table.like.schema",
    ),
    (
        Needless,
        "this connector does not read it",
        "database.include.list database.exclude.list database.whitelist database.dbname \
         schema.include.list schema.exclude.list schema.whitelist slot.name plugin.name",
    ),
    (Needless, "its log has no DDL", "include.schema.changes"),
    (
        Needless,
        "the position is in the checkpoint, and is committed with the records",
        "offset.* offsets.* exactly.once.* transaction.boundary transaction.boundary.interval.ms vitess.offset.* vitess.prev.num.tasks log.position.check.enable",
    ),
    (
        Needless,
        "the position advances while the tables are idle",
        "heartbeat.action.query flush.lsn.source lsn.flush.* status.update.interval.ms xmin.fetch.interval.ms vitess.stream.keyspace.heartbeats",
    ),
    (
        Needless,
        "to copy a table again, use spec.resnapshot",
        "signal.* incremental.snapshot.* read.only",
    ),
    (
        Needless,
        "a snapshot takes no lock, and sizes its own reads",
        "snapshot.locking.mode snapshot.lock.timeout.ms snapshot.fetch.size snapshot.delay.ms \
         snapshot.isolation.mode snapshot.new.tables snapshot.query.mode snapshot.mode.* \
         snapshot.max.threads.multiplier snapshot.scan.all.columns.force \
         snapshot.tables.order.by.row.count min.row.count.to.stream.results initial.sync.max.threads",
    ),
    (
        Needless,
        "the pipeline sizes its own batches and buffers",
        "max.batch.size max.queue.size max.queue.size.in.bytes poll.interval.ms query.fetch.size \
         binlog.buffer.size streaming.delay.ms topic.cache.size cursor.max.await.time.ms \
         vitess.grpc.max_inbound_message_size",
    ),
    (
        Needless,
        "spec.workers sets the number of workers",
        "tasks.max tasks.max.enforce spec.tasksMax",
    ),
    (
        Needless,
        "the pipeline watches its connections, and retries by itself",
        "errors.* retriable.restart.connector.wait.ms custom.retriable.exception connect.timeout.ms \
         connect.keep.alive connect.keep.alive.interval.ms connect.max.attempts connect.backoff.* \
         connection.validation.timeout.ms database.tcpKeepAlive database.query.timeout.ms \
         slot.max.retries slot.retry.delay.ms use.nongraceful.disconnect binlog.net.* mongodb.*.ms \
         vitess.keepalive.interval.ms executor.shutdown.timeout.ms spec.autoRestart",
    ),
    (
        Needless,
        "see the pipeline's status and metrics",
        "notification.* custom.metric.tags *.metrics.enable *.metrics.enabled",
    ),
    (
        Needless,
        "it tells Strimzi how to run the connector",
        "spec.state spec.pause spec.version spec.listOffsets spec.alterOffsets",
    ),
    (
        Needless,
        "Secrets take the place of config providers",
        "config.providers config.providers.* config.action.reload",
    ),
    (
        Needless,
        "a Secret holds PEM, with no password",
        "*store.password *store.type *ssl.key.password database.sslpassword",
    ),
    (
        Needless,
        "a TIMESTAMP is read in UTC, whatever the server's zone",
        "database.connectionTimeZone database.serverTimezone",
    ),
    (
        Needless,
        "it serves Debezium's own driver",
        "database.allowPublicKeyRetrieval database.jdbc.driver database.protocol connector.adapter \
         database.server.id database.server.id.offset mongodb.members.auto.discover mongodb.connection.mode \
         gtid.source.filter.dml.events gtid.new.channel.position vitess.vtctld.* slot.failover \
         capture.mode.full.update.type publish.via.partition.root publication.name",
    ),
    (
        Needless,
        "the login follows from the other options",
        "*basic.auth.credentials.source *bearer.auth.credentials.source",
    ),
    (Needless, "it serves a transform", "predicates predicates.*"),
    (Needless, "the pipeline has a producer of its own", "producer.* admin.* consumer.*"),
    (
        Unsupported,
        "the converter has no such setting here",
        "key.converter.* value.converter.* header.converter header.converter.*",
    ),
    (
        Unsupported,
        "it is for the JDBC driver, which the pipeline does not use",
        "database.* driver.*",
    ),
];
