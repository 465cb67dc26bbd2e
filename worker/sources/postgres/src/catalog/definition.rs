//! A table's columns and key.

use postgres_protocol::escape::escape_identifier;
use serde::{Deserialize, Serialize};
use tailrace_core::{Error, OwnedValue, Reason, Result, TableName, TableSchema};

use super::types::Types;
use crate::{
    connection::Connection,
    pgoutput::{Attribute, Oid, Relation},
    row::RowReader,
    server::Server,
    values::Scratch,
};

/// A table's columns as the catalog has them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Definition {
    /// What the log says of the table, or would say.
    #[serde(flatten)]
    pub(crate) relation: Relation,
    pub(crate) key: Vec<KeyColumn>,
    required: Vec<String>,
    /// For each column that was added with a default, the text of what older rows have.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    filled: Vec<(String, String)>,
}

/// What orders a table's rows. All but the name are SQL.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct KeyColumn {
    pub(crate) name: String,
    /// For a domain, the type under it.
    #[serde(rename = "type")]
    pub(crate) kind: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) collation: Option<String>,
    /// The schema of its type's operators.
    pub(crate) operators: String,
}

/// The condition that the column `a` is in the log. `publication` is SQL for that one's name.
pub(super) fn is_logged(server: &Server, publication: &str) -> String {
    let with_stored = format!(
        "a.attgenerated = '' OR a.attgenerated = 's'
         AND NOT EXISTS (SELECT FROM pg_publication WHERE pubname = {publication} AND pubgencols <> 's')"
    );
    server.since(18, &with_stored, server.since(12, "a.attgenerated = ''", "true")).into()
}

/// The key is the replica identity's index, or else the primary key, unless that is deferrable and
/// so may be repeated within a transaction.
fn columns_query(server: &Server) -> String {
    let filled = server.since(11, "(a.attmissingval::text::text[])[1]", "NULL");
    let key_length = server.since(11, "i.indnkeyatts", "i.indnatts");
    let logged = is_logged(server, "$2");
    format!(
        "SELECT a.attname, a.atttypid, a.atttypmod, c.relreplident = 'f', a.attnotnull, {filled},
                k.place,
                (WITH RECURSIVE types(kind, modifier, depth) AS (
                     SELECT a.atttypid, a.atttypmod, 0 WHERE k.place IS NOT NULL
                     UNION SELECT typbasetype, typtypmod, depth + 1
                     FROM types JOIN pg_type ON oid = kind AND typtype = 'd')
                 SELECT format_type(kind, modifier) FROM types ORDER BY depth DESC LIMIT 1),
                (SELECT format('%s.%I', collnamespace::regnamespace, collname)
                 FROM pg_collation WHERE oid = a.attcollation),
                (SELECT nspname FROM pg_opclass o JOIN pg_namespace n ON n.oid = o.opcnamespace
                 WHERE o.oid = i.indclass[k.place - 1])
         FROM pg_class c
         JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped AND ({logged})
         LEFT JOIN pg_index i ON i.indrelid = c.oid AND i.indimmediate
              AND CASE c.relreplident WHEN 'i' THEN i.indisreplident ELSE i.indisprimary END
         LEFT JOIN unnest(i.indkey) WITH ORDINALITY k(attnum, place)
              ON k.attnum = a.attnum AND k.place <= {key_length}
         WHERE c.oid = $1 AND $2::name IS NOT NULL ORDER BY a.attnum"
    )
}

