//! The captured tables' definitions, as TiDB keeps them in TiKV.

use std::{collections::BTreeMap, sync::Arc};

use tailrace_core::{Error, Reason, Result, TableName, TableSelection};
use tailrace_mysql_family::Scope;
use tailrace_source_tidb::{DIALECT, Tso};
use tailrace_tidb_codec::{DatabaseInfo, Malformed, RowDecoder, TableInfo, meta};

use crate::{
    cluster::{Cluster, PageSize},
    span::{Key, span},
};

/// Sorts between the keys of the databases' tables and those of the databases.
const DATABASES: &[u8] = b"mDBs";

/// The definitions as of one TSO.
pub(crate) struct Definitions {
    scope: Scope,
    databases: BTreeMap<i64, DatabaseInfo>,
    /// By the ids of their database and their own. Others than the captured are kept only if their
    /// database was not known yet.
    tables: BTreeMap<(i64, i64), Arc<TableInfo>>,
}

impl Definitions {
    pub(crate) async fn read(cluster: &Cluster, tables: &TableSelection, at: Tso) -> Result<Self> {
        let (databases, scope) = (BTreeMap::new(), Scope::new(tables, DIALECT));
        let mut definitions = Self { scope, databases, tables: BTreeMap::new() };
        let (all, border) = (span(meta::span()), Key(DATABASES.into()));
        for mut rest in [border.clone()..all.end, all.start..border] {
            let mut size = PageSize::default();
            loop {
                let page = cluster.page(&rest, at, size).await?;
                for pair in &page.pairs {
                    definitions.apply(&pair.key, &pair.value)?;
                }
                let Some(next) = page.next else { break };
                (rest.start, size) = (next, page.next_size);
            }
        }
        Ok(definitions)
    }

    /// An empty value removes the key. Returns whether that can concern a captured table.
    pub(crate) fn apply(&mut self, key: &[u8], value: &[u8]) -> Result<bool> {
        let unreadable = |what: &str, id: i64, fault: Malformed| {
            Error::new(Reason::NotUnderstood, format!("the definition of {what} {id}: {fault}"))
                .remedy("Report it with TiDB's version")
        };
        Ok(match (meta::Key::parse(key), value) {
            (None, _) => false,
            (Some(meta::Key::Database(id)), []) => self.databases.remove(&id).is_some(),
            (Some(meta::Key::Database(id)), json) => {
                let info =
                    DatabaseInfo::parse(json).map_err(|it| unreadable("database", id, it))?;
                self.databases.insert(id, info);
                true
            }
            (Some(meta::Key::Table { database, table }), json) => {
                let was_kept = self.tables.remove(&(database, table)).is_some();
                let known = self.databases.get(&database).map(|database| &database.name);
                if json.is_empty() || known.is_some_and(|name| !self.scope.tracks(name)) {
                    return Ok(was_kept);
                }
                let info = TableInfo::parse(json).map_err(|it| unreadable("table", table, it))?;
                let is_kept = known
                    .is_none_or(|name| self.scope.captures(&TableName::new(name, info.name())));
                if is_kept {
                    self.tables.insert((database, table), Arc::new(info));
                }
                was_kept || is_kept
            }
        })
    }

    /// Those that a query would see.
    pub(crate) fn captured(&self) -> BTreeMap<TableName, Arc<TableInfo>> {
        let named = |((database, _), table): (&(i64, i64), &Arc<TableInfo>)| {
            let database = self.databases.get(database).filter(|database| database.is_public)?;
            let name = TableName::new(&database.name, table.name());
            (table.holds_rows() && self.scope.captures(&name)).then(|| (name, Arc::clone(table)))
        };
        self.tables.iter().filter_map(named).collect()
    }
}

pub(crate) fn decoder(name: &TableName, table: &TableInfo) -> Result<RowDecoder> {
    RowDecoder::new(name.clone(), table).map_err(|fault| unreadable(name, &fault))
}

#[cold]
pub(crate) fn unreadable(name: &TableName, fault: &Malformed) -> Error {
    Error::new(Reason::NotUnderstood, format!("cannot read {name}: {fault}"))
        .remedy("Report its SHOW CREATE TABLE with TiDB's version, and exclude it in spec.tables")
}
