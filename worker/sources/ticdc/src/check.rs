//! What `tailrace check` tests.

use tailrace_core::{ColumnType, Finding, Result, Verdict};
use tailrace_source_tidb as tidb;

use crate::{RowReader, TicdcSettings, source::first_position, topic::Topic};

const MOST_TABLES: usize = 1000;

pub(crate) async fn check(settings: &TicdcSettings) -> Vec<Finding> {
    let mut findings = tidb::check(&settings.tidb).await;
    let cluster_is_sound = !findings.iter().any(|it| matches!(it.verdict, Verdict::Fault(_)));
    findings.push(Finding::new("topic", topic(settings, cluster_is_sound).await));
    if cluster_is_sound {
        match warnings(settings).await {
            Ok(warnings) => findings.extend(warnings),
            Err(fault) => findings.push(Finding::new("columns", Err(fault))),
        }
    }
    findings
}

async fn topic(settings: &TicdcSettings, cluster_is_sound: bool) -> Result<String> {
    let mut topic = Topic::new(settings)?;
    let reach = topic.reach().await?;
    if cluster_is_sound {
        topic.require_reach(&reach, first_position(settings, &settings.start).await?)?;
    }
    let (name, protocol) = (&settings.kafka.topic, settings.protocol);
    Ok(format!(
        "{name} has {} partitions of {protocol}, back to {}",
        reach.partitions,
        reach.after.time()
    ))
}

/// The first table with each risk.
async fn warnings(settings: &TicdcSettings) -> Result<impl Iterator<Item = Finding>> {
    let (cluster, mut keyless, mut computed, mut zoned) = (settings.cluster(), None, None, None);
    for table in cluster.tables(&settings.tidb.tables).await?.iter().take(MOST_TABLES) {
        let (name, definition) = (&table.name, cluster.definition(&table.name).await?);
        let reader =
            RowReader::new(settings.protocol, name, &definition, settings.consumer.as_deref());
        if definition.key.is_empty() {
            keyless.get_or_insert(format!(
                "{name} has no key. TiCDC sends its changes only under force-replicate, and may repeat them."
            ));
        }
        if let Some(column) =
            cluster.virtual_columns(name).await?.iter().find(|it| reader.wants(it))
        {
            computed.get_or_insert(format!(
                "TiCDC does not send the virtual column {column:?} of {name}, so a change to that \
                 table will stop the pipeline. Leave the column out with `select`."
            ));
        }
        if reader.schema().columns.iter().any(|it| matches!(it.kind, ColumnType::Timestamp { .. }))
        {
            zoned.get_or_insert(format!(
                "{name} has a TIMESTAMP, which TiCDC writes in its own time zone without naming it. \
                 Run TiCDC with --tz=UTC."
            ));
        }
    }
    let warnings = [("keys", keyless), ("columns", computed), ("time zone", zoned)];
    Ok(warnings.into_iter().filter_map(|(subject, text)| Some(Finding::warning(subject, text?))))
}
