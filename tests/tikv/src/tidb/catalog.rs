//! Databases and tables as TiDB holds them, in the middle of a DDL too.

use std::collections::BTreeMap;

use bytes::Bytes;

use super::statement::{Column, ColumnType, Partition, PrimaryKey, TableName, Value};

/// With the numbers that the JSON has.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum State {
    #[default]
    None = 0,
    DeleteOnly = 1,
    WriteOnly = 2,
    WriteReorganization = 3,
    DeleteReorganization = 4,
    Public = 5,
}

impl State {
    /// The way in for a column, an index or reorganized partitions.
    pub const RISING: [Self; 3] = [Self::DeleteOnly, Self::WriteOnly, Self::WriteReorganization];

    pub fn is_written(self) -> bool {
        matches!(self, Self::WriteOnly | Self::WriteReorganization | Self::Public)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::DeleteOnly => "delete only",
            Self::WriteOnly => "write only",
            Self::WriteReorganization => "write reorganization",
            Self::DeleteReorganization => "delete reorganization",
            Self::Public => "public",
        }
    }
}

pub struct Database {
    pub id: i64,
    pub state: State,
    pub changed: bool,
}

pub struct ColumnInfo {
    pub id: i64,
    pub definition: Column,
    pub origin_default: Value,
    pub state: State,
    /// The id of the column whose values this one is cast from during a MODIFY.
    pub cast_from: Option<i64>,
}

pub struct Index {
    pub id: i64,
    pub name: String,
    pub columns: Vec<i64>,
    pub state: State,
    pub primary: bool,
}

#[derive(Clone)]
pub struct PartitionInfo {
    pub id: i64,
    pub range: Partition,
}

#[derive(Default)]
pub struct Partitioning {
    pub column: String,
    pub definitions: Vec<PartitionInfo>,
    pub adding: Vec<PartitionInfo>,
    pub dropping: Vec<PartitionInfo>,
    /// Other than `None` only during a REORGANIZE.
    pub state: State,
}

/// A row as it was last written, so without the columns added since.
#[derive(Clone)]
pub struct Record {
    pub handle: Bytes,
    pub cells: Vec<(i64, Value)>,
}

pub struct TableInfo {
    pub id: i64,
    pub name: TableName,
    pub state: State,
    pub columns: Vec<ColumnInfo>,
    pub key: PrimaryKey,
    pub indexes: Vec<Index>,
    pub partitioning: Option<Partitioning>,
    /// The ids of the table and partition that this table is about to be exchanged with.
    pub exchange: Option<(i64, i64)>,
    /// The database that the table was created in, which keeps its auto-id counter.
    pub first_database: i64,
    pub last_column_id: i64,
    pub last_index_id: i64,
    pub revision: u64,
    pub changed: bool,
    /// By encoded primary key, or by handle if there is none.
    pub records: BTreeMap<Bytes, Record>,
}

impl ColumnInfo {
    pub fn value<'a>(&'a self, record: &'a Record) -> &'a Value {
        let cell = record.cells.iter().find(|(id, _)| *id == self.id);
        cell.map_or(&self.origin_default, |(_, value)| value)
    }
}

impl TableInfo {
    pub fn offset(&self, name: &str) -> usize {
        let offset = self.columns.iter().position(|column| column.definition.name == name);
        offset.unwrap_or_else(|| panic!("{} has no column {name}", self.name))
    }

    pub fn offset_of(&self, id: i64) -> usize {
        self.columns.iter().position(|column| column.id == id).expect("ids in use have columns")
    }

    pub fn column(&self, name: &str) -> &ColumnInfo {
        &self.columns[self.offset(name)]
    }

    pub fn is_clustered(&self) -> bool {
        matches!(self.key, PrimaryKey::Clustered(_))
    }

    pub fn has_integer_handle(&self) -> bool {
        self.is_clustered()
            && matches!(self.key.columns(), [only] if self.column(only).definition.kind == ColumnType::BigInt)
    }

    pub fn partitioning(&mut self) -> &mut Partitioning {
        self.partitioning.as_mut().expect("the table is not partitioned")
    }

    pub fn physical_ids(&self) -> Vec<i64> {
        match &self.partitioning {
            Some(partitioning) => partitioning.definitions.iter().map(|each| each.id).collect(),
            None => vec![self.id],
        }
    }

    /// The physical id that the row is read from.
    pub fn home(&self, record: &Record) -> i64 {
        let Some(partitioning) = &self.partitioning else { return self.id };
        self.place(record, &partitioning.definitions).expect("no partition admits the row")
    }

    /// The second place that the row is written to during a REORGANIZE.
    pub fn mirror(&self, record: &Record) -> Option<i64> {
        let partitioning = self.partitioning.as_ref().filter(|p| p.state != State::None)?;
        let (read, other) = match partitioning.state {
            State::DeleteReorganization => (&partitioning.adding, &partitioning.dropping),
            _ => (&partitioning.dropping, &partitioning.adding),
        };
        let home = self.home(record);
        self.place(record, other).filter(|_| read.iter().any(|each| each.id == home))
    }

    fn place(&self, record: &Record, among: &[PartitionInfo]) -> Option<i64> {
        let value = self.column(&self.partitioning.as_ref()?.column).value(record);
        among.iter().find(|each| each.range.admits(value)).map(|each| each.id)
    }
}