impl Definition {
    /// It has no columns if there is no such table.
    pub(crate) async fn read(
        server: &Server,
        connection: &mut Connection,
        oid: Oid,
    ) -> Result<Self> {
        let mut relation =
            Relation { oid, has_old_rows: false, attributes: Vec::new(), identity: Vec::new() };
        let (mut key, mut required, mut filled) = (Vec::new(), Vec::new(), Vec::new());
        let parameters = [&oid.to_string(), &*server.settings.publication];
        for mut row in connection.query(&columns_query(server), &parameters).await? {
            let (name, kind, modifier): (String, _, _) = (row.take()?, row.take()?, row.take()?);
            relation.has_old_rows = row.flag()?;
            required.extend(row.flag()?.then(|| name.clone()));
            filled.extend(row.optional()?.map(|text| (name.clone(), text)));
            if let Some(place) = row.optional::<u16>()? {
                let (kind, collation) = (row.take()?, row.optional()?);
                let operators = escape_identifier(&row.take::<String>()?);
                key.push((place, KeyColumn { name: name.clone(), kind, collation, operators }));
                relation
                    .identity
                    .extend((!relation.has_old_rows).then_some(relation.attributes.len()));
            }
            relation.attributes.push(Attribute { name, kind, modifier });
        }
        key.sort_by_key(|(place, _)| *place);
        let key = key.into_iter().map(|(_, column)| column).collect();
        Ok(Self { relation, key, required, filled })
    }

    /// The same on any connection.
    pub(crate) async fn fetch(server: &Server, oid: Oid) -> Result<Self> {
        let mut connection = server.lend().await?;
        let definition = Self::read(server, &mut connection, oid).await?;
        server.give_back(connection);
        Ok(definition)
    }

    pub(crate) fn exists(&self) -> bool {
        !self.relation.attributes.is_empty()
    }

    /// That of a table which the log describes so. The log has the columns and their types. The
    /// rest comes from whichever fits best: the catalog as it is `now`, or what was `stored`.
    pub(crate) fn of_logged(
        relation: &Relation,
        now: &Self,
        stored: Option<&Self>,
    ) -> Result<Self> {
        let candidates = || [now].into_iter().chain(stored).filter(|it| it.exists());
        let is_same = |it: &&Self| it.relation.attributes == relation.attributes;
        let as_logged = |it: &Self| Self { relation: relation.clone(), ..it.clone() };
        let mut fitting =
            candidates().filter(is_same).chain(candidates()).chain([now]).map(as_logged);
        fitting.find(|it| it.key_columns().is_some()).ok_or_else(|| {
            Error::new(
                Reason::SchemaUnknown,
                "its key has been renamed since, and the log does not say which it is",
            )
            .remedy("Name the table in spec.resnapshot")
        })
    }

    pub(crate) async fn reader(&self, server: &Server, name: &TableName) -> Result<RowReader> {
        let relation = &self.relation;
        let types = Types::read(server, &relation.attributes).await?;
        let column = |attribute: &Attribute| {
            let Attribute { name, kind, modifier } = attribute;
            let (mut column, codec) = types.column(name, *kind, *modifier);
            column.nullable = !self.required.contains(name);
            let filled = self.filled.iter().find(|(filled, _)| filled == name);
            column.declared.default = filled.and_then(|(_, text)| {
                codec.read(text, &mut Scratch::default()).map(OwnedValue::from)
            });
            (column, codec)
        };
        let (columns, codecs) = relation.attributes.iter().map(column).unzip();
        let key = self.key_columns().unwrap_or_default();
        let has_old_rows = relation.has_old_rows || key.is_empty();
        let schema = TableSchema { has_old_rows, ..TableSchema::new(name.clone(), columns, key) };
        Ok(RowReader::new(schema, codecs))
    }

    /// With whole old rows, the log does not say which columns are the key.
    fn key_columns(&self) -> Option<Vec<usize>> {
        let Relation { attributes, identity, .. } = &self.relation;
        let find = |key: &KeyColumn| attributes.iter().position(|it| it.name == key.name);
        let key = self.key.iter().map(find).collect::<Option<Vec<_>>>();
        if identity.is_empty() {
            return key;
        }
        let is_identity = |key: &Vec<usize>| {
            key.len() == identity.len() && key.iter().all(|it| identity.contains(it))
        };
        key.filter(is_identity).or_else(|| Some(identity.clone()))
    }
}
