//! Which of the selected tables can be captured.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};
use tailrace_core::{Result, TableName};

use super::{Obstacle, entry::Entry};
use crate::{pgoutput::Oid, publication::Publication, server::Server};

/// The selected tables at one moment.
#[derive(Clone, Debug, Default)]
pub(crate) struct Survey {
    pub(crate) tables: BTreeMap<Oid, Listed>,
    pub(crate) obstacles: BTreeMap<TableName, Obstacle>,
    /// The server's guess at each table's rows.
    pub(crate) rows: HashMap<Oid, u64>,
    /// The tables that the publication names and should not.
    pub(crate) surplus: Vec<TableName>,
    /// Tables that will be listed once the transactions that were writing to them have ended.
    pub(crate) withheld: Vec<TableName>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Listed {
    pub(crate) name: TableName,
    /// Another number if it has left the publication and come back. Absent while it is not in it.
    pub(crate) membership: Option<Oid>,
    /// Its replica identity is FULL, and so is that of each partition.
    pub(crate) has_old_rows: bool,
    pub(crate) is_partitioned: bool,
    /// What holds its rows: its partitions, or itself.
    pub(crate) partitions: Vec<Partition>,
    /// It changes whenever a column is altered.
    pub(crate) columns_version: u64,
    #[serde(skip)]
    pub(crate) is_readable: bool,
    #[serde(skip)]
    pub(crate) omits_columns: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Partition {
    pub(crate) oid: Oid,
    /// It changes with a TRUNCATE, and whenever the table is rewritten.
    pub(crate) file: Oid,
    /// It was a table of its own first, and may have brought rows.
    #[serde(skip)]
    pub(crate) was_attached: bool,
}

impl Survey {
    pub(crate) async fn take(server: &Server, publication: &Publication) -> Result<Self> {
        let entries = Entry::all(server).await?;
        let lineage =
            |entry| std::iter::successors(Some(entry), |it: &&Entry| entries.get(&it.parent?));
        let is_selected = |entry: &&Entry| server.settings.tables.contains(&entry.listed.name);

        let (mut survey, mut wholes) = (Self::default(), BTreeMap::<Oid, Vec<&Entry>>::new());
        for entry in entries.values() {
            match lineage(entry).filter(is_selected).last() {
                Some(top) if publication.has_roots => {
                    wholes.entry(top.stored.oid).or_default().push(entry)
                }
                Some(_) if entry.listed.is_partitioned => {}
                Some(_) if is_selected(&entry) => _ = wholes.insert(entry.stored.oid, vec![entry]),
                Some(top) => {
                    _ = survey.obstacles.insert(top.listed.name.clone(), Obstacle::OnlyPartitions)
                }
                None => {}
            }
        }
        for (oid, parts) in wholes {
            let whole = &entries[&oid];
            // A parent publishes its partitions, under their names or under its own.
            let inherited = lineage(whole).skip(1).find_map(|parent| parent.listed.membership);
            let membership = match publication.has_roots {
                true if inherited.is_some() && !publication.is_ours => None,
                true => whole.listed.membership,
                false => whole.listed.membership.or(inherited),
            };
            match whole.obstacle(&parts, membership, publication, server) {
                Some(obstacle) => _ = survey.obstacles.insert(whole.listed.name.clone(), obstacle),
                None => survey.list(whole, &parts, membership),
            }
        }
        let surplus = entries
            .values()
            .filter(|it| it.is_named && !survey.tables.contains_key(&it.stored.oid));
        survey.surplus = surplus.map(|entry| entry.listed.name.clone()).collect();
        Ok(survey)
    }

    fn list(&mut self, whole: &Entry, parts: &[&Entry], membership: Option<Oid>) {
        let stored = parts.iter().filter(|part| !part.listed.is_partitioned);
        let listed = Listed {
            has_old_rows: parts.iter().all(|part| part.identity == 'f' || !part.has_key),
            partitions: stored.clone().map(|part| part.stored).collect(),
            membership,
            ..whole.listed.clone()
        };
        self.rows.insert(whole.stored.oid, stored.map(|part| part.rows).sum());
        self.tables.insert(whole.stored.oid, listed);
    }

    /// Whether it would tell a pipeline nothing new.
    pub(crate) fn repeats(&self, earlier: &Self) -> bool {
        (&self.tables, &self.obstacles, &self.withheld)
            == (&earlier.tables, &earlier.obstacles, &earlier.withheld)
    }
}
