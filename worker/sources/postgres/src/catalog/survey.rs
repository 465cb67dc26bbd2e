//! Which of the selected tables can be captured.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};
use tailrace_core::{Result, TableName};

use super::{Obstacle, definition::is_logged};
use crate::{connection::Answer, pgoutput::Oid, publication::Publication, server::Server};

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
    /// What can be emptied without a word in the log: its partitions, or in PostgreSQL 10 itself.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) partitions: Vec<Partition>,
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

/// A table or a partition, selected or not.
struct Entry {
    listed: Listed,
    stored: Partition,
    parent: Option<Oid>,
    is_partitioned: bool,
    is_logged: bool,
    /// As in `pg_class.relreplident`.
    identity: char,
    has_key: bool,
    has_generated_key: bool,
    rows: u64,
    is_owned: bool,
    is_named: bool,
    is_filtered: bool,
}

fn tables_query(server: &Server) -> String {
    let (logged, filtered) =
        (is_logged(server, "$1"), "r.prqual IS NOT NULL OR r.prattrs IS NOT NULL");
    let filtered = server.since(15, filtered, "false");
    format!(
        "WITH omitted AS (SELECT attrelid, array_agg(attnum) AS columns FROM pg_attribute a
                          WHERE attnum > 0 AND NOT attisdropped AND NOT ({logged}) GROUP BY attrelid),
              published AS (SELECT DISTINCT t.relid, p.oid FROM pg_publication p,
                            pg_get_publication_tables(p.pubname::text) t WHERE p.pubname = $1)
         SELECT n.nspname, c.relname, CASE WHEN p.oid IS NOT NULL THEN coalesce(r.oid, p.oid) END,
                has_table_privilege(c.oid, 'SELECT') AND has_schema_privilege(n.oid, 'USAGE')
                    AND NOT row_security_active(c.oid),
                o.columns IS NOT NULL, c.oid, c.relfilenode, h.xmin <> y.xmin, h.inhparent,
                c.relkind = 'p', c.relpersistence = 'p' AND c.relkind <> 'f', c.relreplident,
                i.indexrelid IS NOT NULL, o.columns && i.indkey::int2[], greatest(c.reltuples, 0)::int8,
                pg_has_role(c.relowner, 'USAGE'), r.oid IS NOT NULL, {filtered}
         FROM pg_class c
         JOIN pg_namespace n ON n.oid = c.relnamespace
         JOIN pg_type y ON y.oid = c.reltype
         LEFT JOIN pg_inherits h ON h.inhrelid = c.oid AND c.relispartition
         LEFT JOIN pg_index i ON i.indrelid = c.oid AND i.indimmediate AND i.indisvalid
              AND CASE c.relreplident WHEN 'i' THEN i.indisreplident ELSE i.indisprimary END
         LEFT JOIN omitted o ON o.attrelid = c.oid
         LEFT JOIN published p ON p.relid = c.oid
         LEFT JOIN pg_publication_rel r ON r.prrelid = c.oid
              AND r.prpubid = (SELECT oid FROM pg_publication WHERE pubname = $1)
         WHERE (c.relkind IN ('r', 'p') OR c.relkind = 'f' AND c.relispartition)
           AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'
           AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass
                           AND objid = c.oid AND deptype = 'e')"
    )
}

impl Entry {
    fn read(mut row: Answer) -> Result<Self> {
        let listed = Listed {
            name: TableName { database: row.take()?, table: row.take()? },
            membership: row.optional()?,
            has_old_rows: false,
            partitions: Vec::new(),
            is_readable: row.flag()?,
            omits_columns: row.flag()?,
        };
        Ok(Self {
            listed,
            stored: Partition { oid: row.take()?, file: row.take()?, was_attached: row.flag()? },
            parent: row.optional()?,
            is_partitioned: row.flag()?,
            is_logged: row.flag()?,
            identity: row.take()?,
            has_key: row.flag()?,
            has_generated_key: row.flag()?,
            rows: row.take()?,
            is_owned: row.flag()?,
            is_named: row.flag()?,
            is_filtered: row.flag()?,
        })
    }

