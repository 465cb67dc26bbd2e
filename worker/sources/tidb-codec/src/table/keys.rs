//! What identifies a row: its handle in TiKV, and the key that is delivered.

use super::{
    column::code::{CHAR, TINY_BLOB, VAR_STRING, VARCHAR},
    stored::{Column, FieldType, Flag, Index, IndexPart, Table},
};
use crate::Malformed;

/// Positions are among the delivered columns.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Keys {
    pub(crate) handle: Handle,
    pub(crate) delivered: Box<[usize]>,
    /// One handle means one value of the delivered key.
    pub(crate) follows_handle: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Handle {
    /// The hidden `_tidb_rowid`.
    RowId,
    /// The column at this position.
    Integer(usize),
    /// A datum for each part of the primary key. Some hold only a prefix.
    Common { is_whole: Box<[bool]> },
}

impl Keys {
    pub(super) fn of(table: &Table, columns: &[&Column]) -> Result<Self, Malformed> {
        let lost = || Malformed::new("the primary key is not made of the table's stored columns");
        if table.pk_is_handle {
            let marked = columns.iter().position(|column| column.field.has(Flag::PrimaryKey));
            let at = marked.ok_or_else(lost)?;
            return Ok(Self {
                handle: Handle::Integer(at),
                delivered: [at].into(),
                follows_handle: true,
            });
        }

        let positions = |index: &Index| -> Option<Box<[usize]>> {
            let position = |offset| columns.iter().position(|column| column.offset == offset);
            index.idx_cols.iter().map(|part| position(part.offset)).collect()
        };
        let indexes = || table.index_info.iter().filter(|index| index.state.is_public());
        let primary = indexes().find(|index| index.is_primary);
        let delivered = match primary {
            Some(primary) => positions(primary).ok_or_else(lost)?,
            None => indexes()
                .filter(|index| index.is_unique && index.condition_expr_string.is_empty())
                .filter(|index| index.idx_cols.iter().all(IndexPart::is_whole))
                .filter_map(positions)
                .find(|key| key.iter().all(|at| columns[*at].field.has(Flag::NotNull)))
                .unwrap_or_default(),
        };
        if !table.is_common_handle {
            return Ok(Self {
                handle: Handle::RowId,
                follows_handle: delivered.is_empty(),
                delivered,
            });
        }

        let parts = &primary.ok_or_else(lost)?.idx_cols;
        let is_whole: Box<[_]> = parts.iter().map(IndexPart::is_whole).collect();
        let follows_handle = !is_whole.contains(&false)
            && delivered.iter().all(|at| sorts_by_all_its_bytes(&columns[*at].field));
        Ok(Self { handle: Handle::Common { is_whole }, delivered, follows_handle })
    }
}

/// A handle holds the sort key of a text. Most collations leave case or trailing spaces out of it.
fn sorts_by_all_its_bytes(field: &FieldType) -> bool {
    match (field.tp, &*field.collate) {
        (_, "binary" | "utf8mb4_0900_bin") => true,
        // It is stored without trailing spaces.
        (CHAR, collation) => {
            matches!(collation, "utf8mb4_bin" | "utf8_bin" | "latin1_bin" | "ascii_bin")
        }
        (code, _) => !matches!(code, VARCHAR | TINY_BLOB..=VAR_STRING),
    }
}
