//! Tests the keyspace. A worker makes each of the same tests where it needs the answer.

use std::sync::Arc;

use futures::{StreamExt, stream};
use tailrace_core::{Finding, Reason, TableName, Verdict};

use crate::{
    TabletType, VitessSettings, failure::MOST_NAMES, keyspace::CONCURRENT_QUERIES,
    log_settings::LogSettings, plan::new_shards, state::States, tablet::Tablets,
    topology::Topology, vtgate::Vtgate,
};

/// Judges the shards as for a pipeline that has no checkpoint yet.
pub(crate) async fn all(settings: &Arc<VitessSettings>) -> Vec<Finding> {
    let vtgate = match Vtgate::new(settings, 1) {
        Ok(vtgate) => vtgate,
        Err(fault) => return vec![Finding::new("vtgate", Err(fault))],
    };
    let mut findings = vec![Finding::new("vtgate", Ok(connection(settings)))];
    let topology = match Topology::discover(&vtgate).await {
        Ok(topology) => topology,
        Err(fault) if fault.reason() == Reason::SourceNotFound => {
            findings.push(Finding::new("keyspace", Err(fault)));
            return findings;
        }
        Err(fault) => return vec![Finding::new("vtgate", Err(fault))],
    };
    findings.push(Finding::new("keyspace", Ok(settings.keyspace.clone())));

    let wanted: Vec<_> = topology.serving.iter().filter(|shard| settings.owns(shard)).collect();
    let known = new_shards(&States::new(), &topology.serving, settings);
    findings.push(Finding::new("shards", known.map(|_| list(&wanted))));
    let mut shards = Vec::new();
    for shard in wanted {
        let choice = topology.tablet_type(shard, settings);
        let serving = choice.clone().map(|streamed| format!("a {streamed} tablet serves"));
        findings.push(Finding::new("tablets", serving));
        // Another type of tablet can still show what else is wrong.
        let streamed = choice.unwrap_or(TabletType::Primary);
        let (vtgate, shard, heir) = (vtgate.clone(), shard.clone(), shard.clone());
        shards.push(Tablets { vtgate, shard, streamed, heir });
    }

    let logs = stream::iter(shards.clone()).map(|tablets| async move {
        match LogSettings::read(&tablets).await {
            Ok(logging) => logging.findings(&tablets),
            Err(fault) => vec![Finding::new("binlog", Err(fault.at(tablets.name())))],
        }
    });
    findings.extend(logs.buffered(CONCURRENT_QUERIES).concat().await);
    if let Some(tablets) = shards.first() {
        findings.extend(tables(tablets).await);
    }
    condense(findings)
}

/// Shards that agree make one finding, and a subject with a fault is not also called good.
fn condense(findings: Vec<Finding>) -> Vec<Finding> {
    let is_good = |finding: &Finding| matches!(finding.verdict, Verdict::Good(_));
    let troubled: Vec<_> =
        findings.iter().filter(|finding| !is_good(finding)).map(|found| found.subject).collect();
    let mut kept = Vec::new();
    for finding in findings {
        let outweighed = is_good(&finding) && troubled.contains(&finding.subject);
        if !outweighed && !kept.contains(&finding) {
            kept.push(finding);
        }
    }
    kept
}

fn connection(settings: &VitessSettings) -> String {
    let encryption = if settings.tls.is_some() { "over TLS" } else { "in plain text" };
    let login = settings.login.as_ref().map(|login| format!(", and accepts {}", login.username));
    format!("{} answers {encryption}{}", settings.address(), login.unwrap_or_default())
}

fn list(names: &[impl ToString]) -> String {
    let shown: Vec<_> = names.iter().take(MOST_NAMES).map(ToString::to_string).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// Finds no fault: a pattern that matches nothing is usually a slip, but its table may be yet
/// to come.
pub(crate) async fn tables(tablets: &Tablets) -> Vec<Finding> {
    // MySQL also marks as PRI a unique key that it uses in place of a primary key.
    const SQL: &str = "select table_name, table_name in (select table_name from \
        information_schema.columns where table_schema = database() and column_key = 'PRI') \
        from information_schema.tables where table_schema = database() and \
        table_type = 'BASE TABLE' order by 1";
    let rows = match tablets.query(SQL.into()).await {
        Ok(rows) => rows,
        Err(fault) => {
            let warning = format!("The tables cannot be listed: {}", fault.message());
            return vec![Finding::warning("tables", warning)];
        }
    };
    let settings = tablets.vtgate.settings();
    let (mut captured, mut keyless) = (Vec::new(), Vec::new());
    for row in rows {
        if let [table, keyed] = row.as_slice()
            && tablets.captures(table)
        {
            let name = TableName::new(&settings.keyspace, table);
            keyless.extend((keyed != "1").then(|| name.clone()));
            captured.push(name);
        }
    }

    let mut findings = vec![Finding::new("tables", Ok(list(&captured)))];
    for pattern in settings.tables.patterns() {
        if !captured.iter().any(|name| pattern.matches(name)) {
            let warning = format!(
                "So far no table matches {pattern}. Correct spec.tables, unless one is yet to come."
            );
            findings.push(Finding::warning("tables", warning));
        }
    }
    if !keyless.is_empty() {
        let warning = format!(
            "There is no key in {}, so records have none, and an interrupted copy repeats rows. \
             Add a primary key.",
            list(&keyless)
        );
        findings.push(Finding::warning("keys", warning));
    }
    findings
}
