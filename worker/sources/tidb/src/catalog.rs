//! Questions about a cluster and its tables.

use std::{collections::BTreeMap, time::Duration};

use tailrace_core::{Error, Reason, Result, TableName, TableSelection};
use tailrace_mysql_client::{Address, Discovery, Exchange, Failure, Lease, Pool, code, grant};
use tailrace_mysql_family::{
    Dialect, Flavor, Scope, TableDefinition, Version, hex_literal, quote_table,
};
use tailrace_mysql_schema::Table;

use crate::{Printer, Replica, Tso, with_labels_escaped};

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

/// A table's definition.
pub struct Definition {
    /// As it decides what is delivered.
    pub table: TableDefinition,
    /// Each column's type, as TiDB prints it.
    pub types: Vec<String>,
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

    /// The table's columns, as TiDB prints them and as they are delivered.
    pub async fn printed_definition(&self, name: &TableName) -> Result<Definition> {
        let table = self.definition(name).await?;
        let columns = self.about(name, &format!("SHOW COLUMNS FROM {}", quote_table(name))).await?;
        let printed =
            |name: &String| columns.iter().find(|row| row.first() == Some(name))?.get(1).cloned();
        let types =
            table.delivered().map(|column| printed(&column.name).unwrap_or_default()).collect();
        Ok(Definition { table, types })
    }

    /// The table's columns and key.
    pub async fn definition(&self, name: &TableName) -> Result<TableDefinition> {
        Ok(self.table(name).await?.definition())
    }

    /// The table, in the form that can be followed through DDL.
    pub async fn table(&self, name: &TableName) -> Result<Table> {
        let shown = self.about(name, &format!("SHOW CREATE TABLE {}", quote_table(name))).await?;
        let statement = shown.first().and_then(|row| row.get(1)).map_or("", String::as_str);
        Table::from_create(&with_labels_escaped(statement, Printer::ShowCreate), DIALECT).map_err(
            |fault| {
                Error::new(Reason::NotUnderstood, format!("{name}: {fault}")).remedy(
                    "If it is a table, report its SHOW CREATE TABLE, and exclude it in spec.tables",
                )
            },
        )
    }

    /// The columns that TiDB computes on reading.
    pub async fn virtual_columns(&self, name: &TableName) -> Result<Vec<String>> {
        let mut columns =
            self.about(name, &format!("SHOW COLUMNS FROM {}", quote_table(name))).await?;
        columns.retain(|row| row.last().is_some_and(|extra| extra.contains("VIRTUAL")));
        Ok(columns.into_iter().filter_map(|row| row.into_iter().next()).collect())
    }

    /// Each database's name, and that of its default character set.
    pub async fn character_sets(&self) -> Result<Vec<[String; 2]>> {
        let query =
            "SELECT SCHEMA_NAME, DEFAULT_CHARACTER_SET_NAME FROM information_schema.SCHEMATA";
        Ok(self.texts(query).await?.into_iter().filter_map(|row| row.try_into().ok()).collect())
    }

    /// In the order of the definition. Empty if the table has none.
    pub(crate) async fn partitions(&self, name: &TableName) -> Result<Vec<String>> {
        let query = format!(
            "SELECT PARTITION_NAME FROM information_schema.PARTITIONS WHERE TABLE_SCHEMA = {} \
             AND TABLE_NAME = {} AND PARTITION_NAME IS NOT NULL ORDER BY PARTITION_ORDINAL_POSITION",
            text_literal(&name.database),
            text_literal(&name.table)
        );
        Ok(self.texts(&query).await?.concat())
    }

    async fn about(&self, name: &TableName, query: &str) -> Result<Vec<Vec<String>>> {
        let expected = [
            code::NO_SUCH_TABLE,
            code::NO_SUCH_DATABASE,
            code::TABLE_DENIED,
            code::DATABASE_DENIED,
        ];
        match self.ask(query, &expected).await? {
            Ok(rows) => Ok(texts(rows)),
            Err(failure) if failure.is_denied_table() => Err(self.denied(name).await),
            Err(_) => Err(Error::new(
                Reason::SourceNotFound,
                format!("{} has no table {name}", self.pool),
            )
            .remedy("`tailrace catalog tables` lists those that the user can see")),
        }
    }

    pub(crate) async fn denied(&self, name: &TableName) -> Error {
        self.account().await.map_or_else(
            |fault| fault,
            |account| {
                Error::new(Reason::AccessDenied, format!("the user may not read all of {name}"))
                    .remedy(grant("SELECT", &quote_table(name), &account))
            },
        )
    }
}

fn texts(rows: Vec<Vec<Vec<u8>>>) -> Vec<Vec<String>> {
    let text = |cell: Vec<u8>| String::from_utf8_lossy(&cell).into_owned();
    rows.into_iter().map(|row| row.into_iter().map(text).collect()).collect()
}

pub(crate) fn text_literal(text: &str) -> String {
    format!("_utf8mb4 {}", hex_literal(text.as_bytes()))
}

#[cfg(test)]
mod tests {
    use tailrace_mysql_family::SqlType;

    use super::*;

    #[test]
    fn what_only_tidb_prints_in_a_definition_is_understood() {
        let shown = "CREATE TABLE `t` (
  `id` bigint(20) NOT NULL /*T![auto_rand] AUTO_RANDOM(5) */,
  `ticket` int(11) DEFAULT (nextval(`test`.`tickets`)),
  `old` int(11) DEFAULT nextval(`test`.`tickets`),
  `name` varchar(9) CHARACTER SET gbk COLLATE gbk_chinese_ci NOT NULL,
  `made` timestamp DEFAULT CURRENT_TIMESTAMP,
  `year` year(4) DEFAULT NULL,
  `point` vector(3) DEFAULT NULL,
  `any_point` vector DEFAULT NULL,
  PRIMARY KEY (`id`,`name`) /*T![clustered_index] CLUSTERED */,
  UNIQUE KEY `ticket` (`ticket`) /*T![global_index] GLOBAL */,
  KEY `lowered` ((lower(`name`))) /*!80000 INVISIBLE */,
  VECTOR INDEX `near`((VEC_COSINE_DISTANCE(`point`)))
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin /*T![auto_id_cache] AUTO_ID_CACHE=1 */ \
/*T![auto_rand_base] AUTO_RANDOM_BASE=30001 */ /*T! PRE_SPLIT_REGIONS=2 */ /*T![placement] PLACEMENT POLICY=`p` */ \
/* CACHED ON */ /*T![ttl] TTL=`made` + INTERVAL 3 MONTH */ /*T![ttl] TTL_ENABLE='ON' */
PARTITION BY RANGE (`id`)
(PARTITION `p0` VALUES LESS THAN (10) /*T![placement] PLACEMENT POLICY=`p` */,
 PARTITION `p1` VALUES LESS THAN (MAXVALUE))";
        let table = Table::from_create(shown, DIALECT).unwrap().definition();
        assert_eq!((table.columns.len(), table.key), (8, vec![0, 3]));
        assert_eq!(table.columns[7].kind, SqlType::Vector);
    }
}
