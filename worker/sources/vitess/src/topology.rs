//! The keyspace's shards and tablets, as vtgate sees them.
//!
//! A stream that has no tablet sends heartbeats like any other, so vtgate has to be asked.

use std::collections::BTreeSet;

use tailrace_core::{Error, Reason, Result};

use crate::{TabletType, VitessSettings, position::Shard, vtgate::Vtgate};

pub(crate) struct Topology {
    /// The shards that take writes.
    pub(crate) serving: BTreeSet<Shard>,
    /// Those of them that should have a tablet to stream from. During a reshard, reads move to
    /// the new shards first; the old replicas then stream without serving.
    expected: BTreeSet<Shard>,
    tablets: Vec<Tablet>,
}

struct Tablet {
    cell: String,
    shard: Shard,
    kind: String,
    serving: bool,
}

impl Topology {
    pub(crate) async fn read(vtgate: &Vtgate) -> Result<Self> {
        let settings = vtgate.settings();
        let serving = shards(vtgate, TabletType::Primary).await?;
        let expected = match settings.tablet_type {
            TabletType::Primary => serving.clone(),
            other => &serving & &shards(vtgate, other).await?,
        };
        let tablet = |row: Vec<String>| match row.as_slice() {
            [cell, keyspace, shard, kind, state, ..] if *keyspace == settings.keyspace => {
                Some(Tablet {
                    cell: cell.clone(),
                    shard: shard.as_str().into(),
                    kind: kind.to_lowercase(),
                    serving: state == "SERVING",
                })
            }
            _ => None,
        };
        let rows = vtgate.query(String::new(), "show vitess_tablets".into()).await?;
        Ok(Self { serving, expected, tablets: rows.into_iter().filter_map(tablet).collect() })
    }

    /// Fails if one of this worker's shards has no tablet to stream from.
    pub(crate) fn check_tablets(&self, settings: &VitessSettings) -> Result<()> {
        // vtgate streams from cells that it does not watch, and knows nothing of their tablets.
        if settings.cells.iter().any(|cell| !self.tablets.iter().any(|tablet| tablet.cell == *cell))
        {
            return Ok(());
        }
        let wanted = settings.tablet_type.to_string();
        let usable = || {
            let in_cells = |tablet: &Tablet| {
                settings.cells.is_empty() || settings.cells.contains(&tablet.cell)
            };
            self.tablets.iter().filter(move |tablet| tablet.serving && in_cells(tablet))
        };
        let covered: BTreeSet<_> =
            usable().filter(|tablet| tablet.kind == wanted).map(|tablet| &tablet.shard).collect();
        let Some(shard) =
            self.expected.iter().find(|shard| settings.owns(shard) && !covered.contains(shard))
        else {
            return Ok(());
        };
        let others: BTreeSet<_> =
            usable().filter(|tablet| tablet.shard == *shard).map(|tablet| &*tablet.kind).collect();
        let others =
            if others.is_empty() { "none".into() } else { Vec::from_iter(others).join(", ") };
        let cause = format!(
            "{}/{shard} has no serving {wanted} tablet; it has: {others}",
            settings.keyspace
        );
        Err(Error::new(Reason::SourceNotServing, cause)
            .remedy("Start one, or change source.vitess.tabletType"))
    }
}

async fn shards(vtgate: &Vtgate, tablet_type: TabletType) -> Result<BTreeSet<Shard>> {
    let settings = vtgate.settings();
    let rows = vtgate.query(format!("@{tablet_type}"), "show vitess_shards".into()).await?;
    let names = || rows.iter().filter_map(|row| row.first()?.split_once('/'));
    let shards: BTreeSet<_> = names()
        .filter(|(keyspace, _)| *keyspace == settings.keyspace)
        .map(|(_, shard)| shard.into())
        .collect();
    if shards.is_empty() {
        let known: BTreeSet<_> = names().map(|(keyspace, _)| keyspace).collect();
        let known: Vec<_> = known.into_iter().take(16).collect();
        let cause = format!(
            "vtgate at {} has no keyspace {}; it has {known:?}",
            settings.address(),
            settings.keyspace
        );
        return Err(Error::new(Reason::SourceNotFound, cause)
            .remedy("Correct source.vitess.keyspace, or create the keyspace"));
    }
    Ok(shards)
}
