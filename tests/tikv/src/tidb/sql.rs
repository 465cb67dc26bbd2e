//! Statements as SQL, so that a test can run on a real TiDB too.

use std::fmt::{Display, Formatter, Result};

use super::statement::*;

fn quote(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

fn list<T>(items: &[T], show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(", ")
}

fn condition(key: &Row) -> String {
    let terms = key.iter().map(|(name, value)| format!("{} <=> {value}", quote(name)));
    terms.collect::<Vec<_>>().join(" AND ")
}

impl Display for TableName {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{}.{}", quote(&self.database), quote(&self.table))
    }
}

impl Display for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Null => f.write_str("NULL"),
            Self::Int(number) => write!(f, "{number}"),
            Self::Text(text) => write!(f, "'{}'", text.replace('\\', "\\\\").replace('\'', "''")),
            Self::Bytes(bytes) => write!(f, "x'{bytes:x}'"),
        }
    }
}

impl Display for Column {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{} ", quote(&self.name))?;
        match self.kind {
            ColumnType::BigInt => write!(f, "BIGINT"),
            ColumnType::Varchar(length) => write!(f, "VARCHAR({length}) COLLATE utf8mb4_bin"),
            ColumnType::VarcharCi(length) => {
                write!(f, "VARCHAR({length}) COLLATE utf8mb4_general_ci")
            }
            ColumnType::Varbinary(length) => write!(f, "VARBINARY({length})"),
            ColumnType::Blob => write!(f, "LONGBLOB"),
        }?;
        if !self.nullable {
            f.write_str(" NOT NULL")?;
        }
        if self.default != Value::Null {
            write!(f, " DEFAULT {}", self.default)?;
        }
        Ok(())
    }
}

impl Display for Partition {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let bound = self.less_than.map_or("MAXVALUE".into(), |bound| bound.to_string());
        write!(f, "PARTITION {} VALUES LESS THAN ({bound})", quote(&self.name))
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "CREATE TABLE {} ({}", self.name, list(&self.columns, Column::to_string))?;
        let key = list(self.key.columns(), |name| quote(name));
        match self.key {
            PrimaryKey::None => write!(f, ")"),
            PrimaryKey::Clustered(_) => write!(f, ", PRIMARY KEY ({key}) CLUSTERED)"),
            PrimaryKey::NonClustered(_) => write!(f, ", PRIMARY KEY ({key}) NONCLUSTERED)"),
        }?;
        let Some((column, ranges)) = &self.partitions else { return Ok(()) };
        write!(
            f,
            " PARTITION BY RANGE ({}) ({})",
            quote(column),
            list(ranges, Partition::to_string)
        )
    }
}

impl Display for Change {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Insert(table, row) => {
                let names = list(row, |(name, _)| quote(name));
                let values = list(row, |(_, value)| value.to_string());
                write!(f, "INSERT INTO {table} ({names}) VALUES ({values})")
            }
            Self::Update(table, key, set) => {
                let set = list(set, |(name, value)| format!("{} = {value}", quote(name)));
                write!(f, "UPDATE {table} SET {set} WHERE {} LIMIT 1", condition(key))
            }
            Self::Delete(table, key) => {
                write!(f, "DELETE FROM {table} WHERE {} LIMIT 1", condition(key))
            }
        }
    }
}

impl Display for Ddl {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let (table, action) = match self {
            Self::CreateDatabase(name) => return write!(f, "CREATE DATABASE {}", quote(name)),
            Self::DropDatabase(name) => return write!(f, "DROP DATABASE {}", quote(name)),
            Self::CreateTable(table) => return table.fmt(f),
            Self::DropTable(table) => return write!(f, "DROP TABLE {table}"),
            Self::RecoverTable(table) => return write!(f, "RECOVER TABLE {table}"),
            Self::TruncateTable(table) => return write!(f, "TRUNCATE TABLE {table}"),
            Self::RenameTables(pairs) => {
                let pairs = list(pairs, |(from, to)| format!("{from} TO {to}"));
                return write!(f, "RENAME TABLE {pairs}");
            }
            Self::AddColumn(table, column) => (table, format!("ADD COLUMN {column}")),
            Self::DropColumn(table, name) => (table, format!("DROP COLUMN {}", quote(name))),
            Self::ModifyColumn(table, column) => (table, format!("MODIFY COLUMN {column}")),
            Self::AddIndex(table, name, column) => {
                (table, format!("ADD INDEX {} ({})", quote(name), quote(column)))
            }
            Self::AddPartition(table, range) => (table, format!("ADD PARTITION ({range})")),
            Self::DropPartition(table, name) => (table, format!("DROP PARTITION {}", quote(name))),
            Self::TruncatePartition(table, name) => {
                (table, format!("TRUNCATE PARTITION {}", quote(name)))
            }
            Self::ExchangePartition(table, name, other) => {
                (table, format!("EXCHANGE PARTITION {} WITH TABLE {other}", quote(name)))
            }
            Self::ReorganizePartitions(table, old, new) => {
                let (old, new) = (list(old, |name| quote(name)), list(new, Partition::to_string));
                (table, format!("REORGANIZE PARTITION {old} INTO ({new})"))
            }
        };
        write!(f, "ALTER TABLE {table} {action}")
    }
}
