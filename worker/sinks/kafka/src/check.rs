//! Tests the cluster with questions alone, since starting transactions would fence a worker.

use std::collections::HashMap;

use tailrace_core::{Error, Finding, Reason, Result};

use crate::{
    KafkaSettings,
    brokers::{self, Explain},
    producer::TRANSACTION_TIMEOUT_MS,
    topics::{Creation, Resource, Topics, exists},
};

const TRANSACTION_LOG: &str = "__transaction_state";

pub(crate) async fn all(settings: &KafkaSettings) -> Vec<Finding> {
    let connect = async {
        let mut cluster = brokers::cluster(settings)?;
        brokers::ping(&mut cluster).await.map(|()| cluster)
    };
    let mut brokers = match connect.await {
        Ok(brokers) => brokers,
        Err(fault) => return vec![Finding::new("brokers", Err(fault))],
    };
    let mut topics = Topics { cluster: &mut brokers, settings: &settings.new_topics };
    let mut findings = vec![Finding::new("brokers", Ok(connection(settings)))];
    findings.extend(cluster(&mut topics, settings).await);
    if let Some(topic) = &settings.checkpoint_topic {
        findings.push(ledger(&mut topics, topic, Creation::Trial).await);
    }
    findings
}

fn connection(settings: &KafkaSettings) -> String {
    let encryption = if settings.tls.is_some() { "over TLS" } else { "in plain text" };
    let login = settings.sasl.as_ref().map(|sasl| format!(", and accepts {}", sasl.username));
    let brokers = settings.bootstrap_servers.join(",");
    format!("{brokers} answers {encryption}{}", login.unwrap_or_default())
}

/// What does not depend on any one topic.
pub(crate) async fn cluster(topics: &mut Topics<'_>, settings: &KafkaSettings) -> Vec<Finding> {
    let mut findings = Vec::new();
    if settings.checkpoint_topic.is_some() {
        findings.push(transactions(topics).await);
    }
    findings.push(new_topics(topics, settings).await);
    findings
}

async fn transactions(topics: &mut Topics<'_>) -> Finding {
    const SUBJECT: &str = "transactions";
    let brokers = match topics.cluster.brokers().await {
        Ok((brokers, _)) => brokers,
        Err(failure) => {
            return Finding::new(SUBJECT, Err(topics.cluster.explain("reach Kafka", failure)));
        }
    };
    let broker = Resource::Broker(brokers.first().copied().unwrap_or_default());
    let config = topics.describe(broker, "read a broker's settings").await.unwrap_or_default();
    let has_log = exists(topics.cluster, TRANSACTION_LOG).await;
    if config.is_empty() && has_log != Ok(true) {
        return Finding::warning(
            SUBJECT,
            "The brokers do not show their settings, so whether transactions work is known only \
             once they start. Allow the user DescribeConfigs on the cluster to have it tested.",
        );
    }
    Finding::new(SUBJECT, judge_transactions(&config, brokers.len(), has_log == Ok(false)))
}

fn judge_transactions(
    config: &HashMap<String, String>,
    brokers: usize,
    lacks_log: bool,
) -> Result<String> {
    let number = |name: &str| config.get(name)?.parse::<usize>().ok();
    if let Some(limit) = number("transaction.max.timeout.ms")
        && limit < TRANSACTION_TIMEOUT_MS as usize
    {
        let cause = format!("the brokers' transaction.max.timeout.ms is {limit}");
        return Err(Error::new(Reason::SinkRefused, cause)
            .remedy(format!("Raise it to {TRANSACTION_TIMEOUT_MS} or more")));
    }
    // These apply when the log is created. One that exists works with a broker down.
    for name in ["transaction.state.log.replication.factor", "transaction.state.log.min.isr"] {
        if let Some(needed) = number(name).filter(|needed| lacks_log && *needed > brokers) {
            let cause = format!(
                "transactions need {needed} brokers, which is {name}, and the cluster has {brokers}"
            );
            return Err(Error::new(Reason::SinkUnreachable, cause).remedy(
                "Start more brokers, lower that setting, or set sink.kafka.delivery to AtLeastOnce",
            ));
        }
    }
    Ok("the brokers are set up for them".into())
}

/// Never a fault, since every topic that the pipeline needs may exist.
async fn new_topics(topics: &mut Topics<'_>, settings: &KafkaSettings) -> Finding {
    const SUBJECT: &str = "new topics";
    let example = format!("{}.database.table", settings.topic_prefix);
    match topics.create_for_table(&example, true, Creation::Trial).await {
        Ok(()) => Finding::new(SUBJECT, Ok(format!("{}.* can be created", settings.topic_prefix))),
        Err(fault) => Finding::warning(
            SUBJECT,
            format!("A table without a topic will stop the pipeline: {}", fault.message()),
        ),
    }
}

/// Tests the checkpoint's topic, or creates it if it is missing.
pub(crate) async fn ledger(topics: &mut Topics<'_>, topic: &str, creation: Creation) -> Finding {
    const SUBJECT: &str = "checkpoint topic";
    let test = async {
        if !exists(topics.cluster, topic).await? {
            topics.create_ledger(topic, creation).await?;
            return Ok(Finding::new(SUBJECT, Ok(format!("{topic} can be created"))));
        }
        let action = format!("read the settings of the topic {topic}");
        let config = topics.describe(Resource::Topic(topic), &action).await?;
        match config.get("cleanup.policy").map(String::as_str) {
            Some("compact") => Ok(Finding::new(SUBJECT, Ok(format!("{topic} is compacted")))),
            None => Ok(Finding::warning(
                SUBJECT,
                format!("The user cannot {action}. Make sure that its cleanup.policy is compact."),
            )),
            Some(policy) => {
                let cause = format!(
                    "the topic {topic} has cleanup.policy {policy}, so Kafka would delete the checkpoint"
                );
                Err(Error::new(Reason::SinkRefused, cause)
                    .remedy("Set its cleanup.policy to compact"))
            }
        }
    };
    test.await.unwrap_or_else(|fault| Finding::new(SUBJECT, Err(fault)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn judge(name: &str, value: &str, brokers: usize, lacks_log: bool) -> Result<String> {
        judge_transactions(&[(name.into(), value.into())].into(), brokers, lacks_log)
    }

    #[test]
    fn too_few_brokers_are_a_fault_only_until_the_transaction_log_exists() {
        let factor = "transaction.state.log.replication.factor";
        let fault = judge(factor, "3", 1, true).unwrap_err();
        assert!(fault.message().contains("need 3 brokers") && fault.message().contains(factor));
        assert!(judge(factor, "3", 3, true).is_ok() && judge(factor, "3", 2, false).is_ok());
    }

    #[test]
    fn a_short_limit_on_transactions_needs_a_person() {
        let limit = |value| judge("transaction.max.timeout.ms", value, 1, false);
        assert_eq!(limit("59999").unwrap_err().reason(), Reason::SinkRefused);
        assert!(limit("60000").is_ok());
    }
}
