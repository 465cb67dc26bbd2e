//! A table's definition, reduced to what it takes to find and read its rows.

mod column;
mod default;
mod keys;
mod placement;
pub(crate) mod stored;

use self::placement::Placement;
pub(crate) use self::{
    column::Column,
    default::Omitted,
    keys::{Handle, Keys},
};
use crate::{Malformed, PhysicalId};

/// One version of a table, view or sequence, as queries see it.
///
/// Versions that differ only in a comment, an ordinary index or a column that is not yet public
/// are equal.
#[derive(Clone, Debug, PartialEq)]
pub struct TableInfo {
    name: Box<str>,
    holds_rows: bool,
    placement: Placement,
    virtual_columns: Box<[String]>,
    /// The fault is kept for later, since the table may not be captured.
    shape: Result<Shape, Malformed>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Shape {
    /// Those that are delivered, in order.
    pub(crate) columns: Box<[Column]>,
    pub(crate) keys: Keys,
}

impl TableInfo {
    /// Reads the value of a [`Key::Table`](crate::meta::Key::Table). A type that is not known
    /// fails only [`RowDecoder::new`](crate::RowDecoder::new).
    pub fn parse(json: &[u8]) -> Result<Self, Malformed> {
        let table: stored::Table = stored::parse(json, "table")?;
        let mut visible: Vec<_> =
            table.cols.iter().filter(|column| column.state.is_public() && !column.hidden).collect();
        visible.sort_by_key(|column| column.offset);
        let (computed, kept): (Vec<_>, Vec<_>) =
            visible.into_iter().partition(|column| column.is_virtual());
        let shape = kept.iter().map(|column| Column::of(column, &table)).collect::<Result<_, _>>();
        Ok(Self {
            name: table.name.written.as_str().into(),
            holds_rows: table.state.is_public()
                && table.view.is_none()
                && table.sequence.is_none()
                && table.temp_table_type == 0,
            placement: Placement::of(&table),
            virtual_columns: computed.iter().map(|column| column.name.written.clone()).collect(),
            shape: shape.and_then(|columns| Ok(Shape { columns, keys: Keys::of(&table, &kept)? })),
        })
    }

    /// Its name, in the case in which it was written.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it is public, and is no view, sequence or temporary table.
    pub fn holds_rows(&self) -> bool {
        self.holds_rows
    }

    /// Where the rows are that a query sees in this version, in the order of the partitions.
    pub fn physical_ids(&self) -> Vec<PhysicalId> {
        self.placement.visible().to_vec()
    }

    /// Whether `next` swaps some physical ids for others that hold exactly the same rows, as
    /// `REORGANIZE PARTITION`, `PARTITION BY` and their kin do, or their rollback. False if it
    /// swaps none.
    pub fn reorganizes_into(&self, next: &Self) -> bool {
        self.placement.reorganizes_into(&next.placement)
    }

    /// The generated columns that a query computes. TiKV has no values for them, so they are not
    /// delivered.
    pub fn virtual_columns(&self) -> Vec<String> {
        self.virtual_columns.to_vec()
    }

    pub(crate) fn shape(&self) -> Result<&Shape, Malformed> {
        self.shape.as_ref().map_err(Malformed::clone)
    }
}