    /// `parts` are itself and its partitions.
    fn obstacle(
        &self,
        parts: &[&Self],
        publication: &Publication,
        server: &Server,
    ) -> Option<Obstacle> {
        let has_identity =
            |part: &&Self| part.identity == 'f' || part.identity != 'n' && part.has_key;
        // A new partition has the default identity, whatever its parent has.
        let follows_key = |part: &&Self| matches!(part.identity, 'd' | 'f') && part.has_key;
        let hides_identity = |part: &&Self| {
            part.has_generated_key
                || server.major >= 18 && part.identity == 'f' && part.listed.omits_columns
        };
        let obstacles = [
            (parts.iter().any(|part| !part.is_logged), Obstacle::Unlogged),
            (self.is_partitioned && !parts.iter().all(follows_key), Obstacle::PartitionsWithoutKey),
            (publication.is_ours && !parts.iter().all(has_identity), Obstacle::NoIdentity),
            (parts.iter().any(hides_identity), Obstacle::GeneratedIdentity),
            (!publication.is_ours && self.listed.membership.is_none(), Obstacle::NotPublished),
            (self.listed.membership.is_none() && !self.is_owned, Obstacle::NotOwned),
            (self.is_filtered, Obstacle::Filtered),
            (server.settings.start.copies() && !self.listed.is_readable, Obstacle::Unreadable),
        ];
        obstacles.into_iter().find_map(|(applies, obstacle)| applies.then_some(obstacle))
    }
}

impl Survey {
    pub(crate) async fn take(server: &Server, publication: &Publication) -> Result<Self> {
        let rows = server.query(&tables_query(server), &[&server.settings.publication]).await?;
        let entries = rows.into_iter().map(|row| Entry::read(row).map(|it| (it.stored.oid, it)));
        let entries = entries.collect::<Result<BTreeMap<_, _>>>()?;
        let lineage =
            |entry| std::iter::successors(Some(entry), |it: &&Entry| entries.get(&it.parent?));
        let is_selected = |entry: &&Entry| server.settings.tables.contains(&entry.listed.name);

        let (mut survey, mut wholes) = (Self::default(), BTreeMap::<Oid, Vec<&Entry>>::new());
        for entry in entries.values() {
            match lineage(entry).filter(is_selected).last() {
                Some(top) if publication.has_roots => {
                    wholes.entry(top.stored.oid).or_default().push(entry)
                }
                Some(_) if entry.is_partitioned => {}
                Some(_) if is_selected(&entry) => _ = wholes.insert(entry.stored.oid, vec![entry]),
                Some(top) => {
                    _ = survey.obstacles.insert(top.listed.name.clone(), Obstacle::OnlyPartitions)
                }
                None => {}
            }
        }
        for (oid, parts) in wholes {
            let whole = &entries[&oid];
            match whole.obstacle(&parts, publication, server) {
                Some(obstacle) => _ = survey.obstacles.insert(whole.listed.name.clone(), obstacle),
                None => survey.list(whole, &parts, server),
            }
        }
        let surplus = entries
            .values()
            .filter(|it| it.is_named && !survey.tables.contains_key(&it.stored.oid));
        survey.surplus = surplus.map(|entry| entry.listed.name.clone()).collect();
        Ok(survey)
    }

    fn list(&mut self, whole: &Entry, parts: &[&Entry], server: &Server) {
        let stored = parts.iter().filter(|part| !part.is_partitioned);
        let is_watched = whole.is_partitioned || server.major < 11;
        let listed = Listed {
            has_old_rows: parts.iter().all(|part| part.identity == 'f' || !part.has_key),
            partitions: stored.clone().filter(|_| is_watched).map(|part| part.stored).collect(),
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
