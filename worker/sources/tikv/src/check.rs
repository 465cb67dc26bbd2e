//! What `tailrace check` tests.

use std::{collections::BTreeMap, sync::Arc};

use tailrace_core::{Finding, Result, TableName, TableSelection};
use tailrace_source_tidb::Tso;
use tailrace_spill::{Disk, Queue};
use tailrace_tidb_codec::TableInfo;
use tokio::time::timeout;

use crate::{
    TikvSettings,
    cluster::{Cluster, not_serving},
    definitions::{Definitions, decoder},
    feed::Feed,
    safe_point::check_kept,
};

const MOST_FINDINGS: usize = 20;

pub(crate) async fn check(settings: &TikvSettings) -> Vec<Finding> {
    let connected = async {
        let cluster = Cluster::connect(&settings.access, settings.limits).await?;
        Ok((cluster.now().await?, cluster))
    };
    let (now, cluster) = match connected.await {
        Ok(connected) => connected,
        Err(fault) => return vec![Finding::new("PD", Err(fault))],
    };
    let mut findings =
        vec![Finding::new("PD", Ok(format!("cluster {}, at TSO {now}", cluster.id)))];
    let tables = match Definitions::read(&cluster, &settings.tables, now).await {
        Ok(definitions) => definitions.captured(),
        Err(fault) => return [findings, vec![Finding::new("TiKV", Err(fault))]].concat(),
    };
    findings.push(Finding::new("TiKV", subscription(settings, &cluster, now).await));
    if let Some(after) = settings.first_tso(&settings.start) {
        findings.push(start(&cluster, after, now).await);
    }
    let faults = tables.iter().filter_map(|(name, table)| decoder(name, table).err());
    let faults = faults.map(|fault| Finding::new("tables", Err(fault)));
    let about_tables = Vec::from_iter(faults.chain(warnings(&settings.tables, &tables)));
    if about_tables.is_empty() {
        findings.push(Finding::new("tables", Ok(format!("{} selected", tables.len()))));
    }
    findings.extend(about_tables.into_iter().take(MOST_FINDINGS));
    findings.push(Finding::new("scratch", scratch(settings)));
    findings
}

/// Subscribes to the definitions, which needs one store. It may clear a dead client's locks there.
async fn subscription(settings: &TikvSettings, cluster: &Arc<Cluster>, now: Tso) -> Result<String> {
    let disk = Disk::new(settings.scratch.clone());
    let mut feed = Feed::new(Arc::clone(cluster), disk.clone(), now);
    let mut writes = Queue::new(disk, settings.limits.sorting_bytes);
    let moved = async {
        while feed.watermark() <= now {
            feed.listen(&mut writes).await?;
        }
        Ok("it streams changes".into())
    };
    let silent =
        |_| Err(not_serving("TiKV takes a subscription, and its resolved TSO stands still"));
    timeout(settings.limits.outage * 2, moved).await.unwrap_or_else(silent)
}

/// Only a pipeline without a checkpoint needs its start, so one that is gone is a warning.
async fn start(cluster: &Cluster, after: Tso, now: Tso) -> Finding {
    let collected = cluster.collected_up_to().await;
    match after.check_passed(now).and(collected).map(|collected| check_kept(after, collected)) {
        Ok(Ok(())) => Finding::new("start", Ok(format!("TSO {after}, of {}", after.time()))),
        Ok(Err(purged)) => {
            Finding::warning("start", format!("Without a checkpoint, {}", purged.message()))
        }
        Err(fault) => Finding::new("start", Err(fault)),
    }
}

fn scratch(settings: &TikvSettings) -> Result<String> {
    Disk::new(settings.scratch.clone()).check()?;
    Ok(format!("{} takes what does not fit in memory", settings.scratch.display()))
}

pub(crate) fn warnings(
    selection: &TableSelection,
    tables: &BTreeMap<TableName, Arc<TableInfo>>,
) -> Vec<Finding> {
    let patterns = selection.patterns().iter();
    let unmatched = patterns.filter(|it| !tables.keys().any(|name| it.matches(name))).map(|it| {
        format!("{:?} matches no table yet. Check its spelling and its case.", it.wildcards())
    });
    let partial = tables.iter().filter_map(|(name, table)| virtual_columns_warning(name, table));
    unmatched.chain(partial).map(|warning| Finding::warning("tables", warning)).collect()
}

pub(crate) fn virtual_columns_warning(name: &TableName, table: &TableInfo) -> Option<String> {
    let columns = Some(table.virtual_columns()).filter(|columns| !columns.is_empty())?;
    Some(format!(
        "TiKV does not store the virtual columns {columns:?} of {name}, so they are not delivered. \
         Compute them in spec.tables[].select."
    ))
}
