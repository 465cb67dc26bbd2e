//! The brokers, and the settings of new topics.

use crate::{Request, Result, draft::Draft, kafka::Producer, options::Options, setting::Setting};

/// A connector seldom names its brokers, but its schema history is nearly always on the same ones.
const HISTORY: [&str; 2] = ["schema.history.internal.", "database.history."];

pub(super) fn map(
    options: &Options,
    prefix: &Setting,
    request: &Request,
    draft: &mut Draft,
) -> Result<()> {
    draft.map(prefix, "sink.kafka.topicPrefix", &*prefix.value);
    if let Some(naming) = options.get("topic.naming.strategy") {
        let has_schemas =
            !draft.get("source.postgres").is_null() || !draft.get("source.vitess").is_null();
        let usual = if has_schemas { "Schema" } else { "Default" };
        match naming.value == format!("io.debezium.schema.{usual}TopicNamingStrategy") {
            true => draft.needless(naming, "topics are named so by default"),
            false => {
                draft.breaks(naming, "a topic is prefix.database.table, unless a route names it")
            }
        }
    }
    let of_history = HISTORY.map(|history| format!("{history}producer."));
    let mut prefixes = vec!["producer.override.", "producer.", ""];
    let mut brokers = Producer { options, prefixes: &prefixes }.get("bootstrap.servers");
    if brokers.is_none() {
        prefixes.extend(of_history.iter().map(String::as_str));
        brokers = options.any(&HISTORY.map(|history| format!("{history}kafka.bootstrap.servers")));
        if let Some(brokers) = brokers.filter(|_| request.bootstrap_servers.is_empty()) {
            let task = format!("Check that the records go to the brokers in {}.", brokers.shown());
            draft.report.add_task(task);
        }
    }
    Producer { options, prefixes: &prefixes }.map(&request.bootstrap_servers, brokers, draft)?;
    new_topics(options, draft)
}

fn new_topics(options: &Options, draft: &mut Draft) -> Result<()> {
    for (name, field) in [("partitions", "partitions"), ("replication.factor", "replicationFactor")]
    {
        if let Some(setting) = options.get(&format!("topic.creation.default.{name}")) {
            match setting.number::<i32>()? {
                -1 => draft.needless(setting, "the broker's default applies"),
                count => draft.map(setting, &format!("sink.kafka.newTopics.{field}"), count),
            }
        }
    }
    if let Some(policy) = options.get("topic.creation.default.cleanup.policy") {
        let ours = policy.part(&policy.list().join(",")).choice(&[
            ("delete", "Delete"),
            ("compact", "Compact"),
            ("compact,delete", "CompactAndDelete"),
            ("delete,compact", "CompactAndDelete"),
        ])?;
        draft.map(policy, "sink.kafka.newTopics.cleanupPolicy", ours);
    }
    Ok(())
}
