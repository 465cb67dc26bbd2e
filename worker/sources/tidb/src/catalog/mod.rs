//! Questions about a cluster.

mod table;

use std::{collections::BTreeMap, time::Duration};

use tailrace_core::{Error, Reason, Result, TableName, TableSelection};
use tailrace_mysql_client::{Address, Discovery, Exchange, Failure, Lease, Pool, code};
use tailrace_mysql_family::{Dialect, Flavor, Scope, Version, hex_literal};

pub use self::table::Definition;
use crate::{Replica, Tso};

/// TiDB keeps each name as it was written, whatever its `lower_case_table_names` says.
pub const DIALECT: Dialect =
    Dialect { flavor: Flavor::MySql, version: Version(8, 0, 11), lower_case_names: false };

/// No default of the server's can alter a value, shorten a read or end one that a slow sink holds up.
const SESSION: &str = "SET NAMES utf8mb4, time_zone = '+00:00', sql_mode = 'ALLOW_INVALID_DATES', \
    autocommit = 1, sql_select_limit = 18446744073709551615, max_execution_time = 0, \
    net_write_timeout = 31536000";

/// TiDB may scan a whole region, or list 100,000 tables, before it sends a row.
const LONGEST_SILENCE: Duration = Duration::from_secs(120);

/// A cluster, now or as of one TSO.
#[derive(Clone)]
pub struct Catalog {
    pool: Pool,
    session: Vec<String>,
}

/// A table in a list.
#[derive(Clone, Debug, PartialEq)]
pub struct Listed {
    /// Its name.
    pub name: TableName,
    /// What the statistics say.
    pub rows_estimated: u64,
}

impl Catalog {
    /// The cluster as it is at each question.
    pub fn new(pool: Pool) -> Self {
        Self { pool, session: vec![SESSION.into()] }
    }

    /// The cluster as it was. TiDB keeps that version for as long as a connection is open on it.
    pub fn as_of(pool: Pool, tso: Tso, replica: Replica) -> Self {
        let replica = format!("SET tidb_replica_read = '{}'", replica.setting());
        Self {
            pool,
            session: vec![SESSION.into(), replica, format!("SET tidb_snapshot = '{tso}'")],
        }
    }

    pub(crate) async fn connect(&self) -> Result<Lease> {
        let session: Vec<_> = self.session.iter().map(String::as_str).collect();
        let mut lease = self.pool.take(&session).await?;
        lease.allow_silence(LONGEST_SILENCE);
        Ok(lease)
    }

    /// The answer, unless the server refuses with one of the `expected` errors.
    pub(crate) async fn ask(
        &self,
        query: &str,
        expected: &[u16],
    ) -> Result<Exchange<Vec<Vec<Vec<u8>>>>> {
        let mut lease = self.connect().await?;
        match lease.rows(query).await {
            Err(failure) if !failure.code().is_some_and(|code| expected.contains(&code)) => {
                Err(lease.explain(failure))
            }
            answer => {
                lease.give_back().await;
                Ok(answer)
            }
        }
    }

    async fn texts(&self, query: &str) -> Result<Vec<Vec<String>>> {
        Ok(self.ask(query, &[]).await?.map(texts).unwrap_or_default())
    }

    async fn value(&self, query: &str) -> Result<String> {
        Ok(self.texts(query).await?.concat().concat())
    }

    /// Such as `v8.5.1`. It fails for a server that is no TiDB of version 5 or later.
    pub async fn version(&self) -> Result<String> {
        let (full, pool) = (self.value("SELECT VERSION()").await?, &self.pool);
        let version = full.split_once("-TiDB-").map(|(_, version)| version);
        let major =
            |version: &str| version.strip_prefix('v')?.split('.').next()?.parse::<u32>().ok();
        match version {
            Some(version) if major(version).is_none_or(|major| major >= 5) => Ok(version.into()),
            _ => Err(Error::new(
                Reason::SourceMisconfigured,
                format!("{pool} is version {full:?}"),
            )
            .remedy(
                "Name the SQL port of TiDB 5 or later. For MySQL, use source.mysql and sink.mysql",
            )),
        }
    }

