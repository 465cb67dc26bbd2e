//! What the ledger remembers of a source table's columns.

use serde::{Deserialize, Serialize};
use tailrace_core::TableSchema;
use tailrace_mysql_family::SqlType;

use super::{create::type_of, is_same_name};
use crate::connection::Server;

/// The columns that a source table delivers. The ledger has those of its last committed row, which
/// is how a change in the source is told from a target that was always different.
#[derive(Serialize, Deserialize, PartialEq)]
pub(crate) struct Delivered {
    /// The target.
    pub(crate) table: String,
    pub(super) columns: Vec<DeliveredColumn>,
}

#[derive(Serialize, Deserialize, PartialEq)]
pub(super) struct DeliveredColumn {
    pub(super) name: String,
    pub(super) kind: SqlType,
    pub(super) nullable: bool,
    pub(super) key: bool,
}

impl Delivered {
    pub(crate) fn new(source: &TableSchema, table: &str, server: &Server) -> Self {
        let columns = source.columns.iter().enumerate().map(|(index, column)| DeliveredColumn {
            name: column.name.clone(),
            kind: type_of(source, index, server),
            nullable: column.nullable,
            key: source.key.contains(&index),
        });
        Self { table: table.into(), columns: columns.collect() }
    }

    /// Those outside the key.
    pub(crate) fn value_names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().filter(|column| !column.key).map(|column| &*column.name)
    }

    pub(super) fn column(&self, name: &str) -> Option<&DeliveredColumn> {
        self.columns.iter().find(|column| is_same_name(&column.name, name))
    }
}
