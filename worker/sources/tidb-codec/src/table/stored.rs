//! The JSON in which TiDB stores a definition. What older versions did not write has a default.

use serde::{
    Deserialize, Deserializer,
    de::{DeserializeOwned, IgnoredAny},
};
use serde_json::Value;

use crate::{Malformed, PhysicalId};

pub(crate) fn parse<T: DeserializeOwned>(json: &[u8], of: &str) -> Result<T, Malformed> {
    serde_json::from_slice(json).map_err(|fault| {
        Malformed::new(format_args!("the definition of a {of} is not understood: {fault}"))
    })
}

/// Go writes an empty list as `null`.
fn list<'de, D: Deserializer<'de>, T: Deserialize<'de>>(json: D) -> Result<Vec<T>, D::Error> {
    Option::deserialize(json).map(Option::unwrap_or_default)
}

#[derive(Deserialize)]
pub(crate) struct Name {
    #[serde(rename = "O")]
    pub(crate) written: String,
}

/// How far an online schema change has taken an object.
#[derive(Clone, Copy, Deserialize)]
pub(crate) struct State(u8);

impl State {
    pub(crate) fn is_public(self) -> bool {
        self.0 == 5
    }
}

#[derive(Deserialize)]
pub(super) struct Table {
    pub(super) id: PhysicalId,
    pub(super) name: Name,
    pub(super) state: State,
    #[serde(default)]
    pub(super) charset: String,
    #[serde(default, deserialize_with = "list")]
    pub(super) cols: Vec<Column>,
    #[serde(default, deserialize_with = "list")]
    pub(super) index_info: Vec<Index>,
    #[serde(default)]
    pub(super) pk_is_handle: bool,
    #[serde(default)]
    pub(super) is_common_handle: bool,
    pub(super) partition: Option<Partitions>,
    pub(super) view: Option<IgnoredAny>,
    pub(super) sequence: Option<IgnoredAny>,
    #[serde(default)]
    pub(super) temp_table_type: u8,
}

#[derive(Deserialize)]
pub(super) struct Column {
    pub(super) id: i64,
    pub(super) name: Name,
    pub(super) offset: i64,
    pub(super) state: State,
    #[serde(rename = "type")]
    pub(super) field: FieldType,
    pub(super) default: Option<Value>,
    pub(super) default_bit: Option<String>,
    #[serde(default)]
    pub(super) default_is_expr: bool,
    /// The default when the column was added, which older rows stand for.
    pub(super) origin_default: Option<Value>,
    pub(super) origin_default_bit: Option<String>,
    #[serde(default)]
    pub(super) generated_expr_string: String,
    #[serde(default)]
    pub(super) generated_stored: bool,
    /// It serves an index on an expression.
    #[serde(default)]
    pub(super) hidden: bool,
    #[serde(default)]
    pub(super) version: u64,
}

impl Column {
    pub(super) fn is_virtual(&self) -> bool {
        !self.generated_expr_string.is_empty() && !self.generated_stored
    }
}

/// A length or a scale is -1 where none was declared.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(super) struct FieldType {
    pub(super) tp: u8,
    flag: u64,
    pub(super) flen: i64,
    pub(super) decimal: i64,
    #[serde(default)]
    pub(super) charset: String,
    #[serde(default)]
    pub(super) collate: String,
    #[serde(default, deserialize_with = "list")]
    pub(super) elems: Vec<String>,
}

#[derive(Clone, Copy)]
pub(super) enum Flag {
    NotNull = 1,
    PrimaryKey = 1 << 1,
    Unsigned = 1 << 5,
    AutoIncrement = 1 << 9,
    NoDefault = 1 << 12,
}

impl FieldType {
    pub(super) fn has(&self, flag: Flag) -> bool {
        self.flag & flag as u64 != 0
    }
}

#[derive(Deserialize)]
pub(super) struct Index {
    pub(super) state: State,
    #[serde(default, deserialize_with = "list")]
    pub(super) idx_cols: Vec<IndexPart>,
    #[serde(default)]
    pub(super) is_unique: bool,
    #[serde(default)]
    pub(super) is_primary: bool,
    /// The `WHERE` of a partial index.
    #[serde(default, alias = "partial_condition_expr_string")]
    pub(super) condition_expr_string: String,
}

#[derive(Deserialize)]
pub(super) struct IndexPart {
    pub(super) offset: i64,
    length: i64,
}

impl IndexPart {
    pub(super) fn is_whole(&self) -> bool {
        self.length <= 0
    }
}

#[derive(Deserialize)]
pub(super) struct Partitions {
    /// Off in tables from the time when TiDB parsed `PARTITION BY` and ignored it.
    #[serde(default)]
    pub(super) enable: bool,
    #[serde(default, deserialize_with = "list")]
    pub(super) definitions: Vec<Partition>,
    #[serde(default, deserialize_with = "list")]
    pub(super) adding_definitions: Vec<Partition>,
    #[serde(default, deserialize_with = "list")]
    pub(super) dropping_definitions: Vec<Partition>,
}

#[derive(Deserialize)]
pub(super) struct Partition {
    pub(super) id: PhysicalId,
}
