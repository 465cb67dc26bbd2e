//! What the catalog says of each table, and what that rules out.

use std::collections::BTreeMap;

use tailrace_core::{Result, TableName};

use super::{Listed, Obstacle, Partition, definition::is_logged};
use crate::{connection::Answer, pgoutput::Oid, publication::Publication, server::Server};

/// A table or a partition, selected or not.
pub(super) struct Entry {
    pub(super) listed: Listed,
    pub(super) stored: Partition,
    pub(super) parent: Option<Oid>,
    is_logged: bool,
    /// As in `pg_class.relreplident`.
    pub(super) identity: char,
    pub(super) has_key: bool,
    has_generated_key: bool,
    pub(super) rows: u64,
    is_owned: bool,
    pub(super) is_named: bool,
    is_filtered: bool,
}

fn tables_query(server: &Server) -> String {
    let (logged, filtered) =
        (is_logged(server, "$1"), "r.prqual IS NOT NULL OR r.prattrs IS NOT NULL");
    let filtered = server.since(15, filtered, "false");
    let by_schema =
        "(SELECT oid FROM pg_publication_namespace WHERE pnpubid = p.oid AND pnnspid = n.oid)";
    let by_schema = server.since(15, by_schema, "NULL");
    // pg_publication_tables would wait for a lock on each table. A partition that was created as
    // one has columns that were made by the same command as its row type.
    format!(
        "SELECT n.nspname, c.relname, coalesce(r.oid, {by_schema}, CASE WHEN p.puballtables THEN p.oid END),
                c.relkind = 'p', o.version,
                has_table_privilege(c.oid, 'SELECT') AND has_schema_privilege(n.oid, 'USAGE')
                    AND NOT row_security_active(c.oid),
                o.omitted IS NOT NULL, c.oid, c.relfilenode, c.relispartition AND o.is_altered, h.inhparent,
                c.relpersistence = 'p' AND c.relkind <> 'f', c.relreplident,
                i.indexrelid IS NOT NULL, o.omitted && i.indkey::int2[], greatest(c.reltuples, 0)::int8,
                pg_has_role(c.relowner, 'USAGE'), r.oid IS NOT NULL, {filtered}
         FROM pg_class c
         JOIN pg_namespace n ON n.oid = c.relnamespace
         JOIN pg_type y ON y.oid = c.reltype
         LEFT JOIN pg_inherits h ON h.inhrelid = c.oid AND c.relispartition
         LEFT JOIN pg_index i ON i.indrelid = c.oid AND i.indimmediate AND i.indisvalid
              AND CASE c.relreplident WHEN 'i' THEN i.indisreplident ELSE i.indisprimary END
         CROSS JOIN LATERAL (
             SELECT array_agg(attnum) FILTER (WHERE NOT ({logged})) AS omitted,
                    coalesce(sum(a.xmin::text::int8), 0) AS version,
                    bool_and(NOT (a.xmin = y.xmin AND a.cmin = y.cmin)) AS is_altered
             FROM pg_attribute a WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) o
         LEFT JOIN pg_publication p ON p.pubname = $1
         LEFT JOIN pg_publication_rel r ON r.prrelid = c.oid AND r.prpubid = p.oid
         WHERE (c.relkind IN ('r', 'p') OR c.relkind = 'f' AND c.relispartition)
           AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'
           AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass
                           AND objid = c.oid AND deptype = 'e')"
    )
}

impl Entry {
    pub(super) async fn all(server: &Server) -> Result<BTreeMap<Oid, Self>> {
        let rows = server.query(&tables_query(server), &[&server.settings.publication]).await?;
        rows.into_iter().map(|row| Self::read(row).map(|it| (it.stored.oid, it))).collect()
    }

    fn read(mut row: Answer) -> Result<Self> {
        let listed = Listed {
            name: TableName { database: row.take()?, table: row.take()? },
            membership: row.optional()?,
            is_partitioned: row.flag()?,
            columns_version: row.take()?,
            has_old_rows: false,
            partitions: Vec::new(),
            is_readable: row.flag()?,
            omits_columns: row.flag()?,
        };
        Ok(Self {
            listed,
            stored: Partition { oid: row.take()?, file: row.take()?, was_attached: row.flag()? },
            parent: row.optional()?,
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
    pub(super) fn obstacle(
        &self,
        parts: &[&Self],
        membership: Option<Oid>,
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
        // A temporary reader borrows the publication of a pipeline, which leaves such tables out.
        let is_kept_by_tailrace =
            publication.is_ours || server.settings.is_temporary && membership.is_none();
        let obstacles = [
            (parts.iter().any(|part| !part.is_logged), Obstacle::Unlogged),
            (
                self.listed.is_partitioned && !parts.iter().all(follows_key),
                Obstacle::PartitionsWithoutKey,
            ),
            (is_kept_by_tailrace && !parts.iter().all(has_identity), Obstacle::NoIdentity),
            (parts.iter().any(hides_identity), Obstacle::GeneratedIdentity),
            (!publication.is_ours && membership.is_none(), Obstacle::NotPublished),
            (membership.is_none() && !self.is_owned, Obstacle::NotOwned),
            (self.is_filtered, Obstacle::Filtered),
            (server.settings.start.copies() && !self.listed.is_readable, Obstacle::Unreadable),
        ];
        obstacles.into_iter().find_map(|(applies, obstacle)| applies.then_some(obstacle))
    }
}
