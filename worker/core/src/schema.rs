//! The shape of a table.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::OwnedValue;

/// A table and its database, keyspace or schema.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TableName {
    /// The database, keyspace or schema.
    pub database: String,
    /// The table or collection.
    pub table: String,
}

impl TableName {
    /// Names a table.
    pub fn new(database: impl Into<String>, table: impl Into<String>) -> Self {
        Self { database: database.into(), table: table.into() }
    }
}

/// Control characters are escaped, so that a name cannot forge a log line.
impl fmt::Display for TableName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.database.escape_debug(), self.table.escape_debug())
    }
}

/// One version of a table's columns. Whatever depends on it alone is prepared once for each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableSchema {
    /// The table.
    pub name: TableName,
    /// The columns, in the order of a row's values.
    pub columns: Vec<Column>,
    /// Indexes into `columns`. Empty when the table has no key.
    pub key: Vec<usize>,
    /// Whether the log has a row as it was before an update or a delete. If not, `before` holds
    /// its key, and its other values are `Unavailable`.
    pub has_old_rows: bool,
    /// Where its changes go.
    pub route: Route,
}

impl TableSchema {
    /// A table that goes where its name says.
    pub fn new(name: TableName, columns: Vec<Column>, key: Vec<usize>) -> Self {
        Self { name, columns, key, has_old_rows: true, route: Route::default() }
    }

    /// A table whose columns are not known. It can have no rows.
    pub fn unknown(name: TableName) -> Self {
        Self::new(name, Vec::new(), Vec::new())
    }

    /// The table's name in the sink.
    pub fn target(&self) -> &TableName {
        self.route.table.as_ref().unwrap_or(&self.name)
    }
}

/// Where a table's changes go, if not where its name says.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Route {
    /// Its name in the sink.
    pub table: Option<TableName>,
    /// Its topic, before the characters that Kafka forbids are replaced.
    pub topic: Option<String>,
    /// Other tables may go to the same place.
    pub merges: bool,
}

/// A column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    /// Its name.
    pub name: String,
    /// Its type.
    pub kind: ColumnType,
    /// Whether it admits NULL.
    pub nullable: bool,
    /// What else its definition says.
    pub declared: Declared,
}

impl Column {
    /// A column of which nothing more is known.
    pub fn new(name: impl Into<String>, kind: ColumnType, nullable: bool) -> Self {
        Self { name: name.into(), kind, nullable, declared: Declared::default() }
    }
}

/// The parts of a column's definition that do not decide how a value is held.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Declared {
    /// The database's word for the type, such as `VARCHAR` or `INT UNSIGNED`.
    pub type_name: Option<&'static str>,
    /// The most characters or bytes, where the type is declared with them.
    pub length: Option<u32>,
    /// The character set in which the database keeps its text.
    pub charset: Option<&'static str>,
    /// It is a `TINYINT(1)`, which is also what `BOOLEAN` means.
    pub is_flag: bool,
    /// Those of an enumeration or a set.
    pub labels: Vec<String>,
    /// Present if that is a constant other than NULL.
    pub default: Option<OwnedValue>,
    /// What its values stand for, where its [`ColumnType`] does not say.
    pub meaning: Option<Meaning>,
    /// It is computed from when or where a change was made, so a row has no one value for it.
    pub varies: bool,
}

/// A type that is held as a plainer one. Only what describes values needs to know.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// `Text`.
    Uuid,
    /// `Text`.
    Xml,
    /// `Text`: labels joined by dots.
    LabelPath,
    /// `Text`: the words of a document, for searching.
    SearchVector,
    /// `Time`: a time of day with at most three digits after the second.
    ShortTime,
    /// `Text`: a time of day in UTC, such as `03:04:05.6Z`.
    ZonedTime,
    /// `Text`: a decimal with any number of digits before and after the point.
    VariableDecimal,
    /// `Integer`: microseconds.
    Duration,
    /// `Bytes`: up to this many bits, the lowest first.
    LongBits(u32),
    /// `Json`: an array of such values, or of arrays. Bytes are in base64, and a float that is no
    /// number is a string.
    Array(Box<Column>),
}

/// The date or moment after all others.
pub const FAR_FUTURE: i64 = i64::MAX;
/// The date or moment before all others.
pub const FAR_PAST: i64 = i64::MIN;

/// The type of a column, whatever the database calls it. Each names the [`Value`](crate::Value)
/// that it holds; any column may also hold `Null` or `Unavailable`. A date or a moment may be
/// [`FAR_FUTURE`] or [`FAR_PAST`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the fields are described with their variants")]
pub enum ColumnType {
    /// `Bool`.
    Boolean,
    /// `Int`, or `UInt` if unsigned.
    Integer { bits: u8, unsigned: bool },
    /// `Float`.
    Float,
    /// `Double`.
    Double,
    /// `Text`: `precision` digits at most, exactly `scale` of them after the point. Or `NaN`.
    Decimal { precision: u16, scale: u16 },
    /// `Int`: days since 1970-01-01.
    Date,
    /// `Int`: microseconds, which may be negative or exceed a day, of which `digits` digits after
    /// the second count.
    Time { digits: u8 },
    /// `Int`: microseconds since 1970-01-01 00:00 on a clock with no zone, of which `digits`
    /// digits after the second count.
    DateTime { digits: u8 },
    /// `Int`: microseconds since the Unix epoch, of which `digits` digits after the second count.
    Timestamp { digits: u8 },
    /// `Int`.
    Year,
    /// `Text`.
    Text,
    /// `Text`: a label.
    Enum,
    /// `Text`: labels joined by commas.
    Set,
    /// `Text`: a document.
    Json,
    /// `Bytes`.
    Bytes,
    /// `Bytes`: from 2 to 64 bits, in the byte order of the source's Debezium connector.
    Bits { bits: u8 },
    /// `Bytes`: a little-endian 32-bit SRID, then well-known binary. `point` is whether the
    /// column admits only points.
    Geometry { point: bool },
    /// `Bytes`: little-endian 32-bit floats.
    Vector,
}
