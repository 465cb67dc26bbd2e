//! The shape of a source's metadata.

use crate::{Column, ColumnType, TableName, TableSchema};

/// What a source says about where a change came from: the end of Debezium's `source` block.
#[derive(Debug)]
pub struct OriginLayout {
    /// Debezium's name for this kind of source.
    pub connector: &'static str,
    /// Whether `db` holds the table's database. It is empty otherwise.
    pub names_database: bool,
    /// The source's own fields, in order. If `db` and `sequence` are among them, they come first,
    /// and take the place of the usual ones.
    pub fields: &'static [(&'static str, OriginField)],
    /// Those of them that may be null.
    pub optional: &'static [&'static str],
    /// What its rows stand for.
    pub envelope: Envelope,
}

/// The kind of event that a source's changes become.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Envelope {
    /// `before` and `after` have a field for each column.
    Rows,
    /// They are whole documents, as text. Every table has the columns of [`DocumentColumn`].
    Documents,
}

/// The columns of a collection of documents, in order. All hold text. The last three describe an
/// update, and are null in any row but the one after it.
#[derive(Clone, Copy, Debug)]
pub enum DocumentColumn {
    /// The key, as JSON.
    Id,
    /// The document, as JSON. It may be unavailable.
    Document,
    /// The fields that were set, as a JSON object.
    UpdatedFields,
    /// The paths that were removed, each ended by a NUL, which no path can hold.
    RemovedFields,
    /// The path and then the new length of each array that was shortened, each ended by a NUL.
    TruncatedArrays,
}

impl DocumentColumn {
    /// The schema of a collection.
    pub fn schema(name: TableName) -> TableSchema {
        let columns = vec![
            Column::new("id", ColumnType::Text, false),
            Column::new("document", ColumnType::Json, true),
            Column::new("updatedFields", ColumnType::Json, true),
            Column::new("removedFields", ColumnType::Text, true),
            Column::new("truncatedArrays", ColumnType::Text, true),
        ];
        TableSchema::new(name, columns, vec![Self::Id as usize])
    }
}

impl OriginLayout {
    /// Which of the values given to [`Batch::begin`](crate::Batch::begin) a field takes.
    pub fn value_index(&self, field: &str) -> Option<usize> {
        let mut values =
            self.fields.iter().filter(|(_, from)| matches!(from, OriginField::Value(..)));
        values.position(|(name, _)| *name == field)
    }
}

/// Where a field of an [`OriginLayout`] gets its value.
#[derive(Clone, Copy, Debug)]
pub enum OriginField {
    /// The database of the changed table.
    Database,
    /// The name of the changed table.
    Table,
    /// The change's [`Origin::ordinal`](crate::Origin::ordinal).
    Ordinal,
    /// The next of the values given to [`Batch::begin`](crate::Batch::begin).
    Value(ColumnType),
}
