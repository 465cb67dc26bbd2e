//! Tables and changes as plain data. `Ddl` and `Change` display as TiDB SQL.

use bytes::Bytes;

/// A table's database and name. Converts from `"database.table"`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TableName {
    /// The database.
    pub database: String,
    /// The name within it.
    pub table: String,
}

impl From<&str> for TableName {
    fn from(name: &str) -> Self {
        let (database, table) = name.split_once('.').expect("a name is database.table");
        Self { database: database.into(), table: table.into() }
    }
}

impl From<&TableName> for TableName {
    fn from(name: &TableName) -> Self {
        name.clone()
    }
}

/// A column's value.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    /// NULL.
    Null,
    /// Of a BIGINT.
    Int(i64),
    /// Of a VARCHAR.
    Text(String),
    /// Of a VARBINARY or LONGBLOB. Clones share their memory, which suits large transactions.
    Bytes(Bytes),
}

impl From<i64> for Value {
    fn from(value: i64) -> Self {
        Self::Int(value)
    }
}

impl From<&str> for Value {
    fn from(value: &str) -> Self {
        Self::Text(value.into())
    }
}

impl From<String> for Value {
    fn from(value: String) -> Self {
        Self::Text(value)
    }
}

impl From<Vec<u8>> for Value {
    fn from(value: Vec<u8>) -> Self {
        Self::Bytes(value.into())
    }
}

/// Values by column name.
pub type Row = Vec<(String, Value)>;

/// Builds a row: `row([("id", 1.into()), ("name", "Ada".into())])`.
pub fn row<'a>(values: impl IntoIterator<Item = (&'a str, Value)>) -> Row {
    values.into_iter().map(|(name, value)| (name.into(), value)).collect()
}

pub(super) fn field<'a>(row: &'a Row, name: &str) -> Option<&'a Value> {
    row.iter().find(|(column, _)| column == name).map(|(_, value)| value)
}

/// A column's type. The numbers are lengths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnType {
    /// BIGINT.
    BigInt,
    /// VARCHAR in `utf8mb4_bin`.
    Varchar(u32),
    /// VARCHAR in `utf8mb4_general_ci`. Its sort keys are exact only for ASCII.
    VarcharCi(u32),
    /// VARBINARY.
    Varbinary(u32),
    /// LONGBLOB.
    Blob,
}

impl ColumnType {
    pub(super) fn zero(self) -> Value {
        if self == Self::BigInt { Value::Int(0) } else { self.cast(&"".into()) }
    }

    /// Text that is no number becomes zero, as it does outside strict mode.
    pub(super) fn cast(self, value: &Value) -> Value {
        let bytes = match value {
            Value::Null => return Value::Null,
            Value::Int(number) => number.to_string().into(),
            Value::Text(text) => text.clone().into(),
            Value::Bytes(bytes) => bytes.clone(),
        };
        match self {
            Self::BigInt => Value::Int(String::from_utf8_lossy(&bytes).parse().unwrap_or(0)),
            Self::Varchar(_) | Self::VarcharCi(_) => String::from_utf8_lossy(&bytes)[..].into(),
            Self::Varbinary(_) | Self::Blob => Value::Bytes(bytes),
        }
    }
}

/// A column's definition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    /// Its name.
    pub name: String,
    /// Its type.
    pub kind: ColumnType,
    /// Ignored for a column of the primary key.
    pub nullable: bool,
    /// `Null` for none.
    pub default: Value,
}

impl Column {
    /// A nullable column with no default.
    pub fn new(name: &str, kind: ColumnType) -> Self {
        Self { name: name.into(), kind, nullable: true, default: Value::Null }
    }

    /// Adds NOT NULL.
    pub fn not_null(self) -> Self {
        Self { nullable: false, ..self }
    }

    /// Adds a DEFAULT.
    pub fn default(self, value: impl Into<Value>) -> Self {
        Self { default: value.into(), ..self }
    }

    /// What rows older than the column read as.
    pub(super) fn backfill(&self) -> Value {
        let required = self.default == Value::Null && !self.nullable;
        if required { self.kind.zero() } else { self.default.clone() }
    }
}