    /// As CURRENT_USER() gives it.
    pub(crate) async fn account(&self) -> Result<String> {
        self.value("SELECT CURRENT_USER()").await
    }

    /// A version that covers every commit so far.
    pub async fn now(&self) -> Result<Tso> {
        let mut lease = self.connect().await?;
        let ask = async {
            lease.query("BEGIN").await?;
            let answer = lease.texts("SELECT @@tidb_current_ts").await?.concat().concat();
            lease.query("ROLLBACK").await?;
            answer.parse().map_err(|_| Failure::broken("it gives a transaction no TSO"))
        };
        let tso = ask.await.map_err(|failure| lease.explain(failure))?;
        lease.give_back().await;
        Ok(tso)
    }

    /// Where to reach the members of PD that TiDB names. Empty where the user may not see them, or
    /// the service hides them.
    pub async fn placement_drivers(&self, discovery: &Discovery) -> Result<Vec<Address>> {
        let query = "SELECT INSTANCE FROM information_schema.CLUSTER_INFO WHERE TYPE = 'pd' ORDER BY INSTANCE LIMIT 16";
        let hidden = [code::PRIVILEGE_NEEDED, code::TABLE_DENIED, code::NO_SUCH_TABLE];
        let rows = self.ask(query, &hidden).await?.map(texts).unwrap_or_default();
        Ok(rows
            .concat()
            .iter()
            .filter_map(|address| discovery.resolve(address.parse().ok()?))
            .collect())
    }

    /// The databases that the user can see, but for TiDB's own, each with its number of tables.
    pub async fn databases(&self) -> Result<BTreeMap<String, u64>> {
        let names = self.texts("SHOW DATABASES").await?.concat();
        let scope = Scope::new(&TableSelection::new([]), DIALECT);
        let mut databases: BTreeMap<_, _> =
            names.into_iter().filter(|name| scope.tracks(name)).map(|name| (name, 0)).collect();
        let query = "SELECT TABLE_SCHEMA, COUNT(*) FROM information_schema.TABLES \
            WHERE TABLE_TYPE = 'BASE TABLE' GROUP BY TABLE_SCHEMA";
        for row in self.texts(query).await? {
            if let [name, count] = &row[..]
                && let Some(tables) = databases.get_mut(name)
            {
                *tables = count.parse().unwrap_or(0);
            }
        }
        Ok(databases)
    }

    /// The selected tables that the user can see, in order. Views and sequences are left out.
    pub async fn tables(&self, selection: &TableSelection) -> Result<Vec<Listed>> {
        let (scope, mut tables) = (Scope::new(selection, DIALECT), Vec::new());
        for database in self.texts("SHOW DATABASES").await?.concat() {
            if !scope.tracks(&database) {
                continue;
            }
            let query = format!(
                "SELECT TABLE_NAME, TABLE_ROWS FROM information_schema.TABLES \
                 WHERE TABLE_SCHEMA = {} AND TABLE_TYPE = 'BASE TABLE'",
                text_literal(&database)
            );
            let listed = self.texts(&query).await?.into_iter().filter_map(|row| {
                let [table, rows] = row.try_into().ok()?;
                Some(Listed {
                    name: TableName::new(&database, table),
                    rows_estimated: rows.parse().unwrap_or(0),
                })
            });
            tables.extend(listed.filter(|table| scope.captures(&table.name)));
        }
        tables.sort_by(|one, other| one.name.cmp(&other.name));
        Ok(tables)
    }

    /// Each database's name, and that of its default character set.
    pub async fn character_sets(&self) -> Result<Vec<[String; 2]>> {
        let query =
            "SELECT SCHEMA_NAME, DEFAULT_CHARACTER_SET_NAME FROM information_schema.SCHEMATA";
        Ok(self.texts(query).await?.into_iter().filter_map(|row| row.try_into().ok()).collect())
    }
}

fn texts(rows: Vec<Vec<Vec<u8>>>) -> Vec<Vec<String>> {
    let text = |cell: Vec<u8>| String::from_utf8_lossy(&cell).into_owned();
    rows.into_iter().map(|row| row.into_iter().map(text).collect()).collect()
}

pub(crate) fn text_literal(text: &str) -> String {
    format!("_utf8mb4 {}", hex_literal(text.as_bytes()))
}
