//! Questions about one table.

use tailrace_core::{Error, Reason, Result, TableName};
use tailrace_mysql_client::{code, grant};
use tailrace_mysql_family::{TableDefinition, quote_table};
use tailrace_mysql_schema::Table;

use super::{Catalog, DIALECT, text_literal, texts};
use crate::{Printer, with_labels_escaped};

/// A table's definition.
pub struct Definition {
    /// As it decides what is delivered.
    pub table: TableDefinition,
    /// Each column's type, as TiDB prints it.
    pub types: Vec<String>,
}

impl Catalog {
    /// The table's columns, as TiDB prints them and as they are delivered.
    pub async fn printed_definition(&self, name: &TableName) -> Result<Definition> {
        let table = self.definition(name).await?;
        let columns = self.show("COLUMNS FROM", name).await?;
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
        let shown = self.show("CREATE TABLE", name).await?;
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
        let mut columns = self.show("COLUMNS FROM", name).await?;
        columns.retain(|row| row.last().is_some_and(|extra| extra.contains("VIRTUAL")));
        Ok(columns.into_iter().filter_map(|row| row.into_iter().next()).collect())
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

    async fn show(&self, what: &str, name: &TableName) -> Result<Vec<Vec<String>>> {
        let expected = [
            code::NO_SUCH_TABLE,
            code::NO_SUCH_DATABASE,
            code::TABLE_DENIED,
            code::DATABASE_DENIED,
        ];
        match self.ask(&format!("SHOW {what} {}", quote_table(name)), &expected).await? {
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
