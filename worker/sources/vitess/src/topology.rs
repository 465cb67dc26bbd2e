//! The keyspace's shards and tablets, as vtgate sees them.
//!
//! A stream that has no tablet sends heartbeats like any other, so vtgate has to be asked.

use std::collections::{BTreeMap, BTreeSet};

use tailrace_core::{Error, Reason, Result};

use crate::{TabletType, VitessSettings, failure::MOST_NAMES, position::Shard, vtgate::Vtgate};

pub(crate) struct Topology {
    /// The shards that take writes.
    pub(crate) serving: BTreeSet<Shard>,
    /// Those of them that should have a tablet to stream from. During a reshard, reads move to
    /// the new shards first; the old replicas then stream without serving.
    expected: BTreeSet<Shard>,
    tablets: BTreeMap<Shard, Vec<Tablet>>,
}

struct Tablet {
    cell: String,
    kind: String,
    serving: bool,
}

impl Topology {
    /// The first contact, which looks into why a connection fails.
    pub(crate) async fn discover(vtgate: &Vtgate) -> Result<Self> {
        match Self::read(vtgate).await {
            Err(error) if error.reason() == Reason::SourceUnreachable => {
                Err(vtgate.refusal().await.unwrap_or(error))
            }
            outcome => outcome,
        }
    }

    pub(crate) async fn read(vtgate: &Vtgate) -> Result<Self> {
        let settings = vtgate.settings();
        let serving = shards(vtgate, TabletType::Primary).await?;
        let expected = match settings.tablet_type {
            TabletType::Primary => serving.clone(),
            other => &serving & &shards(vtgate, other).await?,
        };
        let mut tablets = BTreeMap::<_, Vec<_>>::new();
        for row in vtgate.query(String::new(), "show vitess_tablets".into()).await? {
            let [cell, keyspace, shard, kind, state, ..] = row.as_slice() else { continue };

            if *keyspace == settings.keyspace {
                let tablet = Tablet {
                    cell: cell.clone(),
                    kind: kind.to_lowercase(),
                    serving: state == "SERVING",
                };
                tablets.entry(shard.as_str().into()).or_default().push(tablet);
            }
        }
        Ok(Self { serving, expected, tablets })
    }

    /// The shard itself, or if a reshard has replaced it, one that has some of its rows.
    pub(crate) fn heir(&self, shard: &Shard) -> Shard {
        let replacement = || self.serving.iter().find(|serving| serving.overlaps(shard));
        self.serving.get(shard).or_else(replacement).unwrap_or(shard).clone()
    }

    /// The type of tablet to stream `shard` from. Fails if it should have one and has none.
    pub(crate) fn tablet_type(
        &self,
        shard: &Shard,
        settings: &VitessSettings,
    ) -> Result<TabletType> {
        let in_cells =
            |tablet: &&Tablet| settings.cells.is_empty() || settings.cells.contains(&tablet.cell);
        let expected = self.expected.contains(shard);
        let tablets = self.tablets.get(shard).into_iter().flatten().filter(in_cells);
        let usable: BTreeSet<_> = tablets
            .filter(|tablet| tablet.serving || !expected)
            .map(|tablet| &*tablet.kind)
            .collect();
        let mut choices = [settings.tablet_type]
            .into_iter()
            .chain(settings.fallback_tablet_types.iter().copied());
        match choices.find(|choice| usable.contains(choice.to_string().as_str())) {
            Some(choice) => Ok(choice),
            None if !expected => Ok(settings.tablet_type),
            None => {
                let others = if usable.is_empty() {
                    "none".into()
                } else {
                    Vec::from_iter(usable).join(", ")
                };
                let cause = format!(
                    "{}/{shard} has no serving {} tablet; it has: {others}",
                    settings.keyspace, settings.tablet_type
                );
                Err(Error::new(Reason::SourceNotServing, cause)
                    .remedy("Start one, or change source.vitess's tabletType or cells"))
            }
        }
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
        let known: Vec<_> = known.into_iter().take(MOST_NAMES).collect();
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
