//! The shape of a source's metadata.

use crate::ColumnType;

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