/// A table's primary key, which decides how its rows are keyed in the stores.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PrimaryKey {
    /// Rows are keyed by `_tidb_rowid`.
    None,
    /// One BIGINT is an integer handle. Anything else is a common handle.
    Clustered(Vec<String>),
    /// Rows are keyed by `_tidb_rowid`, and the key is an index.
    NonClustered(Vec<String>),
}

impl PrimaryKey {
    /// The names of its columns.
    pub fn columns(&self) -> &[String] {
        match self {
            Self::None => &[],
            Self::Clustered(columns) | Self::NonClustered(columns) => columns,
        }
    }
}

/// A range partition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partition {
    /// Its name.
    pub name: String,
    /// `None` is MAXVALUE.
    pub less_than: Option<i64>,
}

impl Partition {
    /// Takes a number, or `None` for MAXVALUE.
    pub fn new(name: &str, less_than: impl Into<Option<i64>>) -> Self {
        Self { name: name.into(), less_than: less_than.into() }
    }

    pub(super) fn admits(&self, value: &Value) -> bool {
        self.less_than.is_none_or(|bound| *value < Value::Int(bound))
    }
}

/// A table's definition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    /// Its name.
    pub name: TableName,
    /// Its columns.
    pub columns: Vec<Column>,
    /// Its primary key.
    pub key: PrimaryKey,
    /// A BIGINT column, and its ranges in rising order.
    pub partitions: Option<(String, Vec<Partition>)>,
}

impl Table {
    /// A table with no key and no partitions.
    pub fn new(name: impl Into<TableName>, columns: impl Into<Vec<Column>>) -> Self {
        Self { name: name.into(), columns: columns.into(), key: PrimaryKey::None, partitions: None }
    }

    /// Adds a CLUSTERED primary key.
    pub fn clustered(self, columns: &[&str]) -> Self {
        Self { key: PrimaryKey::Clustered(columns.iter().map(|&c| c.into()).collect()), ..self }
    }

    /// Adds a NONCLUSTERED primary key.
    pub fn nonclustered(self, columns: &[&str]) -> Self {
        Self { key: PrimaryKey::NonClustered(columns.iter().map(|&c| c.into()).collect()), ..self }
    }

    /// Adds PARTITION BY RANGE.
    pub fn partitioned(self, column: &str, partitions: impl Into<Vec<Partition>>) -> Self {
        Self { partitions: Some((column.into(), partitions.into())), ..self }
    }
}

/// A change to one row. A row is picked by its primary key, spelled as it is stored, or in a
/// table with none by values that only it and its exact copies have.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    /// Inserts a row. Columns left out take their defaults.
    Insert(TableName, Row),
    /// Picks a row by the first values and sets the second, which may change its key.
    Update(TableName, Row, Row),
    /// Deletes the row picked.
    Delete(TableName, Row),
}

impl Change {
    /// The table that it changes.
    pub fn table(&self) -> &TableName {
        let (Self::Insert(table, _) | Self::Update(table, ..) | Self::Delete(table, _)) = self;
        table
    }
}

/// A schema change.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ddl {
    /// Creates a database.
    CreateDatabase(String),
    /// Drops a database and its tables.
    DropDatabase(String),
    /// Creates a table.
    CreateTable(Table),
    /// Drops a table.
    DropTable(TableName),
    /// Brings back the table last dropped under this name, with its id and rows.
    RecoverTable(TableName),
    /// Empties a table by giving it new ids.
    TruncateTable(TableName),
    /// Renames from the first name to the second, pair by pair, in one transaction.
    RenameTables(Vec<(TableName, TableName)>),
    /// Adds a last column.
    AddColumn(TableName, Column),
    /// Drops a column, and the indexes on it.
    DropColumn(TableName, String),
    /// Redefines the column of this name. A change of more than its length rewrites every row.
    ModifyColumn(TableName, Column),
    /// Adds an index of the given name on the given column.
    AddIndex(TableName, String, String),
    /// Adds a last partition.
    AddPartition(TableName, Partition),
    /// Drops a partition and its rows.
    DropPartition(TableName, String),
    /// Empties a partition by giving it a new id.
    TruncatePartition(TableName, String),
    /// Swaps the ids, and so the rows, of a partition and of the table named last.
    ExchangePartition(TableName, String, TableName),
    /// Copies the rows of adjacent partitions into new ones.
    ReorganizePartitions(TableName, Vec<String>, Vec<Partition>),
}
